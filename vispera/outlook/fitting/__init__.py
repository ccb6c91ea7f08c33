"""Fitting the equations to their history."""
