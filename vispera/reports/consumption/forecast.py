"""The page of tomorrow's consumption and bid. Only `named` pages show supply points."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from vispera.consumption.forecasting.day_ahead import DayAhead
from vispera.consumption.forecasting.notices import counted
from vispera.consumption.forecasting.quantiles import ERROR_DAYS
from vispera.consumption.forecasting.result import Forecasts
from vispera.market.calendar import MADRID
from vispera.market.tariffs import STANDARD_LOSSES_CONFIRMED_TO
from vispera.reports.charts import BLUE, GREEN, GREY, INK, ORANGE, add_band, add_line, chart
from vispera.reports.page import Block, Headline, Page, Section, Table

MAX_POINTS_SHOWN = 2000
FIT_HEADINGS = {"r_squared": "R²", "f": "F", "regressors": "Regressors kept", "hours": "Hours fitted"}


def forecast_lines(result: DayAhead) -> list[str]:
    """The result in the terminal."""
    points = counted(result.supplied, "supply point")
    return [
        *(
            f"Consumption on {result.day} ({model}): {result.kwh(model):,.1f} kWh, {points}."
            for model in result.totals
        ),
        f"Bid ({_basis(result)}): {result.bid_mwh:,.2f} MWh with losses, "
        f"from {result.bid['mw'].min():,.1f} to {result.bid['mw'].max():,.1f} MW.",
    ]


def forecast_page(result: DayAhead, *, named: bool) -> Page:
    peak = result.totals[result.model]["forecast"]
    headlines = [
        Headline("Bid", f"{result.bid_mwh:,.2f} MWh", f"{_basis(result)}, with losses"),
        Headline("Use at the meters", f"{result.kwh():,.0f} kWh", counted(result.supplied, "supply point")),
        Headline("Peak", f"{peak.max():,.1f} kW", f"from {peak.idxmax().tz_convert(MADRID):%H:%M}"),
    ]
    if not np.isnan(error := result.recent_error_pct()):
        headlines.append(Headline("Recent error", f"{error:.1f}%", f"of use, last {ERROR_DAYS} known days"))
    sections = [bid_section(result), *_recent(result), *fit_sections(result.forecasts)]
    if named:
        sections.append(
            points_section(result.points.set_axis(["Forecast, kWh", "Note"], axis=1), result.forecasts)
        )
    return Page(
        f"Consumption and bid for {result.day:%A} {result.day}",
        "As of noon on the eve.",
        headlines,
        sections,
    )


def bid_section(result: DayAhead) -> Section:
    """The curve and the bid; also part of the daily page."""
    bid, settings = result.bid, result.forecasts.portfolio.settings
    table = {
        "Period": bid["period"],
        "From": _clock(bid["timestamp"]),
        "Bid, MW": bid["mw"].map("{:.1f}".format),
    }
    blocks: list[Block] = [
        _day_chart(result),
        f"The customers are expected to use {result.kwh():,.0f} kWh. With each tariff's losses, and "
        f"rounded to 0.1 MW, the bid is {result.bid_mwh:,.2f} MWh.",
    ]
    if result.level is not None:
        chosen = "The bid uses it." if result.bids_least_cost else "--least-cost bids it."
        blocks.append(
            f"At recent imbalance prices the cheapest quantile to bid is {result.level:.0%}. {chosen}"
        )
    if result.day > STANDARD_LOSSES_CONFIRMED_TO and not settings.losses:
        blocks.append(
            f"The loss coefficients are those in force to {STANDARD_LOSSES_CONFIRMED_TO}; "
            "set losses if they have changed."
        )
    frame = pd.DataFrame(table | {"Before rounding, MW": bid["unrounded_mw"]})
    return Section(
        "Consumption and bid", [*blocks, Table(frame, "The bid by auction period", 3, folded=True)]
    )


def fit_sections(forecasts: Forecasts) -> list[Section]:
    """R², F and what was kept of the portfolio's last regression."""
    rolled = forecasts.rolled.get("regression")
    if rolled is None or (terms := rolled.fit.terms) is None:
        return []
    figures = rolled.fit.figures
    by_driver = (
        terms.iloc[1:].groupby("driver", sort=False).size().rename("Regressors kept").rename_axis("Driver")
    )
    text = (
        f"Fitted as of {forecasts.last.replace(day=1)} on {figures['hours']:,} hours: "
        f"R² {figures['r_squared']:.3f}, F {figures['f']:,.1f}, "
        f"and {figures['regressors']} of 574 regressors kept."
    )
    kept = Table(
        terms.set_axis(["Driver", "Wave", "Coefficient", "t"], axis=1), "Every regressor kept", 5, folded=True
    )
    return [Section("The portfolio's regression", [text, Table(by_driver.reset_index()), kept])]


