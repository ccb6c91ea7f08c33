"""Víspera: the morning routine of a Spanish electricity retailer."""

__version__ = "0.3.0"
