"""The daily report, the forecast report and the afternoon's score."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import pandas as pd

from vispera.core.wording import counted
from vispera.evaluation.quantiles import QUANTILE_COLUMNS, QUANTILE_LEVELS
from vispera.market.calendar import MADRID, wall_clock
from vispera.prices.forecasting.engine import PriceForecast
from vispera.prices.forecasting.summary import clock_label, summarise
from vispera.prices.models import MODELS
from vispera.prices.record.issued import IssuedForecast
from vispera.prices.record.monitoring import TrackRecord
from vispera.reports.charts import BLUE, GREY, INK, PALETTE, Chart
from vispera.reports.page import Block, Folded, Headline, Page, PageTable, Section

PRICE_UNIT = "EUR/MWh"
HOUR_LABELS = [f"{hour:02d}:00" for hour in range(24)]
KIND_NAMES = {"live": "Issued on the eve", "backfilled": "Issued afterwards"}
PALE_BLUE = "#8fb1d6"


def forecast_page(forecasts: Sequence[PriceForecast]) -> Page:
    """The first model leads; the others are lines beside it."""
    lead = forecasts[0]
    days = summarise(lead.table)
    span = f"{days[0].day:%A %d %B %Y}"
    if len(days) > 1:
        span += f" to {days[-1].day:%A %d %B}"
    sections = [_curve_section("The forecast", forecasts), _drivers_section(lead)]
    return Page(f"Prices for {span}", _subtitle(lead), _headlines(lead.table), sections)


def daily_page(forecast: PriceForecast, issued: IssuedForecast, eve_prices: pd.Series) -> Page:
    """`eve_prices` are the auction's for the day before, by UTC start."""
    issued_at = f"{issued.issued_at.tz_convert(MADRID):%Y-%m-%d %H:%M}"
    subtitle = f"{_subtitle(forecast)} Issued {issued_at} ({issued.kind}, revision {issued.revision})."
    mean_price, *hours = _headlines(forecast.table)
    if len(eve_prices):
        change = forecast.table["forecast"].mean() - eve_prices.mean()
        mean_price = replace(
            mean_price, detail=f"{PRICE_UNIT}; {change:+z.2f} on the day before's {eve_prices.mean():z.2f}"
        )
    sections = [_curve_section("Prices", [forecast], eve_prices), _drivers_section(forecast)]
    return Page(f"Prices for {issued.day:%A %d %B %Y}", subtitle, [mean_price, *hours], sections)


def record_page(title: str, subtitle: str, record: TrackRecord) -> Page:
    return Page(title, subtitle, _record_headlines(record), [record_section(record)])


def price_curve(table: pd.DataFrame, others: Sequence[pd.DataFrame] = ()) -> Chart:
    """Periods are placed by their order, so that the long day shows its repeated hour twice."""
    local = pd.DatetimeIndex(wall_clock(table["timestamp"]))
    days = local.normalize().nunique()
    labels = [clock_label(start) for start in table["timestamp"]]
    if days > 1:
        labels = [f"{clock:%a %d} {label}" for clock, label in zip(local, labels, strict=True)]
    chart = Chart("Start of the period, Madrid time", PRICE_UNIT, 320)
    chart.add_band(labels, table["q05"], table["q95"], "90% band", opacity=0.12)
    chart.add_band(labels, table["q25"], table["q75"], "50% band", opacity=0.22)
    for other, colour in zip(others, cycle(PALETTE[1:])):
        chart.add_line(labels, other["forecast"], MODELS.described(other["model"].iloc[0]), colour, width=1.5)
    name = MODELS.described(table["model"].iloc[0]) if others else "Forecast"
    chart.add_line(labels, table["forecast"], name, BLUE, width=2.5)
    if "actual" in table:
        chart.add_line(labels, table["actual"], "Auction", INK, width=1.5)
    return chart


def record_section(record: TrackRecord) -> Section:
    if record.daily.empty:
        return Section(
            "Price forecasts against the auction",
            ["No issued forecast has an auction result to be scored against yet."],
        )
    blocks: list[Block] = [_record_table(record)]
    if not record.expected:
        blocks.append("There is no backtest of this model to compare with: `vispera backtest` makes one.")
    last_day = record.daily["day"].iloc[-1]
    on_last_day = record.table["timestamp"].dt.tz_convert(MADRID).dt.date == last_day
    blocks += [
        _daily_errors_chart(record.daily),
        Folded(
            f"The latest scored day, {last_day:%A %d %B}, beside the auction's result",
            [price_curve(record.table[on_last_day])],
        ),
    ]
    return Section("Price forecasts against the auction", blocks)


