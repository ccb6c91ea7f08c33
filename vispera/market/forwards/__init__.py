"""Baseload forward quotes: their contracts' names, their checks, and the curve that they make."""
