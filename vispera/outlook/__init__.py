"""Prices years ahead."""
