"""What a price model sees: the history as of gate closure, and the features made from it."""
