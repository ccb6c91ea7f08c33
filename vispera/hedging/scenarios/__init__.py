"""Scenarios of the spot price."""
