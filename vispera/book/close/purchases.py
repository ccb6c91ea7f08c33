"""How a month's energy was bought, as the invoices will have it, and who caused its imbalances."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vispera.bidding.record import IssuedBids, SentBids
from vispera.book.close.accounts import Accounts
from vispera.book.cost_terms import cost_terms, stored
from vispera.core.arrays import Floats
from vispera.market.calendar import auction_minutes, delivery_days, periods, wall_clock
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.quarters import QUARTERS
from vispera.market.tariffs import TARIFFS, is_day_off
from vispera.retailer.contracts import ForwardContract
from vispera.retailer.register.terms import KWH_PER_MWH
from vispera.retailer.snapshot import Snapshot

CONTRACT_COLUMNS = [
    "contract",
    "settlement",
    "mwh",
    "price_eur_mwh",
    "market_eur_mwh",
    "payable_eur",
    "gain_eur",
]
WAYS = ("auction", "physical", "short", "long", "unbid")
"""The ways in which energy comes. `long` is sold back, and `unbid` is what no scored bid accounts for."""
_TRACE_KWH = 1e-9  # gives a flat day to a point that used nothing


@dataclass(frozen=True)
class Purchases:
    """At busbars. What the retailer pays is positive.

    Attributes:
        days: A row a day: its bid's `basis`, the `<way>_mwh` and `<way>_eur` of each of `WAYS`, the
            `used_mwh` that they add up to, and on a scored day the `imbalance_eur` above day-ahead. Physical
            and unbid energy is at the day-ahead price.
        contracts: `CONTRACT_COLUMNS` for each that delivered. A physical one is payable in full, and a
            financial one by its difference from the market. The gain is against buying at day-ahead.
    """

    days: pd.DataFrame
    contracts: pd.DataFrame

    @classmethod
    def of(
        cls, snapshot: Snapshot, month: Period, accounts: Accounts, held: Sequence[ForwardContract]
    ) -> "Purchases":
        price = stored(snapshot.view, "price_es", month, 15)
        load, scored = accounts.load.loc[price.index], accounts.scores.quarters.reindex(price.index)
        basis = accounts.scores.daily["basis"].reindex(month.dates().date)
        contracts, physical = settle_contracts(held, month, price.to_numpy())
        is_settled = scored["imbalance_eur"].notna().groupby(delivery_days(price.index)).transform("all")
        shortfall = (scored["used_mwh"] - scored["bought_mwh"]).where(is_settled, 0)

        mwh = pd.DataFrame(
            {
                "auction": _auction_mwh(snapshot, basis).reindex(price.index, fill_value=0),
                "physical": physical,
                "short": shortfall.clip(lower=0),
                "long": shortfall.clip(upper=0),
            }
        )
        used = (load["demand_mw"] - load["surplus_mw"]) / QUARTERS
        used = scored["used_mwh"].where(is_settled, used)  # netted over the hour, while that was the rule
        mwh["unbid"] = (used - mwh.sum(axis=1)).round(9)
        prices = pd.DataFrame(dict.fromkeys(WAYS, price) | {"short": scored["down"], "long": scored["up"]})
        eur = (mwh * prices).mask(mwh == 0, 0)
        by_quarter = mwh.add_suffix("_mwh").join(eur.add_suffix("_eur"))
        by_quarter = by_quarter.assign(used_mwh=used, imbalance_eur=scored["imbalance_eur"])
        days = by_quarter.groupby(delivery_days(price.index).astype(object)).sum(skipna=False)
        return cls(days.assign(basis=basis), contracts)

    @property
    def scored_days(self) -> int:
        return int(self.days["imbalance_eur"].count())


def settle_contracts(
    held: Sequence[ForwardContract], month: Period, market: Floats
) -> tuple[pd.DataFrame, Floats]:
    """`Purchases.contracts`, and the MWh that the physical ones delivered. Arrays go by quarter-hour."""
    horizon, rows, physical = Horizon(month), [], np.zeros(len(market))
    for contract in held:
        if not (delivered := contract.quarter_mw(horizon) / QUARTERS).any():
            continue
        mwh, at_market = delivered.sum(), (delivered * market).sum(where=delivered != 0)
        gain = at_market - mwh * contract.price
        settlement, payable = (
            ("physical", mwh * contract.price) if contract.physical else ("financial", -gain)
        )
        rows.append((contract.name, settlement, mwh, contract.price, at_market / mwh, payable, gain))
        physical += delivered * contract.physical
    table = pd.DataFrame(rows, columns=CONTRACT_COLUMNS)
    return table.astype(dict.fromkeys(CONTRACT_COLUMNS[2:], float)), physical


def caused_imbalance(snapshot: Snapshot, month: Period, accounts: Accounts) -> pd.Series:
    """By supply point, its own errors at the price of the portfolio's imbalance; empty without such bids.

    One that erred against the portfolio lessened the cost, and is negative. A bid records each point's energy
    of the day, which is spread as its usual day of the month. An adjusted day counts as foreseen.
    """
    horizon, used, issued = Horizon(month), accounts.last_month_kwh, IssuedBids(snapshot.home)
    quarters = accounts.scores.quarters.reindex(periods(month.first, month.last, 15))
    is_short = quarters["used_mwh"] > quarters["bought_mwh"]
    above_day_ahead = quarters["down"].where(is_short, quarters["up"]) - quarters["day_ahead"]
    eur_kwh = above_day_ahead.to_numpy(float).reshape(-1, QUARTERS).mean(axis=1) / KWH_PER_MWH
    kind_of_hour = is_day_off(pd.DatetimeIndex(wall_clock(horizon.starts))) * 24 + horizon.clock
    usual = used.T.groupby(kind_of_hour).mean().T
    tariffs = pd.Index(TARIFFS).get_indexer(accounts.customers[month]["tariff"].reindex(used.index))
    raised = 1 + cost_terms(snapshot, month)[0].loss_share

    caused, scored_days = [], accounts.scores.counted["imbalance_eur"].dropna().index
    for day in scored_days[scored_days >= month.first]:
        if (forecast := issued.by_point(issued.revision_to_score(day))) is None:
            continue
        hours = horizon.hours(Period(day, day))
        shape = usual[kind_of_hour[hours]].to_numpy(float) + _TRACE_KWH
        days_kwh = forecast["kwh"].reindex(used.index).fillna(0).to_numpy()
        foreseen = shape * (days_kwh / shape.sum(axis=1))[:, None]
        error = (used.iloc[:, hours].to_numpy() - foreseen) * raised[tariffs, hours]
        adjusted = [row.supply_point for row in snapshot.adjustments.rows if row.applies_on(day)]
        caused.append(error @ eur_kwh[hours] * ~used.index.isin(adjusted))
    return pd.Series(np.sum(caused, axis=0), used.index) if caused else pd.Series(dtype=float)


def _auction_mwh(snapshot: Snapshot, basis: pd.Series) -> pd.Series:
    """By quarter-hour of the days whose bid was sent, or issued in time."""
    issued, sent = IssuedBids(snapshot.home), SentBids(snapshot.home)
    days = [pd.Series(index=pd.DatetimeIndex([], tz="UTC"), dtype=float)]
    for day in basis.index[basis.isin(["sent", "issued"])]:
        if bid := sent.current(day) or issued.revision_to_score(day):
            mw = np.repeat(bid.table["mw"].to_numpy(), auction_minutes(day) // 15)
            days.append(pd.Series(mw / QUARTERS, periods(day, minutes=15)))
    return pd.concat(days)
