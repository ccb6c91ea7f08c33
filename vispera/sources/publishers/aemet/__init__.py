"""AEMET, Spain's weather service: observed days by station, and the daily forecast by town."""
