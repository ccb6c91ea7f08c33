"""What the customers should leave in the months ahead, and which of their fixed prices end soon."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.book.cost_terms import cost_terms
from vispera.book.costs import indexed_price, margin_at
from vispera.book.valuation import Valuation
from vispera.core.arrays import Floats
from vispera.core.notices import Notice
from vispera.hedging.demand.customers import CustomerDemand
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.tariffs import TARIFFS
from vispera.retailer.load.sales import Sales
from vispera.retailer.register.terms import KWH_PER_MWH
from vispera.retailer.snapshot import Snapshot

SOON = timedelta(days=90)
ENDING_COLUMNS = ["fixed_until", "line", "name", "supply_point", "year_mwh"]


@dataclass(frozen=True)
class ExpectedMargin:
    """Each array has a value for every hour of a valuation.

    Attributes:
        eur: Revenue less the cost of supply, plus the contracts' gain. Energy without a price or a fee leaves
            nothing. It is NaN in a month that has no other energy, and where the market has no price.
        priced_mwh: The metered energy that has a price or a fee.
        used_mwh: All the metered energy.
        notices: What the costs assume.
    """

    eur: Floats
    priced_mwh: Floats
    used_mwh: Floats
    notices: list[Notice]

    @classmethod
    def of(cls, snapshot: Snapshot, valuation: Valuation) -> "ExpectedMargin":
        """From the month under way to the end of the demand."""
        horizon, customers = valuation.horizon, valuation.demand and valuation.demand.customers
        eur, priced, used = np.full((3, len(horizon)), np.nan)
        if not customers:
            return cls(eur, priced, used, [])
        days = Period(valuation.day.replace(day=1), valuation.demand_days.last)
        hours = horizon.hours(days)
        sales = Sales(*np.array(customers.sales)[:, :, Horizon(valuation.demand_days).hours(days)])
        priced[hours] = (sales.priced_fixed + sales.priced_indexed).sum(axis=0)
        used[hours] = sales.used.sum(axis=0)
        if not priced[hours].any():
            return cls(eur, priced, used, [])
        on_sales, notices = _margin_on_sales(snapshot, days, sales, valuation.market[hours])
        eur[hours] = on_sales + valuation.value_eur[hours]
        for month in map(horizon.hours, days.split("month")):
            if used[month].any() and not priced[month].any():
                eur[month] = np.nan
        return cls(eur, priced, used, notices)


def _margin_on_sales(
    snapshot: Snapshot, days: Period, sales: Sales, market: Floats
) -> tuple[Floats, list[Notice]]:
    """A margin is linear in the price, so each tariff's customers count as one, at their mean price."""
    in_use = tuple(tariff for tariff, mwh in zip(TARIFFS, sales.used, strict=True) if mwh.any())
    (terms, notices), settings = cost_terms(snapshot, days, tariffs=in_use), snapshot.cost_settings
    fixed_price = sales.revenue / np.where(sales.priced_fixed > 0, sales.priced_fixed, np.nan)
    fee = sales.fees / np.where(sales.priced_indexed > 0, sales.priced_indexed, np.nan)
    prices = np.array([fixed_price, indexed_price(market, terms, fee, settings)])
    mwh = np.array([sales.priced_fixed, sales.priced_indexed])
    return (mwh * margin_at(prices, market, terms, settings)).sum(axis=(0, 1), where=mwh > 0), notices


def ending_terms(snapshot: Snapshot, customers: CustomerDemand | None) -> pd.DataFrame:
    """`ENDING_COLUMNS` of the fixed prices that end `SOON` while the supply goes on, earliest first.

    `year_mwh` is the customer's energy in the next twelve months. The names and codes are private.
    """
    day, by_point = snapshot.day, customers.by_point if customers else {}
    rows: list[tuple[date, int, str | None, str, float]] = []
    for contract in snapshot.register().contracts:
        until, point = contract.terms.fixed_until, contract.supply_point
        if day <= until <= day + SOON and until < contract.last_day:
            year_mwh = by_point[point].year_kwh / KWH_PER_MWH if point in by_point else np.nan
            rows.append((until, contract.line, contract.name, point, year_mwh))
    return pd.DataFrame(sorted(rows, key=lambda row: row[:2]), columns=ENDING_COLUMNS)