def _subtitle(forecast: PriceForecast) -> str:
    model = MODELS.described(forecast.recipe.name)
    return f"Spanish day-ahead prices by {model}, from what was public at noon on the eve."


def _record_table(record: TrackRecord) -> PageTable:
    rows = [
        (KIND_NAMES[kind], len(days), *days[["mae", "naive_mae", "coverage_80"]].mean())
        for kind, days in record.daily.groupby("kind")
    ]
    if expected := record.expected:
        label = f"Backtest, {expected.first} to {expected.last}"
        rows.append((label, expected.days, expected.mae, expected.naive_mae, expected.coverage_80))
    columns = ["", "Days", "Mean error", "Error of repeating a past day", "Inside the 80% band, %"]
    return PageTable(
        pd.DataFrame(rows, columns=columns), f"Errors are mean absolute errors, in {PRICE_UNIT}."
    )


def _daily_errors_chart(daily: pd.DataFrame) -> Chart:
    chart = Chart("Delivery day", f"Mean error, {PRICE_UNIT}", 220, bars="overlaid")
    for kind, days in daily.groupby("kind"):
        colour = BLUE if kind == "live" else PALE_BLUE
        chart.add_bars(days["day"], days["mae"], KIND_NAMES[kind], colour)
    chart.add_line(daily["day"], daily["naive_mae"], "Repeating a past day", GREY, width=1.5)
    return chart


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
            f"{PRICE_UNIT}; repeating a past day: {days['naive_mae'].mean():.2f}",
        )
        for kind, days in record.daily.groupby("kind")
    ]


def _curve_section(
    title: str, forecasts: Sequence[PriceForecast], eve_prices: pd.Series | None = None
) -> Section:
    table = forecasts[0].table
    curve = price_curve(table, [other.table for other in forecasts[1:]])
    if eve_prices is not None and len(eve_prices):
        same_clock = _at_the_clock_times(eve_prices, table["timestamp"])
        curve.add_line(curve.marks[0].x, same_clock, "The day before's auction", INK, width=1.5, dash="dot")
    first = summarise(table)[0]
    extremes = (
        f"On {first.day:%A} the cheapest hour starts at {first.cheapest.label} ({first.cheapest.price:z.2f} "
        f"{PRICE_UNIT}), and the dearest at {first.dearest.label} ({first.dearest.price:z.2f})."
    )
    percents = {
        column: f"{level:.0%}" for column, level in zip(QUANTILE_COLUMNS, QUANTILE_LEVELS, strict=True)
    }
    periods = table[["forecast", *percents]].rename(columns={"forecast": "Forecast", **percents})
    periods.insert(0, "Start", [f"{t.tz_convert(MADRID):%d %b} {clock_label(t)}" for t in table["timestamp"]])
    caption = f"All {len(table)} periods in {PRICE_UNIT}, and the chance of a price below each figure"
    return Section(title, [curve, extremes, PageTable(periods, caption, folded=True)])


def _at_the_clock_times(prices: pd.Series, starts: pd.Series) -> pd.Series:
    """Another day's `prices` at the clock time of each of `starts`. The days may differ in length."""
    by_time = prices.groupby(pd.DatetimeIndex(wall_clock(prices.index)).time).mean()
    return by_time.reindex(pd.DatetimeIndex(wall_clock(starts)).time, method="ffill")


def _drivers_section(forecast: PriceForecast) -> Section:
    blocks: list[Block] = []
    if forecast.drivers:
        chart = Chart("Hour, Madrid time", f"Effect, {PRICE_UNIT}", 300)
        for label, effect in forecast.drivers.items():
            chart.add_bars(HOUR_LABELS, effect, f"{label} ({effect.mean():+z.1f})")
        blocks += [
            f"How far each input moves {forecast.last_origin:%A}'s prices, compared with the same forecast "
            "made with that input at its mean of the last seven days. The day's mean effect is in brackets.",
            chart,
        ]
    else:
        blocks.append("Past prices and the calendar alone: this forecast used no other input.")
    if len(forecast.weights) > 1:
        weights = ", ".join(
            f"{MODELS.described(name)} {weight:.0%}" for name, weight in forecast.weights.items()
        )
        blocks.append(f"The blend weighs its models by their recent errors: {weights}.")
    return Section("What drove the prices", blocks, folded=True)
