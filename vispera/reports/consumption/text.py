"""A consumption forecast and a backtest in the terminal."""

import pandas as pd

from vispera.consumption.forecasting.backtest import LoadBacktest
from vispera.consumption.forecasting.result import LoadForecast
from vispera.core.wording import counted
from vispera.evaluation.errors import bias_pct, mae_pct

ERROR_HEADINGS = {
    "mae_kwh": "Error, kWh",
    "mae_pct": "Error, %",
    "bias_pct": "Bias, %",
    "point_mae_pct": "By point, %",
    "band_80_pct": "In 80% band, %",
}


def forecast_lines(forecast: LoadForecast) -> list[str]:
    points = counted(forecast.points_supplied, "supply point")
    lines = [
        f"Consumption on {forecast.day} ({model}): {forecast.kwh(model):,.1f} kWh, {points}."
        for model in forecast.totals
    ]
    if forecast.has_surplus:
        roofs = counted(forecast.surplus_by_point.shape[1], "roof")
        lines.append(f"Surplus on {forecast.day}: {forecast.surplus.sum():,.1f} kWh, {roofs}.")
    return lines


def backtest_lines(backtest: LoadBacktest, more_columns: pd.DataFrame) -> list[str]:
    """A row for each model: its main errors, then its row of `more_columns`."""
    errors = backtest.scores()[["mae_kwh", "mae_pct", "bias_pct"]].rename(columns=ERROR_HEADINGS)
    table = errors.join(more_columns).to_string(float_format="{:,.2f}".format, col_space=10)
    return [
        f"Consumption backtest, {backtest_scope(backtest)}",
        *table.splitlines(),
        *surplus_lines(backtest),
    ]


def surplus_lines(backtest: LoadBacktest) -> list[str]:
    actual, forecast = backtest.surplus["actual"], backtest.surplus["forecast"]
    if not actual.any():
        return []
    return [
        f"Surplus, scored apart: {actual.sum():,.0f} kWh fed into the grid, forecast with an error of "
        f"{mae_pct(actual, forecast):.1f}% and a bias of {bias_pct(actual, forecast):+.1f}%."
    ]


def backtest_scope(backtest: LoadBacktest) -> str:
    points = counted(len(backtest.point_errors), "supply point")
    return f"{backtest.forecasts.first} to {backtest.forecasts.last}, {points}."
