"""The charts of the outlook's report."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from vispera.outlook.backtest import (
    GIVEN_DRIVERS,
    HORIZON_MONTHS,
    SCORED_MONTHS,
    TRUE_FORECAST,
    OutlookBacktest,
)
from vispera.outlook.fitting.fit import EquationFit
from vispera.outlook.model.schema import BASELINE
from vispera.outlook.model.variables import TIME
from vispera.outlook.result import Outlook
from vispera.outlook.timeline import add_months
from vispera.reports.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    TEMPLATE,
    add_band,
    add_line,
    chart,
)
from vispera.reports.page import chart_text

Panel = tuple[str, Sequence[Any]]
"""A small chart's title and traces."""

HISTORY_YEARS = 8
ROW_GAP_PIXELS = 60


def fan_chart(outlook: Outlook) -> go.Figure:
    figure = chart("", chart_text(outlook.unit), height=400)
    _add_fan(figure, outlook, outlook.model.price, BASELINE)
    if market := outlook.market:
        add_line(figure, market.quoted.index, market.quoted, "Forward curve", ORANGE, dash="dot")
    return figure


def scenario_chart(outlook: Outlook) -> go.Figure:
    figure = chart("", chart_text(outlook.unit), height=420)
    for (name, projection), colour in zip(outlook.scenarios.items(), cycle((INK, *PALETTE))):
        path = projection.central[outlook.model.price]
        add_line(figure, path.index, path, chart_text(name), colour, width=3.5 if name == BASELINE else 1.5)
    return figure


def scenario_fans(outlook: Outlook) -> go.Figure:
    panels = []
    for name in outlook.scenarios:
        if name == BASELINE:
            continue
        figure = go.Figure()
        _add_fan(figure, outlook, outlook.model.price, name, years=1)
        panels.append((name, figure.data))
    return _grid(panels).update_yaxes(matches="y")


def driver_fans(outlook: Outlook) -> go.Figure:
    panels = []
    for name in outlook.model.variables:
        if name == outlook.model.price:
            continue
        figure = go.Figure()
        _add_fan(figure, outlook, name, BASELINE)
        panels.append((_name_with_unit(outlook, name), figure.data))
    return _grid(panels)


def envelope_chart(outlook: Outlook, bounds: pd.DataFrame) -> go.Figure:
    figure = chart("", chart_text(outlook.unit), height=320)
    baseline = outlook.baseline.central
    for (name, rows), colour in zip(bounds.groupby("bound"), (ORANGE, GREEN), strict=True):
        add_line(figure, rows["period"], rows["price"], name, colour)
    add_line(figure, baseline.index, baseline[outlook.model.price], BASELINE, BLUE)
    return figure


def backtest_chart(outlook: Outlook, backtest: OutlookBacktest) -> go.Figure:
    """Each run at the shortest horizon, drawn at the middle of the half-year that it forecast."""
    figure = chart("", f"Half-year mean, {chart_text(outlook.unit)}", height=320)
    runs = backtest.runs[backtest.runs["horizon"] == HORIZON_MONTHS[0]]
    runs = runs.assign(middle=[add_months(origin, SCORED_MONTHS // 2) for origin in runs["origin"]])
    forecasts = runs[runs["kind"] == TRUE_FORECAST]
    given = runs[runs["kind"] == GIVEN_DRIVERS]
    add_band(figure, forecasts["middle"], forecasts["low"], forecasts["high"], _band_name(outlook))
    add_line(figure, forecasts["middle"], forecasts["actual"], "observed", INK)
    add_line(
        figure, forecasts["middle"], forecasts["price"], f"{TRUE_FORECAST}, {HORIZON_MONTHS[0]} months", BLUE
    )
    add_line(figure, given["middle"], given["price"], GIVEN_DRIVERS, ORANGE, dash="dot")
    return figure


def replay_chart(outlook: Outlook) -> go.Figure:
    figure = chart("", chart_text(outlook.unit), height=320)
    rows = outlook.replay[outlook.replay["variable"] == outlook.model.price]
    add_band(figure, rows["period"], rows["low"], rows["high"], _band_name(outlook))
    add_line(figure, rows["period"], rows["observed"], "observed", INK)
    add_line(figure, rows["period"], rows["simulated"], "the whole chain", BLUE)
    return figure


def fit_charts(outlook: Outlook) -> go.Figure:
    panels = []
    for name, fit in outlook.fits.items():
        fitted = pd.Series(fit.fitted, fit.index).asfreq(f"{fit.equation.months}MS")
        curve = {"x": fitted.index, "y": fitted, "name": "fitted", "mode": "lines", "line": {"color": BLUE}}
        panels.append(
            (_name_with_unit(outlook, name), [_dots(fit.index, fit.sample[name], "observed", INK), curve])
        )
    return _grid(panels)


def residual_charts(outlook: Outlook) -> go.Figure:
    """Each equation's residuals against its inputs and its fitted value; with no inputs, against time."""
    panels: list[Panel] = []
    for name, fit in outlook.fits.items():
        for axis, values in _residual_axes(fit).items():
            panels.append((f"{name} by {axis}", [_dots(values, fit.residuals, "residual", GREY)]))
    return _grid(panels, columns=4, row_pixels=170).update_layout(hovermode="closest")


def _residual_axes(fit: EquationFit) -> dict[str, Any]:
    inputs = {name: fit.sample[name] for name in fit.equation.variable.inputs}
    if not inputs:
        return {TIME: fit.sample[TIME]}
    return inputs | {"fitted value": fit.fitted}


def _add_fan(
    figure: go.Figure, outlook: Outlook, variable: str, scenario: str, years: int = HISTORY_YEARS
) -> None:
    projection, last = outlook.scenarios[scenario], outlook.history.last_period
    past = outlook.history.values.loc[add_months(last, -12 * years) : last, variable]
    ahead = projection.central.index
    add_band(figure, ahead, projection.low[variable], projection.high[variable], _band_name(outlook))
    add_line(figure, past.index, past, "history", INK, width=1.5)
    add_line(figure, ahead, projection.central[variable], chart_text(scenario), BLUE)


def _grid(panels: Sequence[Panel], columns: int = 3, row_pixels: int = 210) -> go.Figure:
    rows = math.ceil(len(panels) / columns)
    titles = [chart_text(title) for title, _ in panels]
    row_gap = ROW_GAP_PIXELS / (rows * row_pixels)
    figure = make_subplots(rows, columns, subplot_titles=titles, vertical_spacing=row_gap)
    for position, (_, traces) in enumerate(panels):
        row, column = divmod(position, columns)
        figure.add_traces(list(traces), rows=row + 1, cols=column + 1)
    figure.update_layout(template=TEMPLATE, height=rows * row_pixels + 40, showlegend=False, font_size=11)
    return figure.update_annotations(font_size=13)


def _dots(x: Any, y: Any, name: str, colour: str) -> dict[str, Any]:
    return {"x": x, "y": y, "name": name, "mode": "markers", "marker": {"color": colour, "size": 4}}


def _name_with_unit(outlook: Outlook, name: str) -> str:
    unit = outlook.model.variables[name].unit
    return f"{name} ({unit})" if unit else name


def _band_name(outlook: Outlook) -> str:
    return f"{outlook.model.bands.level:.0%} band"
