"""The plan file, and the tables that it points to."""
