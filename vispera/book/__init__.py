"""The money: what is bought, what is still open, and what both are worth."""
