"""The check of a bid against what came before it."""
