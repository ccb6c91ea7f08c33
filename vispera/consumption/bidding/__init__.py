"""The bid, and what its imbalances cost."""
