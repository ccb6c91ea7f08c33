"""The position in the terminal, and the sentences that the report shares with it."""

import math

import pandas as pd

from vispera.book.position import CONFIDENCE, OpenPosition
from vispera.core.wording import counted

MONTHS_SHOWN = 13  # the month under way and the next twelve
NOT_KNOWN = "not known"
TAIL = f"{1 - CONFIDENCE:.0%}"


def position_lines(position: OpenPosition) -> list[str]:
    rows = month_rows(position).head(MONTHS_SHOWN)
    formats = {name: "{:,.2f}".format if "/MWh" in name else _whole for name in rows.columns[1:]}
    return [
        f"Position at noon on {position.day}.",
        *rows.to_string(index=False, formatters=formats, na_rep="-").splitlines(),
        cover_sentence(position),
        f"Value of the energy still to be delivered: {amount(position.value_eur, 'EUR', signed=True)}.",
        *([risk_sentence(position)] if position.risk else []),
        year_sentence(position),
        change_sentence(position),
    ]


def month_rows(position: OpenPosition) -> pd.DataFrame:
    months = position.months
    demand = months["demand_mwh"]
    return pd.DataFrame(
        {
            "Month": [f"{month:%Y-%m}" for month in months["month"]],
            "Demand (MWh)": demand,
            "Hedged (MWh)": months["hedged_mwh"],
            "Open (MWh)": months["open_mwh"],
            "Hedged (%)": 100 * months["hedged_mwh"] / demand.where(demand > 0),
            "Price (EUR/MWh)": months["forward_price"],
            "Value (EUR)": months["mtm_eur"],
        }
    )


def cover_sentence(position: OpenPosition) -> str:
    hedged = f"From {position.outlook.first} to {position.outlook.last}, contracts deliver "
    hedged += amount(position.hedged_mwh, "MWh")
    if math.isnan(position.demand_mwh):
        return f"{hedged}. The demand is {NOT_KNOWN}."
    rest = "are open" if position.open_mwh >= 0 else "are bought beyond it"
    return (
        f"{hedged} against a demand of {position.demand_mwh:,.0f}: {abs(position.open_mwh):,.0f} MWh {rest}."
    )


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
