"""The daily report, the forecast report and the afternoon's score."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from vispera.core.wording import counted
from vispera.market.calendar import MADRID, wall_clock
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.forecasting.summary import clock_label, summarise
from vispera.prices.record.issued import IssuedForecast
from vispera.prices.record.monitoring import TrackRecord
from vispera.reports.charts import BLUE, GREY, INK, ORANGE, PALETTE, add_band, add_line, chart
from vispera.reports.page import Block, Headline, Page, Section, Table

PRICE_UNIT = "EUR/MWh"
HOUR_LABELS = [f"{hour:02d}:00" for hour in range(24)]
PALE_BLUE = "#8fb1d6"


def forecast_page(forecasts: Sequence[PriceForecast]) -> Page:
    """The first model leads; the others are lines beside it."""
    lead = forecasts[0]
    days = summarise(lead.table)
    span = f"{days[0].day:%A %d %B %Y}"
    if len(days) > 1:
        span += f" to {days[-1].day:%A %d %B}"
    subtitle = f"Spanish day-ahead market, by {lead.recipe.name}, from what was public at noon on the eve."
    sections = [_curve_section(forecasts), _drivers_section(lead)]
    return Page(f"Prices for {span}", subtitle, _headlines(lead.table), sections)


def daily_page(
    forecast: PriceForecast, issued: IssuedForecast, record: TrackRecord, more: Sequence[Section]
) -> Page:
    issued_at = f"{issued.issued_at.tz_convert(MADRID):%Y-%m-%d %H:%M}"
    subtitle = (
        f"Spanish day-ahead market, by {forecast.recipe.name}, from what was public at noon on the eve. "
        f"Issued {issued_at} ({issued.kind}, revision {issued.revision})."
    )
    headlines = [*_headlines(forecast.table), *_record_headlines(record)]
    sections = [_curve_section([forecast]), _drivers_section(forecast), record_section(record), *more]
    return Page(f"Prices for {issued.day:%A %d %B %Y}", subtitle, headlines, sections)


def record_page(title: str, subtitle: str, record: TrackRecord) -> Page:
    return Page(title, subtitle, _record_headlines(record), [record_section(record)])


def price_curve(table: pd.DataFrame, others: Sequence[pd.DataFrame] = ()) -> go.Figure:
    """Periods are placed by their order, so that the long day shows its repeated hour twice."""
    local = pd.DatetimeIndex(wall_clock(table["timestamp"]))
    days = local.normalize().nunique()
    labels = [clock_label(start) for start in table["timestamp"]]
    if days > 1:
        labels = [f"{clock:%a %d} {label}" for clock, label in zip(local, labels, strict=True)]
    figure = chart("Start of the period, Madrid time", PRICE_UNIT, 400)
    add_band(figure, labels, table["q05"], table["q95"], "90% band", opacity=0.12)
    add_band(figure, labels, table["q25"], table["q75"], "50% band", opacity=0.22)
    for curve, colour in zip([table, *others], PALETTE, strict=False):
        width = 2.5 if curve is table else 1.5
        add_line(figure, labels, curve["forecast"], curve["model"].iloc[0], colour, width=width)
    if "actual" in table:
        add_line(figure, labels, table["actual"], "auction", INK, width=1.5)
    has_tick = (local.minute == 0) & (local.hour % _hours_between_ticks(days) == 0)
    return figure.update_xaxes(type="category", tickvals=np.array(labels)[has_tick].tolist())


def record_section(record: TrackRecord) -> Section:
    if record.daily.empty:
        return Section("Track record", ["No issued forecast has an auction result to be scored against yet."])
    blocks: list[Block] = [_record_table(record)]
    if not record.expected:
        blocks.append("There is no backtest of this model to compare with: `vispera backtest` makes one.")
    last_day = record.daily["day"].iloc[-1]
    on_last_day = record.table["timestamp"].dt.tz_convert(MADRID).dt.date == last_day
    blocks += [
        _daily_errors_chart(record.daily),
        f"The latest scored day, {last_day:%A %d %B}, beside the auction's result:",
        price_curve(record.table[on_last_day]).update_layout(height=320),
    ]
    return Section("Track record", blocks)


def _hours_between_ticks(days: int) -> int:
    if days == 1:
        return 3
    return 12 if days < 4 else 24


def _record_table(record: TrackRecord) -> Table:
    rows = [
        (f"{kind.capitalize()} forecasts", len(days), *days[["mae", "naive_mae", "coverage_80"]].mean())
        for kind, days in record.daily.groupby("kind")
    ]
    if expected := record.expected:
        label = f"Backtest, {expected.first} to {expected.last}"
        rows.append((label, expected.days, expected.mae, expected.naive_mae, expected.coverage_80))
    columns = ["", "Days", f"MAE, {PRICE_UNIT}", f"Naive rule's MAE, {PRICE_UNIT}", "Inside the 80% band, %"]
    return Table(pd.DataFrame(rows, columns=columns))


def _daily_errors_chart(daily: pd.DataFrame) -> go.Figure:
    figure = chart("Delivery day", f"MAE, {PRICE_UNIT}", 280)
    for kind, days in daily.groupby("kind"):
        colour = BLUE if kind == "live" else PALE_BLUE
        figure.add_bar(x=days["day"], y=days["mae"], name=kind, marker_color=colour)
    line = {"color": GREY, "width": 1.5}
    figure.add_scatter(x=daily["day"], y=daily["naive_mae"], name="naive rule", line=line)
    return figure.update_layout(barmode="overlay").update_xaxes(tickformat="%d %b")


def _headlines(table: pd.DataFrame) -> list[Headline]:
    first, *later = summarise(table)
    when = f", {first.day:%a %d}" if later else ""
    return [
        Headline(f"Mean price{when}", f"{first.mean:z.2f}", PRICE_UNIT),
        Headline(f"Cheapest hour{when}", first.cheapest.label, f"{first.cheapest.price:z.2f} {PRICE_UNIT}"),
        Headline(f"Dearest hour{when}", first.dearest.label, f"{first.dearest.price:z.2f} {PRICE_UNIT}"),
    ]


def _record_headlines(record: TrackRecord) -> list[Headline]:
    return [
        Headline(
            f"{kind.capitalize()} error, {counted(len(days), 'day')}",
            f"{days['mae'].mean():.2f}",
            f"{PRICE_UNIT}; naive rule {days['naive_mae'].mean():.2f}",
        )
        for kind, days in record.daily.groupby("kind")
    ]


def _curve_section(forecasts: Sequence[PriceForecast]) -> Section:
    table = forecasts[0].table
    periods = table.drop(columns=["timestamp", "model"]).rename(columns={"forecast": "Forecast"})
    periods.insert(0, "Start", [f"{t.tz_convert(MADRID):%d %b} {clock_label(t)}" for t in table["timestamp"]])
    curve = price_curve(table, [other.table for other in forecasts[1:]])
    return Section(
        "The forecast", [curve, Table(periods, f"All {len(table)} periods, in {PRICE_UNIT}", folded=True)]
    )


def _drivers_section(forecast: PriceForecast) -> Section:
    blocks: list[Block] = []
    if forecast.drivers:
        figure = chart("Hour, Madrid time", f"Effect, {PRICE_UNIT}", 300)
        for label, effect in forecast.drivers.items():
            figure.add_bar(x=HOUR_LABELS, y=effect, name=f"{label} ({effect.mean():+z.1f})")
        figure.update_layout(barmode="relative", colorway=[BLUE, ORANGE, INK, *PALETTE[4:]])
        figure.update_xaxes(dtick=3)
        blocks += [
            f"How far each input moves {forecast.last_origin:%A}'s prices, compared with the same forecast "
            "made with that input at its mean of the last seven days. The day's mean effect is in brackets.",
            figure,
        ]
    else:
        blocks.append("Past prices and the calendar alone: this forecast used no other input.")
    if len(forecast.weights) > 1:
        weights = ", ".join(f"{name} {weight:.0%}" for name, weight in forecast.weights.items())
        blocks.append(f"Members, weighted by their recent errors: {weights}.")
    return Section("What drove it", blocks)
