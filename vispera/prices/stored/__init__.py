"""Fitted models kept on disk, and opening them after the code has changed."""
