"""Statistics and unit-root tests of the 24 hourly price series."""
