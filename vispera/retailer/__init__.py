"""The business as of a moment: its three tables, and its customers' load. `snapshot.py` is the way in."""
