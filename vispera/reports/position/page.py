"""The open position, for the weekly look at the book."""

import math

import pandas as pd

from vispera.book.position import SCENARIOS, OpenPosition
from vispera.reports.charts import BLUE, GREEN, GREY, INK, PALE_GREY, Chart
from vispera.reports.page import Block, Headline, Page, PageTable, Section
from vispera.reports.position import text
from vispera.reports.position.text import amount

MONTHS_DRAWN = 25
CONTRACT_HEADINGS = {
    "name": "Contract",
    "delivery": "Delivery",
    "profile": "Profile",
    "settlement": "Settlement",
    "mw": "MW",
    "price": "Price (EUR/MWh)",
    "market_price": "Market (EUR/MWh)",
    "delivered_mwh": "Delivered (MWh)",
    "remaining_mwh": "Remaining (MWh)",
    "delivered_eur": "Gain so far (EUR)",
    "remaining_eur": "Value of the rest (EUR)",
    "value_eur": "Value in all (EUR)",
}
MAIN_COLUMNS = ("name", "delivery", "mw", "price", "delivered_mwh", "remaining_mwh", "value_eur")


def position_page(position: OpenPosition, *, names_customers: bool = True) -> Page:
    quotes = f"quotes of {position.quotes_date}" if position.quotes_date else "no forward quotes"
    subtitle = f"{text.exposure_sentence(position)} As known at noon on {position.day}, with {quotes}."
    ending = [_ending_terms(position, names_customers)] if len(position.ending_terms) else []
    rest = [section(position) for section in (_contracts, _week, _year, _assumptions)]
    return Page("Open position", subtitle, _headlines(position), [_months(position), *ending, *rest])


def _headlines(position: OpenPosition) -> list[Headline]:
    exposed = position.exposed_mwh
    share = f" ({position.hedged_mwh / exposed:.0%})" if exposed > 0 else ""
    moved = amount(position.change.market_eur, "EUR", signed=True)
    headlines = [
        Headline("Sold at a fixed price", amount(exposed, "MWh"), f"up to {position.outlook.last:%B %Y}"),
        Headline("Open", amount(position.open_mwh, "MWh"), f"hedged: {position.hedged_mwh:,.0f} MWh{share}"),
        Headline(
            "Value of the contracts", amount(position.value_eur, "EUR", signed=True), f"this week: {moved}"
        ),
    ]
    if math.isfinite(position.margin_eur):
        worst = f"in the worst {text.TAIL}: {amount(position.worst_margin_eur, 'EUR')}"
        if position.priced_share < 1 - text.ROUNDING:
            worst += f"; on the {math.floor(100 * position.priced_share)}% of the energy that has a price"
        headlines.append(Headline("Expected margin", amount(position.margin_eur, "EUR"), worst))
    elif risk := position.risk:
        extra = amount(risk.loss_eur, "EUR", signed=True)
        detail = f"with spot at {risk.worst_spot_price:.0f} EUR/MWh instead of {risk.spot_price:.0f}"
        headlines.append(Headline(f"Extra cost in the worst {text.TAIL}", extra, detail))
    return headlines


def _ending_terms(position: OpenPosition, names_customers: bool) -> Section:
    headings = {"fixed_until": "Fixed until", "line": "Line in the register", "year_mwh": "A year (MWh)"}
    if names_customers:
        headings = {"name": "Customer", "supply_point": "Supply point"} | headings
    rows = position.ending_terms[list(headings)].rename(columns=headings)
    table = PageTable(rows, "Each one", decimals=1, folded=len(rows) > text.MONTHS_SHOWN)
    advice = "Once a price is renewed, enter it in the register, and the hedge will cover it."
    return Section("Fixed prices that end soon", [f"{text.ending_sentence(position)} {advice}", table])


