"""Choosing the volumes, and measuring their cost and risk."""
