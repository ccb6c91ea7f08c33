"""Day-ahead price forecasts."""
