"""A consumption forecast and a backtest in the terminal."""

import pandas as pd

from vispera.consumption.forecasting.backtest import LoadBacktest
from vispera.consumption.forecasting.day_ahead import DayForecast
from vispera.core.wording import counted

ERROR_HEADINGS = {
    "mae_kwh": "Error, kWh",
    "mae_pct": "Error, %",
    "bias_pct": "Bias, %",
    "point_mae_pct": "By point, %",
    "band_80_pct": "In 80% band, %",
}


def forecast_lines(forecast: DayForecast) -> list[str]:
    points = counted(forecast.points_supplied, "supply point")
    return [
        f"Consumption on {forecast.day} ({model}): {forecast.kwh(model):,.1f} kWh, {points}."
        for model in forecast.totals
    ]


def backtest_lines(backtest: LoadBacktest, more_columns: pd.DataFrame) -> list[str]:
    """A row for each model: its main errors, then its row of `more_columns`."""
    errors = backtest.scores()[["mae_kwh", "mae_pct", "bias_pct"]].rename(columns=ERROR_HEADINGS)
    table = errors.join(more_columns).to_string(float_format="{:,.2f}".format, col_space=10)
    return [f"Consumption backtest, {backtest_scope(backtest)}", *table.splitlines()]


def backtest_scope(backtest: LoadBacktest) -> str:
    points = counted(len(backtest.point_errors), "supply point")
    return f"{backtest.forecasts.first} to {backtest.forecasts.last}, {points}."
