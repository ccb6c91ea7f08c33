"""The page of a consumption backtest. Only `named` pages show supply points."""

import pandas as pd
import plotly.graph_objects as go

from vispera.consumption.backtest import COSTS, Backtest
from vispera.consumption.forecasting.notices import counted
from vispera.market.calendar import delivery_days
from vispera.reports.charts import INK, PALETTE, add_line, chart
from vispera.reports.consumption.forecast import fit_sections, points_section
from vispera.reports.page import Headline, Page, Section, Table

HEADINGS = {
    "mae_kwh": "Error, kWh",
    "mae_pct": "Error, %",
    "bias_pct": "Bias, %",
    "point_mae_pct": "By point, %",
    "band_80_pct": "In 80% band, %",
    "extra_cost_eur": "Extra, EUR",
    "extra_cost_eur_mwh": "Extra, EUR/MWh",
    "least_cost_extra_eur": "At quantile, EUR",
    "least_cost_extra_eur_mwh": "At quantile, EUR/MWh",
}


def backtest_lines(result: Backtest) -> list[str]:
    """The result in the terminal."""
    shown = ["mae_kwh", "mae_pct", "bias_pct", *(COSTS[:3] if result.priced else ())]
    table = (
        result.scores()[shown].rename(columns=HEADINGS).to_string(float_format="{:,.2f}".format, col_space=10)
    )
    return [f"Consumption backtest, {_scope(result)}", *table.splitlines()]


def backtest_page(result: Backtest, *, named: bool) -> Page:
    scores = result.scores()
    sections = [
        _errors(result, scores),
        *_costs(result, scores),
        _evidence(result),
        *fit_sections(result.forecasts),
    ]
    if named:
        by_point = result.point_errors.rename(
            columns=lambda name: "Use, kWh" if name == "kwh" else f"{name}, %"
        )
        sections.append(points_section(by_point, result.forecasts))
    return Page("Consumption backtest", _scope(result), _headlines(result, scores), sections)


def _scope(result: Backtest) -> str:
    forecasts = result.forecasts
    return f"{forecasts.first} to {forecasts.last}, {counted(len(result.point_errors), 'supply point')}."


def _headlines(result: Backtest, scores: pd.DataFrame) -> list[Headline]:
    best = scores["mae_kwh"].idxmin()
    error = scores.loc[best]
    headlines = [
        Headline("Most accurate", best, f"of {counted(len(scores), 'model')}"),
        Headline(
            "Its error", f"{error['mae_pct']:.2f}%", f"of mean use; {error['mae_kwh']:,.1f} kWh an hour"
        ),
        Headline("Energy used", f"{result.hourly[best]['actual'].sum() / 1000:,.1f} MWh", "at the meters"),
    ]
    if result.priced:
        cheapest = scores["extra_cost_eur"].idxmin()
        cost = scores.loc[cheapest]
        detail = f"{cheapest}; {cost['extra_cost_eur_mwh']:,.2f} EUR/MWh"
        headlines.append(Headline("Lowest imbalance cost", f"{cost['extra_cost_eur']:,.0f} EUR", detail))
    return headlines


def _errors(result: Backtest, scores: pd.DataFrame) -> Section:
    return Section(
        "Errors",
        [
            "The mean absolute error of the portfolio's hours, and its share of mean use. By point, "
            "errors are added before they can cancel. A positive bias is a forecast that is too high.",
            _by_model(scores.drop(columns=list(COSTS))),
            _monthly_chart(result, "mae_pct", "Error, % of mean use"),
            _monthly_table(result, "mae_pct", "Error by month, % of mean use"),
            _monthly_table(result, "mae_kwh", "Error by month, kWh"),
        ],
    )


def _costs(result: Backtest, scores: pd.DataFrame) -> list[Section]:
    text = (
        "What buying the forecast would have cost above buying exactly what was used, at the meters; and "
        "the same for the least-cost quantile. An imbalance can earn money, so a figure may be negative."
    )
    if not result.priced:
        return []
    chart_ = _monthly_chart(result, "extra_cost_eur", "Extra cost, EUR")
    by_month = [_monthly_table(result, name, f"{HEADINGS[name]} by month") for name in COSTS[:2]]
    return [Section("Imbalance cost", [text, _by_model(scores[list(COSTS)]), chart_, *by_month])]


def _evidence(result: Backtest) -> Section:
    by_day, by_hour = (
        chart("Delivery day", "kWh a day"),
        chart("Hour from, Madrid time", "Mean absolute error, kWh", 300),
    )
    for index, (model, hours) in enumerate(result.hourly.items()):
        days = hours[["forecast", "actual"]].groupby(delivery_days(hours.index)).sum().asfreq("D")
        if index == 0:
            add_line(by_day, days.index, days["actual"], "metered", INK, width=1.5)
        add_line(by_day, days.index, days["forecast"], model, PALETTE[index], width=1.2)
        by_day.data[-1].visible = index == 0 or "legendonly"
        add_line(by_hour, list(range(24)), result.by_clock_hour(model), model, PALETTE[index])
    return Section("Day by day and hour by hour", [by_day, by_hour])


def _by_model(scores: pd.DataFrame) -> Table:
    return Table(scores.rename(columns=HEADINGS).rename_axis("Model").reset_index())


def _by_month(result: Backtest, measure: str) -> pd.DataFrame:
    return pd.DataFrame({model: result.monthly[model][measure] for model in result.hourly})


def _monthly_table(result: Backtest, measure: str, caption: str) -> Table:
    return Table(_by_month(result, measure).rename_axis("Month").reset_index(), caption, folded=True)


def _monthly_chart(result: Backtest, measure: str, title: str) -> go.Figure:
    figure = chart("Month", title, 320).update_layout(xaxis_type="category")
    for model, values in _by_month(result, measure).items():
        figure.add_bar(x=values.index, y=values, name=model)
    return figure
