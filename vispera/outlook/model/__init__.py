"""The model file: its variables and their equations."""
