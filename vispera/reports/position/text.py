"""The position in the terminal, and the sentences that the report shares with it."""

import math

import pandas as pd

from vispera.book.margin import SOON
from vispera.book.position import CONFIDENCE, OpenPosition
from vispera.core.wording import counted
from vispera.reports.hedge.text import fixed_price_sentence

MONTHS_SHOWN = 13  # the month under way and the next twelve
ROUNDING = 1e-6
NOT_KNOWN = "not known"
TAIL = f"{1 - CONFIDENCE:.0%}"


def position_lines(position: OpenPosition) -> list[str]:
    rows = month_rows(position).head(MONTHS_SHOWN)
    formats = {name: "{:,.2f}".format if "/MWh" in name else _whole for name in rows.columns[1:]}
    return [
        f"Position at noon on {position.day}.",
        exposure_sentence(position),
        *rows.to_string(index=False, formatters=formats, na_rep="-").splitlines(),
        cover_sentence(position),
        f"Value of the energy still to be delivered: {amount(position.value_eur, 'EUR', signed=True)}.",
        *([risk_sentence(position)] if position.risk else []),
        margin_sentence(position),
        *filter(None, [ending_sentence(position), old_quote_sentence(position)]),
        year_sentence(position),
        change_sentence(position),
    ]


def month_rows(position: OpenPosition) -> pd.DataFrame:
    """The margin's columns are left out while no customer has a price."""
    months = position.months
    exposed, margin = months["exposed_mwh"], months["margin_eur"]
    columns = {
        "Month": [f"{month:%Y-%m}" for month in months["month"]],
        "Demand (MWh)": months["demand_mwh"],
        "Fixed (MWh)": exposed,
        "Hedged (MWh)": months["hedged_mwh"],
        "Open (MWh)": months["open_mwh"],
        "Hedged (%)": 100 * months["hedged_mwh"] / exposed.where(exposed > 0),
        "Price (EUR/MWh)": months["forward_price"],
        "Value (EUR)": months["mtm_eur"],
    }
    if margin.notna().any():
        columns["Margin (EUR)"] = margin
    if margin.notna().any() and position.risk:
        columns[f"Worst {TAIL} (EUR)"] = margin - months["month"].map(position.risk.loss_by_month)
    return pd.DataFrame(columns)


def exposure_sentence(position: OpenPosition) -> str:
    if math.isnan(position.demand_mwh):
        return f"The demand is {NOT_KNOWN}."
    sold = fixed_price_sentence(position.demand_mwh, position.exposed_mwh, position.unstated_mwh)
    return f"From {position.outlook.first} to {position.outlook.last}: {sold}"


def cover_sentence(position: OpenPosition) -> str:
    hedged = f"Up to {position.outlook.last}, contracts deliver {amount(position.hedged_mwh, 'MWh')}"
    if math.isnan(position.open_mwh):
        return f"{hedged}."
    rest = "are open" if position.open_mwh >= 0 else "are bought beyond what is sold at a fixed price"
    return f"{hedged}, so {abs(position.open_mwh):,.0f} MWh {rest}."


def margin_sentence(position: OpenPosition) -> str:
    if not position.priced_share > 0:
        return f"The margin is {NOT_KNOWN}: give the customers' prices or fees in the register."
    text = f"The expected margin up to {position.outlook.last} is {amount(position.margin_eur, 'EUR')}"
    if math.isfinite(position.worst_margin_eur):
        text += f", and {amount(position.worst_margin_eur, 'EUR')} in the worst {TAIL}"
    if (unpriced := 1 - position.priced_share) > ROUNDING:
        return f"{text}. It counts nothing on {unpriced:.1%} of the energy, which has no price or fee."
    return f"{text}."


def ending_sentence(position: OpenPosition) -> str:
    if (terms := position.ending_terms).empty:
        return ""
    return (
        f"Ending within {SOON.days} days: {counted(len(terms), 'fixed price')}, of "
        f"{amount(terms['year_mwh'].sum(min_count=1), 'MWh')} a year. That energy then counts as indexed."
    )


def old_quote_sentence(position: OpenPosition) -> str:
    if not (rest := position.rest_of_month) or math.isnan(rest.price):
        return ""
    text = (
        f"The rest of {rest.days.last:%B} is valued at {rest.price:.2f} EUR/MWh, from the quotes of "
        f"{rest.quoted_on}, {counted((position.day - rest.quoted_on).days, 'day')} ago."
    )
    if math.isnan(rest.recent_spot):
        return text
    change = amount(rest.hedged_mwh * (rest.recent_spot - rest.price), "EUR", signed=True)
    return f"{text} Last week's spot was {rest.recent_spot:.2f}, which would change the value by {change}."


def risk_sentence(position: OpenPosition) -> str:
    if not (risk := position.risk):
        return f"The worst case is {NOT_KNOWN}."
    return (
        f"At spot, the open energy should cost {risk.expected_eur:,.0f} EUR, and {risk.worst_eur:,.0f} in "
        f"the worst {TAIL} of scenarios, in which spot averages {risk.worst_spot_price:.0f} EUR/MWh instead "
        f"of {risk.spot_price:.0f}."
    )


def year_sentence(position: OpenPosition) -> str:
    year = position.year_to_date
    text = f"So far in {position.day.year}, contracts delivered {amount(year.hedged_mwh, 'MWh')}"
    if year.contracts_gain_eur and not math.isnan(year.contracts_gain_eur):
        outcome = "saved" if year.contracts_gain_eur >= 0 else "lost"
        text += f" and {outcome} {abs(year.contracts_gain_eur):,.0f} EUR against spot"
    if not (year.demand_mwh > 0 and math.isfinite(year.cost_eur)):
        return f"{text}."
    return (
        f"{text}. The demand of {year.demand_mwh:,.0f} MWh cost {year.cost_eur / year.demand_mwh:.2f} "
        f"EUR/MWh, and would have cost {year.spot_cost_eur / year.demand_mwh:.2f} at spot."
    )


def change_sentence(position: OpenPosition) -> str:
    change = position.change
    figures = [
        ("the market's price", change.price, f"{change.price:+.2f} EUR/MWh"),
        (
            "the value of the contracts then held",
            change.market_eur,
            amount(change.market_eur, "EUR", signed=True),
        ),
        ("demand", change.demand_mwh, amount(change.demand_mwh, "MWh", signed=True)),
    ]
    parts = [f"{name} {text}" for name, value, text in figures if math.isfinite(value)]
    trades = "no new contract"
    if change.trades:
        energy, value = (
            amount(change.trades_mwh, "MWh", signed=True),
            amount(change.trades_eur, "EUR", signed=True),
        )
        trades = f"{counted(change.trades, 'new contract')} ({energy}; value {value})"
    return f"Since last week: {'; '.join([*parts, trades])}."


def amount(value: float, unit: str, *, signed: bool = False) -> str:
    return NOT_KNOWN if math.isnan(value) else f"{round(value):{'+' if signed else ''},} {unit}"


def _whole(value: float) -> str:
    return f"{round(value):,}"
