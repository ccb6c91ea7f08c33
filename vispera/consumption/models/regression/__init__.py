"""Harmonic regression with backward elimination."""
