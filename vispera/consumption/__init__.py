"""The customers' consumption, the bid and its imbalance cost."""
