"""What the bid adds to the pages and terminal text of a forecast and of a backtest."""
