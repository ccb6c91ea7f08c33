"""The week on the daily page, and each lead's errors on the backtest's."""

import pandas as pd

from vispera.market.calendar import delivery_days, wall_clock
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.forecasting.summary import summarise
from vispera.prices.models import NAIVE
from vispera.reports.charts import BLUE, GREY, PALETTE, add_band, add_line, chart
from vispera.reports.page import Section, Table
from vispera.reports.prices.forecast import PRICE_UNIT

LEAD_HEADINGS = {
    "model": "Model",
    "lead": "Days ahead",
    "mae": "MAE",
    "rmae": "rMAE",
    "bias": "Bias",
    "coverage_80": "Inside the 80% band, %",
    "coverage_90": "Inside the 90% band, %",
}


def week_section(tomorrow: PriceForecast, week: PriceForecast) -> Section:
    """The first day is the forecast that was issued; `week` gives the others."""
    table = pd.concat([tomorrow.table, week.table[week.leads > 1]], ignore_index=True)
    hourly = table[["forecast", "q10", "q90"]].groupby(table["timestamp"].dt.floor("h")).mean()
    clock = wall_clock(hourly.index)
    figure = chart("Madrid time", PRICE_UNIT, 320)
    add_band(figure, clock, hourly["q10"].round(1), hourly["q90"].round(1), "80% band")
    add_line(figure, clock, hourly["forecast"].round(1), "forecast", BLUE)

    margins = ((hourly["q90"] - hourly["q10"]) / 2).groupby(delivery_days(hourly.index)).mean()
    days = pd.DataFrame(
        {
            "Day": f"{summary.day:%a %d %b}",
            "Mean": summary.mean,
            "Cheapest hour": f"{summary.cheapest.label} ({summary.cheapest.price:z.0f})",
            "Dearest hour": f"{summary.dearest.label} ({summary.dearest.price:z.0f})",
            "An hour's 80% band": f"± {margin:.0f}",
        }
        for summary, margin in zip(summarise(table), margins, strict=True)
    )
    note = (
        f"Prices in {PRICE_UNIT}. REE's wind forecast ends with the first day, so the others are less sure. "
        "They are a guide, and are not put on the record."
    )
    return Section("The week ahead", [figure, Table(days, decimals=1), note])


def leads_section(by_lead: pd.DataFrame) -> Section:
    figure = chart("Days ahead", f"MAE, {PRICE_UNIT}", 300)
    for (name, leads), colour in zip(by_lead.groupby("model", sort=False), PALETTE * 2, strict=False):
        days_ahead = [f"day {lead}" for lead in leads["lead"]]
        add_line(figure, days_ahead, leads["mae"], str(name), GREY if name == NAIVE else colour)
    errors = by_lead.sort_values("model", kind="stable")[list(LEAD_HEADINGS)].rename(columns=LEAD_HEADINGS)
    note = "Day 1 is the day-ahead forecast, which the rest of this page is about."
    return Section("By days ahead", [note, figure, Table(errors)])
