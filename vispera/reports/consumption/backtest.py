"""The page of a consumption backtest."""

from collections.abc import Mapping
from itertools import cycle

import pandas as pd

from vispera.consumption.forecasting.backtest import LoadBacktest
from vispera.consumption.models import MODELS
from vispera.core.wording import counted
from vispera.market.calendar import delivery_days
from vispera.reports.charts import INK, PALETTE, Chart
from vispera.reports.consumption.details import points_section, regression_sections
from vispera.reports.consumption.text import ERROR_HEADINGS, backtest_scope, surplus_lines
from vispera.reports.page import Headline, Page, PageTable, Section

MonthlyScores = Mapping[str, pd.DataFrame]
"""For each model, a row of measures a month."""


def backtest_page(backtest: LoadBacktest, *, with_points: bool) -> Page:
    """Only a page `with_points` names supply points."""
    sections = [
        _errors_section(backtest),
        Section("Day by day and hour by hour", [_daily_chart(backtest), _clock_hour_chart(backtest)]),
        *regression_sections(backtest.forecasts),
    ]
    if with_points:
        headings = {"kwh": "Use, kWh"} | {model: f"{MODELS.described(model)}, %" for model in backtest.hourly}
        sections.append(points_section(backtest.point_errors.rename(columns=headings), backtest.forecasts))
    return Page("Consumption backtest", backtest_scope(backtest), _headlines(backtest), sections)


def scores_table(scores: pd.DataFrame, headings: Mapping[str, str]) -> PageTable:
    return PageTable(
        scores.rename(columns=headings, index=MODELS.described).rename_axis("Model").reset_index()
    )


def monthly_table(monthly: MonthlyScores, measure: str, caption: str) -> PageTable:
    return PageTable(
        _months_by_model(monthly, measure)
        .rename(columns=MODELS.described)
        .rename_axis("Month")
        .reset_index(),
        caption,
        folded=True,
    )


def monthly_chart(monthly: MonthlyScores, measure: str, title: str) -> Chart:
    chart = Chart("Month", title, bars="side by side")
    for model, values in _months_by_model(monthly, measure).items():
        chart.add_bars(values.index, values, MODELS.described(str(model)))
    return chart


def _months_by_model(monthly: MonthlyScores, measure: str) -> pd.DataFrame:
    return pd.DataFrame({model: months[measure] for model, months in monthly.items()})


def _headlines(backtest: LoadBacktest) -> list[Headline]:
    scores = backtest.scores()
    best = scores["mae_kwh"].idxmin()
    mae_pct, mae_kwh = scores.loc[best, ["mae_pct", "mae_kwh"]]
    used_mwh = backtest.hourly[best]["actual"].sum() / 1000
    return [
        Headline("Most accurate", MODELS.described(best), f"of {counted(len(scores), 'model')}"),
        Headline("Its error", f"{mae_pct:.2f}%", f"of mean use; {mae_kwh:,.1f} kWh an hour"),
        Headline("Energy used", f"{used_mwh:,.1f} MWh", "at the meters"),
    ]


def _errors_section(backtest: LoadBacktest) -> Section:
    return Section(
        "Errors",
        [
            "The mean absolute error of the portfolio's hours, and its share of mean use. By point, "
            "errors are added before they can cancel. A positive bias is a forecast that is too high.",
            scores_table(backtest.scores(), ERROR_HEADINGS),
            *surplus_lines(backtest),
            monthly_chart(backtest.monthly, "mae_pct", "Error, % of mean use"),
            monthly_table(backtest.monthly, "mae_pct", "Error by month, % of mean use"),
            monthly_table(backtest.monthly, "mae_kwh", "Error by month, kWh"),
        ],
    )


def _daily_chart(backtest: LoadBacktest) -> Chart:
    """The readings and the first model."""
    model, hours = next(iter(backtest.hourly.items()))
    days = hours[["forecast", "actual"]].groupby(delivery_days(hours.index)).sum().asfreq("D")
    chart = Chart("Delivery day", "kWh a day")
    chart.add_line(days.index, days["actual"], "Metered", INK, width=1.5)
    chart.add_line(days.index, days["forecast"], MODELS.described(model), width=1.2)
    return chart


def _clock_hour_chart(backtest: LoadBacktest) -> Chart:
    chart = Chart("Hour from, Madrid time", "Mean absolute error, kWh", 300)
    for model, colour in zip(backtest.hourly, cycle(PALETTE)):
        chart.add_line(list(range(24)), backtest.by_clock_hour(model), MODELS.described(model), colour)
    return chart
