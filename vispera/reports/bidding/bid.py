"""The bid on a page."""

from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go

from vispera.consumption.bidding.bid import Bid
from vispera.market.tariffs import STANDARD_LOSSES_CONFIRMED_TO
from vispera.reports.bidding.text import bid_basis
from vispera.reports.charts import INK, add_line
from vispera.reports.consumption.forecast import clock_labels, day_chart, forecast_page
from vispera.reports.page import Block, Headline, Page, Section, Table


def bid_page(bid: Bid, *, with_points: bool) -> Page:
    """The forecast's page, with the bid at its top."""
    page = forecast_page(bid.forecast, with_points=with_points)
    headline = Headline("Bid", f"{bid.mwh:,.2f} MWh", f"{bid_basis(bid)}, with losses")
    return replace(
        page,
        title=f"Consumption and bid for {bid.day:%A} {bid.day}",
        headlines=[headline, *page.headlines],
        sections=[bid_section(bid), *page.sections],
    )


def bid_section(bid: Bid) -> Section:
    """The day's curve and the bid; also part of the daily page."""
    blocks: list[Block] = [
        _chart(bid),
        f"The customers are expected to use {bid.forecast.kwh():,.0f} kWh. With each tariff's losses, and "
        f"rounded to 0.1 MW, the bid is {bid.mwh:,.2f} MWh.",
    ]
    if bid.least_cost_level is not None:
        chosen = "The bid uses it." if bid.is_least_cost else "--least-cost bids it."
        blocks.append(
            f"At recent imbalance prices the cheapest quantile to bid is {bid.least_cost_level:.0%}. {chosen}"
        )
    if bid.day > STANDARD_LOSSES_CONFIRMED_TO and not bid.settings.losses:
        blocks.append(
            f"The loss coefficients are those in force to {STANDARD_LOSSES_CONFIRMED_TO}; "
            "set losses if they have changed."
        )
    return Section("Consumption and bid", [*blocks, _periods_table(bid)])


def _chart(bid: Bid) -> go.Figure:
    figure = day_chart(bid.forecast)
    hourly_kwh = 1000 * bid.table.groupby(bid.table["timestamp"].dt.floor("h"))["mw"].mean()
    hours = clock_labels(hourly_kwh.index.to_series())
    add_line(figure, hours, hourly_kwh, "bid, with losses", INK, dash="dot", shape="hvh")
    return figure


def _periods_table(bid: Bid) -> Table:
    columns = {
        "Period": bid.table["period"],
        "From": clock_labels(bid.table["timestamp"]),
        "Bid, MW": bid.table["mw"].map("{:.1f}".format),
        "Before rounding, MW": bid.table["unrounded_mw"],
    }
    return Table(pd.DataFrame(columns), "The bid by auction period", decimals=3, folded=True)
