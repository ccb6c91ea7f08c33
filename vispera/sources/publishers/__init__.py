"""A module for each publisher: its requests and the readers of its files."""
