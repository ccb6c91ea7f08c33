"""A valuation summed by month, by contract and over the year so far. A sum is NaN if any of its hours is."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from vispera.book.valuation import Valuation
from vispera.core.arrays import Floats
from vispera.market.calendar import DAY
from vispera.market.periods import Period

MONTH_COLUMNS = ["month", "demand_mwh", "hedged_mwh", "open_mwh", "forward_price", "mtm_eur", "exposed_mwh"]
CONTRACT_COLUMNS = [
    "name", "profile", "settlement", "delivery", "mw", "price", "delivered_mwh", "remaining_mwh",
    "market_price", "delivered_eur", "remaining_eur", "value_eur",
]  # fmt: skip


@dataclass(frozen=True)
class YearToDate:
    """From 1 January to the valuation's day. `spot_cost_eur` is what the demand would have cost unhedged."""

    demand_mwh: float
    hedged_mwh: float
    spot_cost_eur: float
    contracts_gain_eur: float

    @classmethod
    def of(cls, valuation: Valuation) -> "YearToDate":
        hours = valuation.horizon.hours(Period(valuation.day.replace(month=1, day=1), valuation.day))
        demand = valuation.demand_mwh[hours]
        spot_cost = np.where(demand == 0, 0.0, demand * valuation.market[hours])
        parts = demand, valuation.hedged_mwh[hours], spot_cost, valuation.value_eur[hours]
        return cls(*(float(part.sum()) for part in parts))

    @property
    def cost_eur(self) -> float:
        return self.spot_cost_eur - self.contracts_gain_eur


@dataclass(frozen=True)
class WeekChange:
    """Over the days that were still to come a week ago and have a price on both days.

    `market_eur` is what the contracts held then have gained, and `trades_eur` the value of those traded
    since. `price` is the mean change of the market's price.
    """

    market_eur: float
    trades: int
    trades_mwh: float
    trades_eur: float
    demand_mwh: float
    price: float

    @classmethod
    def between(cls, before: Valuation, now: Valuation, outlook: Period) -> "WeekChange":
        """Demand and price are compared over the days of `outlook`."""
        ahead = slice(before.first_hour_ahead, None)
        moves = now.market - before.market
        held = before.hedged_mwh[ahead] != 0
        held_before = set(before.contracts)
        traded = [delivery for delivery in now.deliveries() if delivery[0] not in held_before]
        hours = now.horizon.hours(outlook)
        return cls(
            market_eur=_sum_of_known((before.hedged_mwh * moves)[ahead][held]),
            trades=len(traded),
            trades_mwh=float(sum(mwh.sum() for _, _, mwh in traded)),
            trades_eur=float(sum(_sum_of_known(now.value_of(*delivery)) for delivery in traded)),
            demand_mwh=float((now.demand_mwh - before.demand_mwh)[hours].sum()),
            price=float(pd.Series((now.baseload - before.baseload)[hours]).mean()),
        )


@dataclass(frozen=True)
class RestOfMonth:
    """The month under way is no longer quoted, so its `days` to come keep the `price` of an old session.

    `recent_spot` is the mean of the last week, and `hedged_mwh` the contracts' energy on those days.
    """

    days: Period
    price: float
    quoted_on: date
    recent_spot: float
    hedged_mwh: float

    @classmethod
    def of(cls, now: Valuation) -> "RestOfMonth | None":
        days = Period(now.day + DAY, Period(now.day, now.day).whole_months().last)
        quoted_on = now.curve and now.curve.quoted_on(days.last)
        if not (now.curve and quoted_on) or days.first > days.last:
            return None
        recent_spot = pd.Series(now.spot[now.horizon.hours(Period(now.day - 6 * DAY, now.day))]).mean()
        hedged_mwh = now.hedged_mwh[now.horizon.hours(days)].sum()
        return cls(days, now.curve.price_of(days), quoted_on, float(recent_spot), float(hedged_mwh))


def month_table(valuation: Valuation, months: Period) -> pd.DataFrame:
    """`MONTH_COLUMNS` for whole months. The price of the month under way is that of its days to come."""
    open_mwh, rows = valuation.open_mwh, []
    for month in months.split("month"):
        hours = valuation.horizon.hours(month)
        to_come = slice(max(hours.start, valuation.first_hour_ahead), hours.stop)
        priced_hours = to_come if to_come.start < to_come.stop else hours
        energies = [mwh[hours].sum() for mwh in (valuation.demand_mwh, valuation.hedged_mwh, open_mwh)]
        price = valuation.forward[priced_hours].mean()
        value, exposed = valuation.value_eur[hours].sum(), valuation.exposed_mwh[hours].sum()
        rows.append((month.first, *energies, price, value, exposed))
    return pd.DataFrame(rows, columns=MONTH_COLUMNS)


def contract_table(valuation: Valuation) -> pd.DataFrame:
    """`market_price` is the market's, weighted by the energy that the contract has still to deliver."""
    rows = []
    for contract, hours, mwh in valuation.deliveries():
        value = valuation.value_of(contract, hours, mwh)
        delivered_hours = max(valuation.first_hour_ahead - hours.start, 0)
        delivered_mwh, remaining_mwh = (part.sum() for part in np.split(mwh, [delivered_hours]))
        delivered_eur, remaining_eur = (part.sum() for part in np.split(value, [delivered_hours]))
        market_price = contract.price + remaining_eur / remaining_mwh if remaining_mwh else np.nan
        settlement = "physical" if contract.physical else "financial"
        terms = (
            contract.name,
            contract.profile,
            settlement,
            str(contract.delivery),
            contract.mw,
            contract.price,
        )
        energies = delivered_mwh, remaining_mwh
        rows.append((*terms, *energies, market_price, delivered_eur, remaining_eur, value.sum()))
    return pd.DataFrame(rows, columns=CONTRACT_COLUMNS)


def _sum_of_known(values: Floats) -> float:
    """NaN only if there are values and none is known."""
    return np.nan if len(values) and np.isnan(values).all() else float(np.nansum(values))
