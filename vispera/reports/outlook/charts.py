"""The charts of the outlook's report."""

from dataclasses import replace
from typing import Any

import pandas as pd

from vispera.outlook.backtest import (
    GIVEN_DRIVERS,
    HORIZON_MONTHS,
    SCORED_MONTHS,
    TRUE_FORECAST,
    OutlookBacktest,
)
from vispera.outlook.fitting.fit import EquationFit
from vispera.outlook.model.schema import BASELINE, FUNDAMENTALS
from vispera.outlook.model.variables import TIME
from vispera.outlook.result import Outlook
from vispera.outlook.timeline import add_months
from vispera.reports.charts import BLUE, GREEN, GREY, INK, ORANGE, Chart, Panels

HISTORY_YEARS = 8
BASELINE_HISTORY_YEARS, SCENARIO_HISTORY_YEARS = 3, 1


def fan_chart(outlook: Outlook) -> Chart:
    chart = _fan(outlook, outlook.model.price, BASELINE, BASELINE_HISTORY_YEARS)
    chart.y_title, chart.height = outlook.unit, 380
    if market := outlook.market:
        model_alone = outlook.scenarios[FUNDAMENTALS].central[outlook.model.price]
        chart.add_line(model_alone.index, model_alone, "The model alone", GREY, dash="dash")
        chart.add_steps(market.quoted.index, market.quoted, "Forward curve", ORANGE)
    return chart


def scenario_chart(outlook: Outlook) -> Chart:
    chart = Chart("", outlook.unit, height=320)
    for name, projection in outlook.scenarios.items():
        path = projection.central[outlook.model.price]
        if name == BASELINE:
            chart.add_line(path.index, path, name, BLUE, width=3.5)
        elif name == FUNDAMENTALS:
            chart.add_line(path.index, path, name, GREY, dash="dash")
        else:
            chart.add_line(path.index, path, name, width=1.5)
    return chart


def scenario_fans(outlook: Outlook) -> Panels:
    """All on one scale."""
    price = outlook.model.price
    others = {name: projection for name, projection in outlook.scenarios.items() if name != BASELINE}
    lowest = min(0, *(projection.low[price].min() for projection in others.values()))
    highest = max(1, *(projection.high[price].max() for projection in others.values()))
    shared: dict[str, Any] = {"y_title": outlook.unit, "y_range": (lowest, highest)}
    return Panels(
        [replace(_fan(outlook, price, name, SCENARIO_HISTORY_YEARS), title=name, **shared) for name in others]
    )


def driver_fans(outlook: Outlook) -> Panels:
    drivers = [name for name in outlook.model.variables if name != outlook.model.price]
    return Panels([replace(_fan(outlook, name, BASELINE), title=name) for name in drivers])


def envelope_chart(outlook: Outlook, bounds: pd.DataFrame) -> Chart:
    chart = Chart("", outlook.unit)
    baseline = outlook.baseline.central
    for (name, rows), colour in zip(bounds.groupby("bound"), (ORANGE, GREEN), strict=True):
        chart.add_line(rows["period"], rows["price"], name.capitalize(), colour)
    chart.add_line(baseline.index, baseline[outlook.model.price], "Baseline", BLUE)
    return chart


def backtest_chart(outlook: Outlook, backtest: OutlookBacktest) -> Chart:
    """Each run at the shortest horizon, drawn at the middle of the half-year that it forecast."""
    chart = Chart("", f"The next half-year's mean, {outlook.unit}")
    runs = backtest.runs[backtest.runs["horizon"] == HORIZON_MONTHS[0]]
    runs = runs.assign(middle=[add_months(origin, SCORED_MONTHS // 2) for origin in runs["origin"]])
    forecasts = runs[runs["kind"] == TRUE_FORECAST]
    given = runs[runs["kind"] == GIVEN_DRIVERS]
    chart.add_band(forecasts["middle"], forecasts["low"], forecasts["high"], _band_name(outlook))
    chart.add_line(forecasts["middle"], forecasts["actual"], "Observed", INK)
    chart.add_line(forecasts["middle"], forecasts["price"], TRUE_FORECAST.capitalize(), BLUE)
    chart.add_line(given["middle"], given["price"], GIVEN_DRIVERS.capitalize(), GREEN, dash="dot")
    return chart


def replay_chart(outlook: Outlook) -> Chart:
    chart = Chart("", outlook.unit)
    rows = outlook.replay[outlook.replay["variable"] == outlook.model.price]
    chart.add_band(rows["period"], rows["low"], rows["high"], _band_name(outlook))
    chart.add_line(rows["period"], rows["observed"], "Observed", INK)
    chart.add_line(rows["period"], rows["simulated"], "The whole chain", BLUE)
    return chart


def fit_charts(outlook: Outlook) -> Panels:
    charts = []
    for name, fit in outlook.fits.items():
        fitted = pd.Series(fit.fitted, fit.index).asfreq(f"{fit.equation.months}MS")
        chart = Chart("", outlook.model.variables[name].unit, title=name)
        chart.add_dots(fit.index, fit.sample[name], "Observed", INK)
        chart.add_line(fitted.index, fitted, "Fitted", BLUE)
        charts.append(chart)
    return Panels(charts)


def residual_charts(outlook: Outlook) -> Panels:
    """Each equation's residuals against its inputs and its fitted value; with no inputs, against time."""
    charts = []
    for name, fit in outlook.fits.items():
        for axis, values in _residual_axes(fit).items():
            chart = Chart(axis, "", title=name)
            chart.add_dots(values, fit.residuals, "Residual", GREY)
            charts.append(chart)
    return Panels(charts)


def _residual_axes(fit: EquationFit) -> dict[str, Any]:
    inputs = {name: fit.sample[name] for name in fit.equation.variable.inputs}
    if not inputs:
        return {TIME: fit.index}
    return inputs | {"fitted value": fit.fitted}


def _fan(outlook: Outlook, variable: str, scenario: str, years: int = HISTORY_YEARS) -> Chart:
    projection, last = outlook.scenarios[scenario], outlook.history.last_period
    past = outlook.history.values.loc[add_months(last, -12 * years) : last, variable]
    ahead = projection.central.index
    chart = Chart("", outlook.model.variables[variable].unit)
    chart.add_band(ahead, projection.low[variable], projection.high[variable], _band_name(outlook))
    chart.add_line(past.index, past, "Observed", INK, width=1.5)
    chart.add_line(
        ahead, projection.central[variable], "Baseline" if scenario == BASELINE else "Scenario", BLUE
    )
    return chart


def _band_name(outlook: Outlook) -> str:
    return f"{outlook.model.bands.level:.0%} band"
