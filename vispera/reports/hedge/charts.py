"""The charts of the purchase portfolio."""

import numpy as np
import pandas as pd

from vispera.hedging.result import HedgeResult
from vispera.market.calendar import wall_clock
from vispera.reports.charts import BLUE, GREEN, GREY, INK, ORANGE, PALE_GREY, Chart

CASES = {"unhedged": ("Without the purchases", ORANGE), "hedged": ("With the purchases", BLUE)}
BINS = 80
SHOWN_QUANTILES = (0.002, 0.995)  # of the costs; the few scenarios beyond would stretch the axis
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def cost_distribution(result: HedgeResult) -> Chart:
    """Each case has its own scale of frequency, or the narrow one would flatten the wide one."""
    chart = Chart(f"Total cost ({result.plan.currency})", "Relative frequency", bars="overlaid")
    lows, highs = result.costs.quantile(SHOWN_QUANTILES).to_numpy()
    low, high = lows.min(), highs.max()
    edges = np.linspace(low - 1, high + 1, BINS + 1)
    for (key, (name, colour)), summary in zip(CASES.items(), (result.unhedged, result.summary), strict=True):
        counts, _ = np.histogram(result.costs[key], edges)
        middles = (edges[1:] + edges[:-1]) / 2
        chart.add_bars(middles, counts / counts.max(), name, colour, opacity=0.65)
        chart.add_line([summary.cvar] * 2, [0, 1.05], f"Worst case {name.lower()}", colour, dash="dot")
    return chart


def risk_over_time(result: HedgeResult) -> Chart:
    chart = _by_period(result, f"Worst case above the mean, to date ({result.plan.currency})")
    chart.from_zero = True
    for key, (name, colour) in CASES.items():
        chart.add_line(result.periods["period"], result.periods[f"risk_{key}"], name, colour)
    return chart


def energy_by_period(result: HedgeResult) -> Chart:
    chart, periods = _by_period(result, "Energy (MWh)"), result.periods
    parts = ("held", "Held", GREEN), ("bought", "Bought", BLUE), ("spot", "At spot", PALE_GREY)
    for key, name, colour in parts:
        if periods[f"{key}_mwh"].any():
            chart.add_bars(periods["period"], periods[f"{key}_mwh"], name, colour)
    if periods["surplus_mwh"].round(3).any():
        chart.add_bars(periods["period"], -periods["surplus_mwh"], "Resold", ORANGE)
    chart.add_steps(periods["period"], periods["demand_mwh"], "Sold at a fixed price", INK)
    return chart


def mean_week(result: HedgeResult) -> Chart:
    """Who supplies each hour of an average week."""
    clock = pd.DatetimeIndex(wall_clock(result.hourly["timestamp"]))
    hour_of_week = (clock.day_of_week * 24 + clock.hour).to_numpy()
    totals = result.hourly[["demand_mwh", "held_mwh"]].groupby(hour_of_week).mean()
    hours = [f"{WEEKDAYS[hour // 24]} {hour % 24:02}:00" for hour in totals.index]
    chart = Chart("Hour of an average week", "Power (MW)", from_zero=True)
    if totals["held_mwh"].any():
        chart.add_area(hours, totals["held_mwh"], "Held", GREEN)
    for name, mw in result.by_product.groupby(hour_of_week).mean().items():
        chart.add_area(hours, mw, str(name))
    chart.add_line(hours, totals["demand_mwh"], "Sold at a fixed price", INK)
    return chart


def frontier(result: HedgeResult) -> Chart:
    points, risk = result.frontier, result.plan.risk
    title = "CVaR" if risk.measure == "terminal" else f"Risk, {risk.measure.replace('_', ' ')} measure"
    chart = Chart(f"Mean cost ({result.plan.currency})", f"{title} ({result.plan.currency})")
    chart.add_line(points["mean_cost"], points["risk"], "Frontier", GREY)
    chart.add_dots(points["mean_cost"], points["risk"], "", GREY, size=6)
    for (name, colour), summary in zip(CASES.values(), (result.unhedged, result.summary), strict=True):
        chart.add_dots([summary.mean_cost], [summary.risk], name, colour, size=12)
    return chart


def spot_prices(result: HedgeResult) -> Chart:
    chart, periods = _by_period(result, f"Spot price ({result.plan.currency}/MWh)"), result.periods
    chart.add_band(periods["period"], periods["price_q05"], periods["price_q95"], "90% of scenarios")
    chart.add_line(periods["period"], periods["price"], "Mean", BLUE)
    return chart


def _by_period(result: HedgeResult, y_title: str) -> Chart:
    return Chart(result.period_name.capitalize(), y_title)
