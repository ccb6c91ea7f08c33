"""Error measures and tests between forecasts."""
