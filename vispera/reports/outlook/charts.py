"""The charts of the outlook's report."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from vispera.outlook.backtest import FORECAST, GIVEN, HORIZONS, Backtest
from vispera.outlook.engine import Outlook
from vispera.outlook.fitting.equations import Fit
from vispera.outlook.model.schema import BASELINE
from vispera.outlook.model.variables import TIME
from vispera.outlook.periods import later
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


def fan_chart(outlook: Outlook) -> go.Figure:
    figure = chart("", chart_text(outlook.unit), height=400)
    _add_outlook(figure, outlook, outlook.model.price, BASELINE)
    return figure


def scenario_chart(outlook: Outlook) -> go.Figure:
    figure, price = chart("", chart_text(outlook.unit), height=420), outlook.model.price
    for (name, projection), colour in zip(outlook.scenarios.items(), cycle((INK, *PALETTE))):
        path = projection.central[price]
        add_line(figure, path.index, path, chart_text(name), colour, width=3.5 if name == BASELINE else 1.5)
    return figure


def scenario_fans(outlook: Outlook) -> go.Figure:
    panels = []
    for name in list(outlook.scenarios)[1:]:
        figure = go.Figure()
        _add_outlook(figure, outlook, outlook.model.price, name, years=1)
        panels.append((name, figure.data))
    return _grid(panels).update_yaxes(matches="y")


def driver_fans(outlook: Outlook) -> go.Figure:
    panels = []
    for name in (name for name in outlook.model.variables if name != outlook.model.price):
        figure = go.Figure()
        _add_outlook(figure, outlook, name, BASELINE)
        panels.append((_titled(outlook, name), figure.data))
    return _grid(panels)


def envelope_chart(outlook: Outlook, bounds: pd.DataFrame) -> go.Figure:
    figure, baseline = chart("", chart_text(outlook.unit), height=320), outlook.baseline.central
    for (name, rows), colour in zip(bounds.groupby("bound"), (ORANGE, GREEN), strict=True):
        add_line(figure, rows["period"], rows["price"], name, colour)
    add_line(figure, baseline.index, baseline[outlook.model.price], BASELINE, BLUE)
    return figure


def backtest_chart(outlook: Outlook, backtest: Backtest) -> go.Figure:
    """Each run at the shortest horizon, drawn at the middle of the half-year that it forecast."""
    figure = chart("", f"Half-year mean, {chart_text(outlook.unit)}", height=320)
    runs = backtest.runs[backtest.runs["horizon"] == HORIZONS[0]]
    runs = runs.assign(middle=[later(origin, 3) for origin in runs["origin"]])
    true, given = (runs[runs["kind"] == kind] for kind in (FORECAST, GIVEN))
    add_band(figure, true["middle"], true["low"], true["high"], _band_name(outlook))
    add_line(figure, true["middle"], true["actual"], "observed", INK)
    add_line(figure, true["middle"], true["price"], f"{FORECAST}, {HORIZONS[0]} months", BLUE)
    add_line(figure, given["middle"], given["price"], GIVEN, ORANGE, dash="dot")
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
        panels.append((_titled(outlook, name), [_dots(fit.index, fit.sample[name], "observed", INK), curve]))
    return _grid(panels)


def residual_charts(outlook: Outlook) -> go.Figure:
    """For the equations with inputs: against each of them, and against the fitted value."""
    panels: list[Panel] = []
    for name, fit in outlook.fits.items():
        panels += [
            (f"{name} by {x}", [_dots(v, fit.residuals, "residual", GREY)]) for x, v in _axes(fit).items()
        ]
    return _grid(panels, columns=4, row_pixels=170).update_layout(hovermode="closest")


def _axes(fit: Fit) -> dict[str, Any]:
    inputs = {name: fit.sample[name] for name in fit.equation.variable.inputs}
    return inputs | {"fitted value": fit.fitted} if inputs else {TIME: fit.sample[TIME]}


def _add_outlook(
    figure: go.Figure, outlook: Outlook, variable: str, scenario: str, years: int = HISTORY_YEARS
) -> None:
    projection, last = outlook.scenarios[scenario], outlook.history.last_period
    past, ahead = (
        outlook.history.values.loc[later(last, -12 * years) : last, variable],
        projection.central.index,
    )
    add_band(figure, ahead, projection.low[variable], projection.high[variable], _band_name(outlook))
    add_line(figure, past.index, past, "history", INK, width=1.5)
    add_line(figure, ahead, projection.central[variable], chart_text(scenario), BLUE)


def _grid(panels: Sequence[Panel], columns: int = 3, row_pixels: int = 210) -> go.Figure:
    rows = -(-len(panels) // columns)
    titles = [chart_text(title) for title, _ in panels]
    figure = make_subplots(rows, columns, subplot_titles=titles, vertical_spacing=60 / (rows * row_pixels))
    cells = [(trace, *divmod(n, columns)) for n, (_, traces) in enumerate(panels) for trace in traces]
    figure.add_traces([c[0] for c in cells], rows=[c[1] + 1 for c in cells], cols=[c[2] + 1 for c in cells])
    figure.update_layout(template=TEMPLATE, height=rows * row_pixels + 40, showlegend=False, font_size=11)
    return figure.update_annotations(font_size=13)


def _dots(x: Any, y: Any, name: str, colour: str) -> dict[str, Any]:
    return {"x": x, "y": y, "name": name, "mode": "markers", "marker": {"color": colour, "size": 4}}


def _titled(outlook: Outlook, name: str) -> str:
    unit = outlook.model.variables[name].unit
    return f"{name} ({unit})" if unit else name


def _band_name(outlook: Outlook) -> str:
    return f"{outlook.model.bands.level:.0%} band"
