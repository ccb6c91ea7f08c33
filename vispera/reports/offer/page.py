"""The offer's page for the analyst, and its lines in the terminal."""

import math
from pathlib import Path

import pandas as pd

from vispera.book.offer.engine import RECENT_MONTHS, Offer
from vispera.reports.charts import BLUE, Chart
from vispera.reports.close.page import by_mwh
from vispera.reports.close.tables import COST_NAMES
from vispera.reports.page import Block, Headline, Page, PageLink, PageTable, Section
from vispera.reports.position.text import amount

MARKET_MOVE = 10  # EUR/MWh
PERIOD_HEADINGS = {
    "mwh": "Energy (MWh)",
    "price_eur_mwh": "Price (EUR/MWh)",
    "price_without_tolls_eur_mwh": "Without tolls (EUR/MWh)",
}
MONTH_HEADINGS = {
    "mwh": "At the meter (MWh)",
    "busbar_mwh": "To buy (MWh)",
    "forward_price": "Baseload (EUR/MWh)",
    "market_price": "Its own hours (EUR/MWh)",
}
LINES = {name: english for name, (english, _) in COST_NAMES.items()} | {
    "market": "Forward market",
    "margin": "Margin",
    "price_eur_mwh": "Price",
}


def offer_page(offer: Offer, sheet: Path | None = None) -> Page:
    total, request = offer.total, offer.request
    quotes = f"quotes of {offer.quotes_date}" if offer.quotes_date else "no forward quotes"
    subtitle = f"{_supply(offer)}. Priced at noon on {request.day}, with {quotes}."
    headlines = [
        Headline(
            "Price",
            by_mwh(total["price_eur_mwh"]),
            f"without tolls, {by_mwh(total['price_without_tolls_eur_mwh'])}",
        ),
        Headline(
            "Margin", amount(total["margin"] * total["mwh"], "EUR", signed=True), by_mwh(total["margin"])
        ),
        Headline(
            "To buy", f"{offer.months['busbar_mwh'].sum():,.1f} MWh", f"for {total['mwh']:,.1f} at the meter"
        ),
    ]
    prices: list[Block] = [PageTable(_periods(offer), f"The energy is from {offer.use.description}.")]
    if sheet:
        prices.append(PageLink("The customer's sheet, in Spanish", sheet.name))
    build_up = offer.periods[list(LINES)].rename(columns=LINES).T.rename_axis("EUR/MWh").reset_index()
    sections = [
        Section("Price by period", prices),
        Section("What the price does not cover", _not_covered(offer)),
        Section("How it is built", [PageTable(build_up)]),
        _to_buy(offer),
    ]
    return Page(f"Offer {offer.reference}", subtitle, headlines, sections)


def offer_lines(offer: Offer) -> list[str]:
    table = _periods(offer).to_string(index=False, float_format="{:,.2f}".format, na_rep="-")
    return [f"Offer {offer.reference}: {_supply(offer)}.", *table.splitlines(), _ancillary_sentence(offer)]


def _supply(offer: Offer) -> str:
    return f"{offer.request.tariff.upper()}, from {offer.request.days.first} to {offer.request.days.last}"


def _periods(offer: Offer) -> pd.DataFrame:
    return offer.output().rename(columns={"period": "Period", **PERIOD_HEADINGS})


def _ancillary_sentence(offer: Offer) -> str:
    total = offer.total
    text = f"Ancillary services cannot be hedged. The price takes {by_mwh(total['ancillary'])} for them."
    if math.isnan(recent := offer.price_at_recent_ancillary):
        return text
    return (
        f"{text} At the {by_mwh(offer.recent_ancillary)} of the last {RECENT_MONTHS} months, it would be "
        f"{by_mwh(recent)} instead of {total['price_eur_mwh']:.2f}."
    )


def _not_covered(offer: Offer) -> list[Block]:
    total, to_buy = offer.total, offer.months["busbar_mwh"].sum()
    market = (
        f"The market, until you buy the energy forward. Each rise of {MARKET_MOVE} EUR/MWh costs "
        f"{MARKET_MOVE * to_buy:,.0f} EUR"
    )
    if total["margin"] > 0:
        market += f", and a rise of {total['margin'] * total['mwh'] / to_buy:.1f} takes the whole margin"
    return [
        f"{market}.",
        f"{_ancillary_sentence(offer)} In 2024 and 2025 they kept rising beyond the year before: set "
        "`costs.ancillary_uplift`, or settle them apart in the contract.",
        "A change in the prospect's volume or hours, or in the shape of prices within a month."
        + ("" if offer.use.source == "curve" else " Its curve would show its hours better than a profile."),
        "New regulated rates, and the surplus of a roof. Electricity tax, VAT, meter rent, the social bond, "
        "reactive energy and excess power are for the invoice.",
    ]


def _to_buy(offer: Offer) -> Section:
    months = offer.months.rename(lambda first: f"{first:%Y-%m}")
    chart = Chart("Month", "To buy (MWh)", height=220)
    chart.add_bars(months.index, months["busbar_mwh"], "", BLUE)
    table = months.rename(columns=MONTH_HEADINGS).rename_axis("Month").reset_index()
    return Section("What to buy", [chart, PageTable(table, "What is bought includes the network's losses.")])
