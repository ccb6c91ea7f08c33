"""The customers' consumption: tomorrow's forecast and bid, and the backtest of its models."""

from flows.consumption.backtest import consumption_backtest
from flows.consumption.forecast import consumption_forecast

__all__ = ["consumption_backtest", "consumption_forecast"]
