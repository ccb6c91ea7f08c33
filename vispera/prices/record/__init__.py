"""How price forecasts have fared: those issued, backtests and the weekly challenge."""