def _months(position: OpenPosition) -> Section:
    rows = text.month_rows(position)
    drawn = rows.head(MONTHS_DRAWN)
    chart = Chart("Month", "Energy (MWh)")
    chart.add_bars(drawn["Month"], drawn["Hedged (MWh)"], "Hedged", GREEN)
    chart.add_bars(drawn["Month"], drawn["Open (MWh)"], "Open", PALE_GREY)
    chart.add_line(drawn["Month"], drawn["Fixed (MWh)"], "Sold at a fixed price", INK)
    if not drawn["Demand (MWh)"].equals(drawn["Fixed (MWh)"]):
        chart.add_line(drawn["Month"], drawn["Demand (MWh)"], "All demand", GREY, dash="dot")
    caption = "Whole months. The value is the contracts' energy times the market's price less theirs."
    if position.risk and "Margin (EUR)" in rows:
        caption += " The margin includes it. Each month's worst margin is its own, so they do not add up."
    summary = f"{text.cover_sentence(position)} {text.risk_sentence(position)}"
    table = _with_whole_numbers(rows)
    blocks: list[Block] = [summary, text.margin_sentence(position), chart]
    blocks.append(PageTable(table.head(text.MONTHS_SHOWN), caption))
    blocks += filter(None, [text.old_quote_sentence(position)])
    if len(later := table.iloc[text.MONTHS_SHOWN :]):
        blocks.append(PageTable(later, "Later months", folded=True))
    return Section("By month", blocks)


def _contracts(position: OpenPosition) -> Section:
    contracts = position.contracts
    if contracts.empty:
        return Section("By contract", ["No contract delivers this year or later."])
    rows = _with_whole_numbers(contracts[list(CONTRACT_HEADINGS)].rename(columns=CONTRACT_HEADINGS))
    blocks: list[Block] = [
        PageTable(
            rows[[CONTRACT_HEADINGS[key] for key in MAIN_COLUMNS]], "A sale has negative MW and energy."
        ),
        PageTable(rows, "Each contract in full", folded=True),
    ]
    return Section("By contract", blocks)


def _week(position: OpenPosition) -> Section:
    now, before = position.months.head(MONTHS_DRAWN), position.months_before.head(MONTHS_DRAWN)
    months = text.month_rows(position)["Month"].head(MONTHS_DRAWN)
    names = {
        "demand_mwh": "Demand (MWh)",
        "exposed_mwh": "Fixed (MWh)",
        "hedged_mwh": "Hedged (MWh)",
        "open_mwh": "Open (MWh)",
        "forward_price": "Price (EUR/MWh)",
        "mtm_eur": "Value (EUR)",
    }
    changes = pd.DataFrame({"Month": months} | {name: now[key] - before[key] for key, name in names.items()})
    blocks: list[Block] = [text.change_sentence(position)]
    if position.quotes_date:
        chart = Chart("Month", "Forward price (EUR/MWh)", height=300)
        chart.add_line(months, before["forward_price"], "A week ago", GREY)
        chart.add_line(months, now["forward_price"], "Now", BLUE)
        blocks.append(chart)
    blocks.append(PageTable(_with_whole_numbers(changes), "The changes by month", folded=True))
    return Section("Since last week", blocks)


def _year(position: OpenPosition) -> Section:
    return Section("Year to date", [text.year_sentence(position)])


def _assumptions(position: OpenPosition) -> Section:
    rows = {
        "Demand": position.demand.description if position.demand else text.NOT_KNOWN,
        "Network losses": "included, by tariff and with REE's factor K: contracts deliver at busbars",
        "Market price": f"spot up to {position.day}, then the forward curve, by the hours of the last year",
        "Margin": "on the energy term, after all costs of supply; surplus earns what the customer is paid",
        "Worst case": f"the costliest {text.TAIL} of {SCENARIOS:,} price scenarios, with demand as forecast",
        "New contracts": "those whose trade date is in the last seven days",
    }
    table = pd.DataFrame(rows.items(), columns=["Assumption", "Here"])
    return Section("What it rests on", [PageTable(table)], folded=True)


def _with_whole_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Energies, amounts and shares lose their decimals; prices and MW keep them."""
    whole = [name for name in table if name.endswith(("(MWh)", "(EUR)", "(%)"))]
    return table.assign(**{name: table[name].round().astype("Int64") for name in whole})
