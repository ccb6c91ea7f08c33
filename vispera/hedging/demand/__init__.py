"""The demand to be bought, and its uncertainty."""
