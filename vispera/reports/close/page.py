"""The close's page, and its lines in the terminal."""

import math
from pathlib import Path

import pandas as pd

from vispera.book.close.accounts import COST_COLUMNS
from vispera.book.close.engine import MonthClose
from vispera.core.wording import counted
from vispera.market.calendar import MADRID
from vispera.reports.charts import BLUE, GREY, ORANGE, PALE_GREY, Chart
from vispera.reports.close import tables
from vispera.reports.close.tables import heading, unit_of, word
from vispera.reports.page import Block, Headline, Page, PageLink, PageTable, Section
from vispera.reports.position.text import NOT_KNOWN, amount

CUSTOMERS_SHOWN, CUSTOMERS_FOLDED, CAUSES_SHOWN = 15, 200, 10
CUSTOMER_COLUMNS = ["mwh", "metered_pct", "cost_eur", "revenue_eur", "margin_eur", "margin_eur_mwh"]
MONTH_AMOUNTS = [
    "mwh",
    "metered_pct",
    "cost_eur",
    "revenue_eur",
    "margin_eur",
    "contracts_eur",
    "ancillary_known_pct",
]


def close_page(close: MonthClose, workbook: Path | None = None, *, names_customers: bool = True) -> Page:
    """Without customers, it may leave the home."""
    sections = [_changes(close, names_customers)] if close.earlier else []
    sections.append(_purchases(close, workbook))
    if names_customers:
        sections += [_customers(close), _causes(close)]
    sections += [_summary(close), _months(close)]
    subtitle = "The energy term alone, before electricity tax and VAT. It is no invoice."
    return Page(f"Close of {close.month.first:%B %Y}", subtitle, _headlines(close), sections)


def close_lines(close: MonthClose) -> list[str]:
    figures = [f"{each.label}: {each.value}; {each.detail}." for each in _headlines(close)]
    return [f"Close of {close.month}.", *figures, *([_change_sentence(close)] if close.earlier else [])]


def by_mwh(value: float) -> str:
    return NOT_KNOWN if math.isnan(value) else f"{value:,.2f} EUR/MWh"


def _headlines(close: MonthClose) -> list[Headline]:
    total = tables.with_derived(close.months).iloc[-1]
    priced = total["priced_mwh"] / total["mwh"] if total["mwh"] > 0 else 0
    margin = by_mwh(total["margin_eur_mwh"]) if priced else "no customer has a price"
    if 0 < priced < 1 - 1e-9:
        margin += f", on the {math.floor(100 * priced)}% of the energy that has a price"
    headlines = [Headline("Margin", amount(total["margin_eur"], "EUR", signed=True), margin)]
    if len(close.purchases.contracts):
        result = f"their result is {amount(total['contracts_eur'], 'EUR', signed=True)}"
        headlines.append(
            Headline("With contracts", amount(total["net_margin_eur"], "EUR", signed=True), result)
        )
    energy = NOT_KNOWN if math.isnan(total["mwh"]) else f"{total['mwh']:,.1f} MWh"
    return [
        *headlines,
        Headline("All-in cost", by_mwh(total["cost_eur_mwh"]), f"in all, {amount(total['cost_eur'], 'EUR')}"),
        Headline("Energy", energy, str(close.shares)),
    ]


def _change_sentence(close: MonthClose) -> str:
    assert close.earlier
    since = f"the close of {close.earlier.closed_at.tz_convert(MADRID):%Y-%m-%d %H:%M}"
    if not close.has_changed:
        return f"Nothing has changed since {since}."
    moves = []
    for key, decimals in (("margin_eur", 2), ("cost_eur", 2), ("mwh", 3)):
        before, now = (
            NOT_KNOWN if math.isnan(total[key]) else f"{total[key]:,.{decimals}f} {unit_of(key)}"
            for total in (close.earlier.total, close.total)
        )
        if before != now:
            moves.append(f"the {word(key).lower()} from {before} to {now}")
    causes = (
        f" What is different: {', '.join(close.earlier.changed_inputs)}."
        if close.earlier.changed_inputs
        else ""
    )
    return f"Changed since {since}: {'; '.join(moves) or 'neither margin, cost nor energy'}.{causes}"


def _changes(close: MonthClose, names_customers: bool) -> Section:
    assert close.earlier
    blocks: list[Block] = [_change_sentence(close)]
    keys = ["mwh", "metered_mwh", *COST_COLUMNS, "cost_eur", "revenue_eur", "margin_eur", "contracts_eur"]
    lines = _moved(close.earlier.total[keys], close.total[keys])
    if len(lines):
        blocks.append(PageTable(lines.rename(heading).rename_axis("Line").reset_index()))
    if names_customers and (before := close.earlier.customers) is not None:
        costs = _moved(before["cost_eur"], close.customers["cost_eur"])
        most = costs.sort_values("Change", key=abs, ascending=False, na_position="first").head(CAUSES_SHOWN)
        if len(most):
            caption = (
                f"The cost of {counted(len(costs), 'supply point')} changed: the largest changes, in EUR"
            )
            blocks.append(PageTable(most.rename_axis("Supply point").reset_index(), caption, folded=True))
    return Section("Since the last close", blocks)


