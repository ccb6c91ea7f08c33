"""Every error measure, the quantile levels, band coverage, and tests between forecasts."""
