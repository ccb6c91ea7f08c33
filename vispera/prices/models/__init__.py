"""The price models, one a file, and their registry."""
