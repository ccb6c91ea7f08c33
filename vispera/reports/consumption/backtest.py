"""The page of a consumption backtest."""

from collections.abc import Mapping
from itertools import cycle

import pandas as pd
import plotly.graph_objects as go

from vispera.consumption.forecasting.backtest import LoadBacktest
from vispera.core.wording import counted
from vispera.market.calendar import delivery_days
from vispera.reports.charts import INK, PALETTE, add_line, chart
from vispera.reports.consumption.details import points_section, regression_sections
from vispera.reports.consumption.text import ERROR_HEADINGS, backtest_scope, surplus_lines
from vispera.reports.page import Headline, Page, Section, Table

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
        headings = {"kwh": "Use, kWh"} | {model: f"{model}, %" for model in backtest.hourly}
        sections.append(points_section(backtest.point_errors.rename(columns=headings), backtest.forecasts))
    return Page("Consumption backtest", backtest_scope(backtest), _headlines(backtest), sections)


def scores_table(scores: pd.DataFrame, headings: Mapping[str, str]) -> Table:
    return Table(scores.rename(columns=headings).rename_axis("Model").reset_index())


def monthly_table(monthly: MonthlyScores, measure: str, caption: str) -> Table:
    return Table(_months_by_model(monthly, measure).rename_axis("Month").reset_index(), caption, folded=True)


def monthly_chart(monthly: MonthlyScores, measure: str, title: str) -> go.Figure:
    figure = chart("Month", title, 320).update_layout(xaxis_type="category")
    for model, values in _months_by_model(monthly, measure).items():
        figure.add_bar(x=values.index, y=values, name=model)
    return figure


def _months_by_model(monthly: MonthlyScores, measure: str) -> pd.DataFrame:
    return pd.DataFrame({model: months[measure] for model, months in monthly.items()})


def _headlines(backtest: LoadBacktest) -> list[Headline]:
    scores = backtest.scores()
    best = scores["mae_kwh"].idxmin()
    mae_pct, mae_kwh = scores.loc[best, ["mae_pct", "mae_kwh"]]
    used_mwh = backtest.hourly[best]["actual"].sum() / 1000
    return [
        Headline("Most accurate", best, f"of {counted(len(scores), 'model')}"),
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


def _daily_chart(backtest: LoadBacktest) -> go.Figure:
    """The readings and the first model are drawn; a click on the legend shows the others."""
    figure, first_model = chart("Delivery day", "kWh a day"), next(iter(backtest.hourly))
    for (model, hours), colour in zip(backtest.hourly.items(), cycle(PALETTE)):
        days = hours[["forecast", "actual"]].groupby(delivery_days(hours.index)).sum().asfreq("D")
        if model == first_model:
            add_line(figure, days.index, days["actual"], "metered", INK, width=1.5)
        add_line(figure, days.index, days["forecast"], model, colour, width=1.2)
        figure.data[-1].visible = True if model == first_model else "legendonly"
    return figure


def _clock_hour_chart(backtest: LoadBacktest) -> go.Figure:
    figure = chart("Hour from, Madrid time", "Mean absolute error, kWh", 300)
    for model, colour in zip(backtest.hourly, cycle(PALETTE)):
        add_line(figure, list(range(24)), backtest.by_clock_hour(model), model, colour)
    return figure
