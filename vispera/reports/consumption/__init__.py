"""The pages and terminal text of the consumption forecast and its backtest."""
