"""The market's calendar and its catalogue of series."""
