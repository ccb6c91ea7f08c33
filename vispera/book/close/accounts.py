"""Each customer's energy, costs and revenue, month by month."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vispera.bidding.scoring import BidScores, score_record
from vispera.book.cost_terms import cost_terms, stored
from vispera.book.costs import COSTS, CostTerms, costs_before_tax, indexed_price, municipal_tax
from vispera.core.arrays import Floats, Integers
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.quarters import QUARTERS
from vispera.market.tariffs import TARIFFS, tariff_periods
from vispera.retailer.load.busbars import busbar_load, usual_factor
from vispera.retailer.load.cells import Basis, LoadCells, load_cells
from vispera.retailer.load.panel import LoadPanel
from vispera.retailer.register.terms import KWH_PER_MWH, TermsByDay
from vispera.retailer.settings import CostSettings
from vispera.retailer.snapshot import Snapshot

COST_COLUMNS = [f"{name}_eur" for name in COSTS]
ENERGY_COLUMNS = ["mwh", "metered_mwh", "not_believed_mwh", "profiled_mwh", "surplus_mwh"]


@dataclass(frozen=True)
class Accounts:
    """The customers' months. A figure that lacks a price, a rate or its energy is NaN.

    Attributes:
        customers: For each month, a row for each supply point supplied in it: `ENERGY_COLUMNS` at the meter,
            `COST_COLUMNS`, their sum `cost_eur`, `revenue_eur`, `margin_eur`, the `surplus_eur` that its
            surplus earned, its last `tariff`, and whether the register `is_priced` for all its energy.
        load: The portfolio's `busbar_load`.
        scores: The bids against that load.
        last_month_kwh: By supply point and hour of the last month.
    """

    customers: Mapping[Period, pd.DataFrame]
    load: pd.DataFrame
    scores: BidScores
    last_month_kwh: pd.DataFrame

    @classmethod
    def draw_up(cls, snapshot: Snapshot, panel: LoadPanel, days: Period) -> "Accounts":
        """`days` are whole months. Each block of curves is read once, and priced on its way to the load."""
        prices = dict(_MonthPrices.by_month(snapshot, days))
        blocks: dict[Period, list[_BlockMonth]] = {month: [] for month in prices}
        last_month, hourly = max(prices), []

        def priced_cells() -> Iterator[LoadCells]:
            for cells in load_cells(panel, days, snapshot.adjustments.stoppages):
                for month, own_prices in prices.items():
                    blocks[month].append(own_prices.of_block(cells.during(month)))
                hourly.append(pd.DataFrame(cells.during(last_month).kwh, cells.panel.points, dtype="float32"))
                yield cells

        load = busbar_load(priced_cells(), usual_factor(snapshot.view, days), snapshot.settings)
        scores = score_record(snapshot, days, load)
        customers = {month: prices[month].settled(blocks[month], scores) for month in prices}
        return cls(customers, load, scores, pd.concat(hourly))


def totals(customers: pd.DataFrame) -> pd.Series:
    """Sums over the customers whose energy is known; revenue and margin are of those with a price."""
    known = customers.dropna(subset="mwh")
    priced = known[known["is_priced"]]
    every = known[[*ENERGY_COLUMNS, *COST_COLUMNS, "cost_eur", "surplus_eur"]].sum(skipna=False, min_count=1)
    earned = priced[["revenue_eur", "margin_eur"]].sum(skipna=False, min_count=1)
    return pd.Series({**every, **earned, "priced_mwh": priced["mwh"].sum()}, dtype=float)


@dataclass(frozen=True)
class _BlockMonth:
    """`sums` leave out the imbalances, whose real cost is known only once every block is read.

    For those, it keeps the MWh `used` at the meter and `lost` on the way, by point and day.
    """

    sums: pd.DataFrame
    used: Floats
    lost: Floats


@dataclass(frozen=True)
class _MonthPrices:
    """`market` has shape (hours, 4), and the tariffs' `periods`, from 0, the shape of the `terms`."""

    horizon: Horizon
    market: Floats
    terms: CostTerms
    periods: Integers
    settings: CostSettings

    @classmethod
    def by_month(cls, snapshot: Snapshot, days: Period) -> Iterator[tuple[Period, "_MonthPrices"]]:
        horizon, (terms, _) = Horizon(days), cost_terms(snapshot, days)
        market = stored(snapshot.view, "price_es", days, 15).to_numpy().reshape(-1, QUARTERS)
        periods = np.array([tariff_periods(tariff, horizon.starts) - 1 for tariff in TARIFFS])
        for month in days.split("month"):
            hours = horizon.hours(month)
            yield (
                month,
                cls(
                    Horizon(month), market[hours], terms[:, hours], periods[:, hours], snapshot.cost_settings
                ),
            )

    def of_block(self, cells: LoadCells) -> _BlockMonth:
        mwh, supplied, surplus = cells.kwh / KWH_PER_MWH, cells.supplied, cells.surplus / KWH_PER_MWH
        terms, market = self.terms[self._own_tariff(cells)], self._market_paid(cells)
        fixed_share, fixed_part, fee = self._price_terms(cells)
        is_priced = ~np.isnan(fixed_part + fee)
        indexed = indexed_price(market, terms, np.where(is_priced, fee, 0), self.settings)
        price = fixed_part + np.where(fixed_share < 1, (1 - fixed_share) * indexed, 0)

        by_mwh = costs_before_tax(market, replace(terms, imbalance=np.zeros(1)))
        by_mwh["tax"] = municipal_tax(np.where(is_priced, price, indexed), terms.tolls, self.settings)
        by_mwh["revenue"] = np.where(is_priced, price, np.nan)
        sums = pd.DataFrame(
            {
                "mwh": mwh.sum(axis=1),
                "metered_mwh": mwh.sum(axis=1, where=cells.basis == Basis.METERED),
                "not_believed_mwh": mwh.sum(axis=1, where=cells.basis == Basis.NOT_BELIEVED),
                "profiled_mwh": mwh.sum(axis=1, where=cells.basis == Basis.PROFILED),
                "surplus_mwh": surplus.sum(axis=1),
                "surplus_eur": (surplus * self.market.mean(axis=1)).sum(axis=1, where=surplus > 0),
                **{f"{name}_eur": (mwh * each).sum(axis=1, where=supplied) for name, each in by_mwh.items()},
            },
            cells.panel.points,
        )
        has_no_estimate = (sums["mwh"] == 0) & ~cells.panel.has_curve
        sums[has_no_estimate] = np.nan
        sums["is_priced"] = is_priced.all(axis=1, where=supplied)
        last_hour = -1 - supplied[:, ::-1].argmax(axis=1)
        sums["tariff"] = np.take(TARIFFS, cells.tariff[np.arange(len(sums)), last_hour])
        rows = supplied.any(axis=1)
        return _BlockMonth(sums[rows], self._by_day(mwh)[rows], self._by_day(mwh * terms.loss_share)[rows])

    def settled(self, blocks: list[_BlockMonth], scores: BidScores) -> pd.DataFrame:
        """A scored day's imbalances are shared by energy at busbars. The other days take the allowance."""
        sums = pd.concat([block.sums for block in blocks])
        used, lost = (np.concatenate([vars(block)[part] for block in blocks]) for part in ("used", "lost"))
        at_busbars = (used + lost).sum(axis=0)
        real_eur = scores.counted["imbalance_eur"].reindex(self.horizon.period.dates().date).to_numpy(float)
        is_scored = ~np.isnan(real_eur) & (at_busbars > 0)
        real = np.divide(real_eur, at_busbars, out=np.zeros(len(real_eur)), where=is_scored)
        allowance = self.horizon.daily_means(self.terms.imbalance[0]) * ~is_scored
        sums["imbalance_eur"] += (used + lost) @ real + used @ allowance
        sums["losses_eur"] += lost @ allowance
        sums["cost_eur"] = sums[COST_COLUMNS].sum(axis=1, skipna=False)
        sums["margin_eur"] = sums["revenue_eur"] - sums["cost_eur"]
        return sums.rename_axis("supply_point").sort_index()

    def _own_tariff(self, cells: LoadCells) -> tuple[np.ndarray, ...]:
        """Where each cell is in an array by tariff and hour."""
        return cells.tariff, np.arange(len(self.horizon))

    def _market_paid(self, cells: LoadCells) -> Floats:
        """By point and hour: the hour's mean price, weighted by the quarters where the meter read them."""
        paid = np.tile(self.market.mean(axis=1), (len(cells.kwh), 1))
        if np.ptp(self.market, axis=1).any():
            rows, kwh = cells.read_by_quarter()
            used = kwh.sum(axis=2)
            paid[rows] = np.divide((kwh * self.market).sum(axis=2), used, out=paid[rows], where=used > 0)
        return paid

    def _price_terms(self, cells: LoadCells) -> tuple[Floats, Floats, Floats]:
        """By point and hour: the fixed share, that share times its price, and the fee on the rest."""
        terms, day = (
            TermsByDay.lay_out(cells.panel.points, self.horizon.period, cells.panel.contracts),
            self.horizon.day,
        )
        share = terms.fixed_share(self._by_day(cells.kwh))
        each_point = np.arange(len(share))[:, None]
        price = terms.prices[each_point, day, self.periods[self._own_tariff(cells)]]
        fee = np.where(share < 1, terms.fee, 0)
        return share[:, day], np.where(share[:, day] > 0, share[:, day] * price, 0), fee[:, day]

    def _by_day(self, hourly: Floats) -> Floats:
        return self.horizon.daily_means(hourly) * np.bincount(self.horizon.day)
