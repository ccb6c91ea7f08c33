"""From the models' hourly paths to a forecast with quantiles."""