def _moved(before: pd.Series, now: pd.Series) -> pd.DataFrame:
    both = pd.DataFrame({"Before": before, "Now": now}).dropna(how="all")
    both["Change"] = both["Now"] - both["Before"]
    return both[~(both["Change"].abs() < 0.005)]


def _purchases(close: MonthClose, workbook: Path | None) -> Section:
    days, contracts, scored = close.purchases.days, close.purchases.contracts, close.purchases.scored_days
    bids = days["basis"].value_counts()
    sent, issued = bids.get("sent", 0), bids.get("issued", 0)
    text = f"A bid is on record for {sent + issued} of the {len(days)} days."
    if issued:
        text += f" For {issued}, the one that was issued is taken as sent."
    if scored:
        extra = days["imbalance_eur"].sum()
        text += f" The imbalances of {counted(scored, 'day')} cost {extra:,.2f} EUR more than at day-ahead."
    if scored < len(days):
        text += f" The cost takes the allowance for the imbalances of {counted(len(days) - scored, 'day')}."
    lines = tables.purchases(close)
    caption = (
        "At busbars. What you pay is positive. Imbalances are from your own readings, not REE's statement."
    )
    blocks: list[Block] = [text, PageTable(_headed(lines[(lines[["mwh", "eur"]] != 0).any(axis=1)]), caption)]
    if len(contracts):
        caption = "A physical contract is paid in full; a financial one, by its difference from the market."
        blocks.append(PageTable(contracts.rename(columns=heading), caption))
    if (surplus_mwh := close.total["surplus_mwh"]) > 0:
        blocks.append(
            f"Roofs fed {surplus_mwh:,.1f} MWh, worth {amount(close.total['surplus_eur'], 'EUR')} at the "
            "market. The margin has neither that nor what customers are credited for it."
        )
    if workbook:
        blocks.append(PageLink("The workbook, with every day and every customer", workbook.name))
    return Section("What was bought", blocks)


def _customers(close: MonthClose) -> Section:
    customers = tables.with_derived(close.customers)
    losing = customers["margin_eur"][customers["margin_eur"] < 0]
    known = customers["margin_eur"].count()
    text = f"The margin is known for {known:,} of {counted(len(customers), 'supply point')}."
    if len(losing):
        text += f" {len(losing):,} lost money: {-losing.sum():,.0f} EUR in all."
    rows = _named(customers, CUSTOMER_COLUMNS)
    blocks: list[Block] = [text, PageTable(rows[:CUSTOMERS_SHOWN], "Worst first, with the energy at spot.")]
    if len(others := rows[CUSTOMERS_SHOWN:CUSTOMERS_FOLDED]):
        blocks.append(PageTable(others, f"The next {len(others)}", folded=True))
    return Section("Customers", blocks)


def _causes(close: MonthClose) -> Section:
    title, caused = "Who caused the imbalance cost", close.customers["caused_imbalance_eur"]
    if caused.isna().all():
        return Section(title, ["No scored bid of this month records its customers' forecasts."])
    rest = close.purchases.days["imbalance_eur"].sum() - caused.sum()
    text = (
        f"Errors in the customers' forecasts account for {caused.sum():,.0f} EUR. The other {rest:,.0f} come "
        "from rounding, surplus, adjustments, the forecast's shape and changes to the bid. A customer who "
        "erred against the rest lessened the cost. The margins above share the whole cost by energy."
    )
    worst = close.customers.nlargest(CAUSES_SHOWN, "caused_imbalance_eur")
    return Section(title, [text, PageTable(_named(worst, ["mwh", "caused_imbalance_eur"]))])


def _summary(close: MonthClose) -> Section:
    return Section(
        "From cost to margin", [PageTable(_headed(tables.summary(close.total)), "For each MWh at the meter.")]
    )


def _months(close: MonthClose) -> Section:
    months = tables.with_derived(close.months).rename(lambda first: f"{first:%Y-%m}")
    each_mwh = months[[*COST_COLUMNS, "cost_eur"]].div(months["mwh"].where(months["mwh"] > 0), axis=0)
    chart, whole = Chart("Month", "Cost (EUR/MWh)"), each_mwh.where(each_mwh["cost_eur"].notna(), axis=0)
    drawn = {"market_eur": BLUE, "ancillary_eur": ORANGE, "tolls_eur": GREY}
    for key, colour in drawn.items():
        chart.add_bars(months.index, whole[key], word(key), colour)
    others = whole["cost_eur"] - whole[list(drawn)].sum(axis=1)
    chart.add_bars(months.index, others, "Losses and the rest", PALE_GREY)
    amounts = months[MONTH_AMOUNTS].round().astype("Int64").rename(columns=heading)
    rates = each_mwh.assign(margin_eur=months["margin_eur_mwh"]).rename(columns=word)
    caption = "Each as it would close today. Where a figure is empty, that month's close says why."
    blocks: list[Block] = [
        chart,
        PageTable(amounts.rename_axis("Month").reset_index(), caption),
        PageTable(rates.rename_axis("Month").reset_index(), "Every cost, in EUR/MWh", folded=True),
    ]
    return Section("Month by month", blocks)


def _headed(lines: pd.DataFrame) -> pd.DataFrame:
    return lines.rename(word).reset_index().rename(columns=heading)


def _named(customers: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    named = ["name"] if (customers["name"] != "").any() else []
    return customers[[*named, *columns]].reset_index().rename(columns=heading)
