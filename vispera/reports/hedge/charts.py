"""The charts of the purchase portfolio."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from vispera.hedging.result import HedgeResult
from vispera.market.calendar import wall_clock
from vispera.reports.charts import BLUE, GREEN, GREY, INK, ORANGE, add_band, add_line, chart
from vispera.reports.page import chart_text

CASES = {"unhedged": ("Without the purchases", ORANGE), "hedged": ("With the purchases", BLUE)}
BINS = 80
SHOWN_QUANTILES = (0.002, 0.995)  # of the costs; the few scenarios beyond would stretch the axis
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def cost_distribution(result: HedgeResult) -> go.Figure:
    """Each case has its own scale of frequency, or the narrow one would flatten the wide one."""
    figure = chart(f"Total cost ({_currency(result)})", "Relative frequency")
    lows, highs = result.costs.quantile(SHOWN_QUANTILES).to_numpy()
    low, high = lows.min(), highs.max()
    edges = np.linspace(low - 1, high + 1, BINS + 1)
    for (key, (name, colour)), summary in zip(CASES.items(), (result.unhedged, result.summary), strict=True):
        counts, _ = np.histogram(result.costs[key], edges)
        middles = (edges[1:] + edges[:-1]) / 2
        figure.add_bar(x=middles, y=counts / counts.max(), name=name, marker_color=colour, opacity=0.65)
        add_line(figure, [summary.cvar] * 2, [0, 1.05], f"CVaR {name.lower()}", colour, dash="dot")
    return figure.update_layout(barmode="overlay", bargap=0.05)


def risk_over_time(result: HedgeResult) -> go.Figure:
    figure = _by_period(result, f"CVaR − mean, to date ({_currency(result)})", height=330)
    for key, (name, colour) in CASES.items():
        add_line(figure, result.periods["period"], result.periods[f"risk_{key}"], name, colour)
    return figure.update_yaxes(rangemode="tozero")


def energy_by_period(result: HedgeResult) -> go.Figure:
    figure, periods = _by_period(result, "Energy (MWh)"), result.periods
    parts = ("held", "Held", GREEN), ("bought", "Bought", BLUE), ("spot", "At spot", "#c5ccd6")
    for key, name, colour in parts:
        if periods[f"{key}_mwh"].any():
            figure.add_bar(x=periods["period"], y=periods[f"{key}_mwh"], name=name, marker_color=colour)
    if periods["surplus_mwh"].round(3).any():
        figure.add_bar(x=periods["period"], y=-periods["surplus_mwh"], name="Resold", marker_color=ORANGE)
    labels = periods["hedged_share"].map("{:.0%}".format, na_action="ignore")
    above = {"mode": "text", "textposition": "top center", "showlegend": False, "cliponaxis": False}
    figure.add_scatter(x=periods["period"], y=periods["demand_mwh"], text=labels, name="Demand", **above)
    return figure.update_layout(barmode="relative")


def mean_week(result: HedgeResult) -> go.Figure:
    """Who supplies each hour of an average week."""
    clock = pd.DatetimeIndex(wall_clock(result.hourly["timestamp"]))
    hour_of_week = (clock.day_of_week * 24 + clock.hour).to_numpy()
    totals = result.hourly[["demand_mwh", "held_mwh"]].groupby(hour_of_week).mean()
    hours = [f"{WEEKDAYS[hour // 24]} {hour % 24:02}:00" for hour in totals.index]
    figure = chart("Hour of an average week", "Power (MW)")
    stacked = {"x": hours, "stackgroup": "contracts", "mode": "lines"}
    if totals["held_mwh"].any():
        figure.add_scatter(y=totals["held_mwh"], name="Held", line={"width": 0, "color": GREY}, **stacked)
    for name, mw in result.by_product.groupby(hour_of_week).mean().items():
        figure.add_scatter(y=mw, name=chart_text(name), line={"width": 0}, **stacked)
    add_line(figure, hours, totals["demand_mwh"], "Demand", INK)
    return figure.update_xaxes(type="category", dtick=24).update_yaxes(rangemode="tozero")


def frontier(result: HedgeResult) -> go.Figure:
    points, risk = result.frontier, result.plan.risk
    title = "CVaR" if risk.measure == "terminal" else f"Risk, {risk.measure.replace('_', ' ')} measure"
    figure = chart(f"Mean cost ({_currency(result)})", f"{title} ({_currency(result)})")
    figure.add_scatter(x=points["mean_cost"], y=points["risk"], name="Frontier", line={"color": GREY})
    for (name, colour), summary in zip(CASES.values(), (result.unhedged, result.summary), strict=True):
        marker = {"size": 13, "symbol": "diamond", "color": colour}
        figure.add_scatter(x=[summary.mean_cost], y=[summary.risk], name=name, mode="markers", marker=marker)
    return figure.update_layout(hovermode="closest")


def spot_prices(result: HedgeResult) -> go.Figure:
    figure, periods = _by_period(result, f"Spot price ({_currency(result)}/MWh)", height=300), result.periods
    add_band(figure, periods["period"], periods["price_q05"], periods["price_q95"], "90% of scenarios")
    add_line(figure, periods["period"], periods["price"], "Mean", BLUE)
    return figure


def _by_period(result: HedgeResult, y_title: str, height: int = 360) -> go.Figure:
    return chart(result.period_name.capitalize(), y_title, height).update_xaxes(type="category")


def _currency(result: HedgeResult) -> str:
    return chart_text(result.plan.currency)
