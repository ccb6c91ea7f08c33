"""The open position, for the weekly look at the book."""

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


def position_page(position: OpenPosition) -> Page:
    quotes = f"quotes of {position.quotes_date}" if position.quotes_date else "no forward quotes"
    subtitle = f"As known at noon on {position.day}, with {quotes}."
    sections = [_months, _contracts, _week, _year, _assumptions]
    return Page("Open position", subtitle, _headlines(position), [section(position) for section in sections])


def _headlines(position: OpenPosition) -> list[Headline]:
    until = f"to the end of {position.outlook.last:%B %Y}"
    share = f"{position.hedged_mwh / position.demand_mwh:.0%} of demand, " if position.demand_mwh > 0 else ""
    moved = amount(position.change.market_eur, "EUR", signed=True)
    headlines = [
        Headline("Open", amount(position.open_mwh, "MWh"), until),
        Headline("Hedged", amount(position.hedged_mwh, "MWh"), f"{share}{until}"),
        Headline(
            "Value of the contracts", amount(position.value_eur, "EUR", signed=True), f"this week: {moved}"
        ),
    ]
    if risk := position.risk:
        extra = amount(risk.worst_eur - risk.expected_eur, "EUR", signed=True)
        detail = f"with spot at {risk.worst_spot_price:.0f} EUR/MWh instead of {risk.spot_price:.0f}"
        headlines.append(Headline(f"Extra cost in the worst {text.TAIL}", extra, detail))
    return headlines


def _months(position: OpenPosition) -> Section:
    rows = text.month_rows(position)
    drawn = rows.head(MONTHS_DRAWN)
    chart = Chart("Month", "Energy (MWh)")
    chart.add_bars(drawn["Month"], drawn["Hedged (MWh)"], "Hedged", GREEN)
    chart.add_bars(drawn["Month"], drawn["Open (MWh)"], "Open", PALE_GREY)
    chart.add_line(drawn["Month"], drawn["Demand (MWh)"], "Demand", INK)
    caption = "Whole months. The value is the contracts' energy times the market's price less theirs."
    summary = f"{text.cover_sentence(position)} {text.risk_sentence(position)}"
    table = _with_whole_numbers(rows)
    blocks: list[Block] = [summary, chart, PageTable(table.head(text.MONTHS_SHOWN), caption)]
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
    is_shaped = (contracts["profile"] != "baseload") & (contracts["remaining_mwh"] != 0)
    if position.risk and is_shaped.any():
        blocks.append(
            "Peak and solar energy is valued at the baseload curve, as that is what is quoted. At the usual "
            f"prices of their hours, the value up to {position.outlook.last} would change by "
            f"{amount(position.risk.shape_eur, 'EUR', signed=True)}."
        )
    return Section("By contract", blocks)


def _week(position: OpenPosition) -> Section:
    now, before = position.months.head(MONTHS_DRAWN), position.months_before.head(MONTHS_DRAWN)
    months = text.month_rows(position)["Month"].head(MONTHS_DRAWN)
    names = {
        "demand_mwh": "Demand (MWh)",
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
        "Network losses": "included, by each customer's tariff: contracts deliver at busbars",
        "Market price": f"spot up to {position.day}, and the baseload forward curve after it",
        "Worst case": f"the costliest {text.TAIL} of {SCENARIOS:,} price scenarios, with demand as forecast",
        "New contracts": "those whose trade date is in the last seven days",
    }
    table = pd.DataFrame(rows.items(), columns=["Assumption", "Here"])
    return Section("What it rests on", [PageTable(table)], folded=True)


def _with_whole_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Energies, amounts and shares lose their decimals; prices and MW keep them."""
    whole = [name for name in table if name.endswith(("(MWh)", "(EUR)", "(%)"))]
    return table.assign(**{name: table[name].round().astype("Int64") for name in whole})
