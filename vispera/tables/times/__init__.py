"""The dates and times in a table, as UTC intervals."""