def points_section(table: pd.DataFrame, forecasts: Forecasts) -> Section:
    """`table` is indexed by supply point, largest first."""
    blocks: list[Block] = [
        "Supply-point codes are personal data: mind who gets this page.",
        _by_point(table, "Each supply point, largest first", 2),
    ]
    rolled = forecasts.rolled.get("regression")
    if rolled is not None and (fits := rolled.fit.by_point) is not None:
        named = fits.set_axis(forecasts.portfolio.points[fits.index]).rename(columns=FIT_HEADINGS)
        blocks.append(_by_point(named, "Each supply point's regression", 3))
    return Section("Supply points", blocks)


def _by_point(table: pd.DataFrame, caption: str, decimals: int) -> Table:
    if len(table) > MAX_POINTS_SHOWN:
        caption += f" ({MAX_POINTS_SHOWN:,} of {len(table):,})"
    shown = table.head(MAX_POINTS_SHOWN).rename_axis("Supply point").reset_index()
    return Table(shown, caption, decimals, folded=len(shown) > 20)


def _basis(result: DayAhead) -> str:
    return f"{result.model}, {result.level:.0%} quantile" if result.bids_least_cost else result.model


def _clock(instants: pd.Series) -> pd.Series:
    """Madrid time, with a mark on the second pass of autumn's repeated hour."""
    clock = instants.dt.tz_convert(MADRID).dt.strftime("%H:%M")
    return clock.mask(clock.duplicated(), clock + " (again)")


def _day_chart(result: DayAhead) -> go.Figure:
    total = result.totals[result.model]
    hours = _clock(total.index.to_series())
    figure = chart("Hour from, Madrid time", "kWh")
    if total["q10"].notna().all():
        add_band(figure, hours, total["q10"], total["q90"], "80% band")
    for model, other in result.totals.items():
        add_line(figure, hours, other["forecast"], model, BLUE if model == result.model else None)
    bid_kwh = 1000 * result.bid.groupby(result.bid["timestamp"].dt.floor("h"))["mw"].mean()
    add_line(figure, hours, bid_kwh, "bid, with losses", INK, dash="dot", shape="hvh")
    return figure.update_layout(colorway=[ORANGE, GREY, GREEN], xaxis={"type": "category", "dtick": 2})


def _recent(result: DayAhead) -> list[Section]:
    recent = result.recent()
    if recent["actual"].isna().all():
        return []
    figure = chart("Madrid time", "kWh")
    add_line(figure, recent.index, recent["actual"], "metered", INK, width=1.2)
    add_line(figure, recent.index, recent["forecast"], result.model, BLUE, width=1.2)
    blocks: list[Block] = [
        "Each day as it would have been forecast on its eve. The band comes from these errors.",
        figure,
    ]
    if len(result.totals) > 1:
        rows = [(model, result.kwh(model), result.recent_error_pct(model)) for model in result.totals]
        blocks.append(Table(pd.DataFrame(rows, columns=["Model", f"{result.day}, kWh", "Recent error, %"])))
    return [Section(f"The last {ERROR_DAYS} known days", blocks)]
