"""The bid: making it from the forecast, checking it, recording it and scoring it."""
