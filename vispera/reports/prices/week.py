"""The week on the daily page, and each lead's errors on the backtest's."""

from collections.abc import Mapping

import pandas as pd

from vispera.market.calendar import delivery_days, wall_clock
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.forecasting.summary import summarise
from vispera.prices.models import MODELS
from vispera.reports.charts import BLUE, Chart
from vispera.reports.page import PageTable, Section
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
    chart = Chart("Madrid time", PRICE_UNIT, 260)
    chart.add_band(clock, hourly["q10"].round(1), hourly["q90"].round(1), "80% band")
    chart.add_line(clock, hourly["forecast"].round(1), "Forecast", BLUE)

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
    return Section("The week ahead", [chart, PageTable(days, decimals=1), note])


def leads_section(by_lead: pd.DataFrame, colours: Mapping[str, str]) -> Section:
    chart = Chart("Days ahead", f"Mean absolute error, {PRICE_UNIT}", from_zero=True)
    for name, leads in by_lead.groupby("model", sort=False):
        days_ahead = [f"day {lead}" for lead in leads["lead"]]
        chart.add_line(days_ahead, leads["mae"], MODELS.described(str(name)), colours[str(name)])
    errors = by_lead.sort_values("model", kind="stable")[list(LEAD_HEADINGS)].rename(columns=LEAD_HEADINGS)
    note = "Day 1 is the day-ahead forecast, which the rest of this page is about."
    return Section(
        "By days ahead",
        [
            note,
            chart,
            PageTable(
                errors.assign(Model=errors["Model"].map(MODELS.described)), "Every measure", folded=True
            ),
        ],
    )
