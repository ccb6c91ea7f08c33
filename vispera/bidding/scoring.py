"""Issued bids against the energy that was metered, and what their imbalances cost."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from vispera.bidding.record import IssuedBid, IssuedBids
from vispera.bidding.settlement import PRICES, extra_cost
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.evaluation.diebold_mariano import diebold_mariano
from vispera.market.calendar import auction_minutes, periods
from vispera.market.periods import Period
from vispera.market.quarters import QUARTERS, on_quarters
from vispera.retailer.load.busbars import busbar_load, ree_factor
from vispera.retailer.load.cells import load_cells
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot

WINDOW_DAYS = 90
FIRST_QUARTERLY_SETTLEMENT = date(2024, 12, 1)  # before it, imbalances were netted over the hour
MOSTLY_METERED = 0.5  # of the energy of the customers that have curves
MIN_QUANTILE_DAYS = 28
SIGNIFICANCE = 0.05
DAY_COLUMNS = [
    "revision",
    "bought_mwh",
    "used_mwh",
    "demand_mwh",
    "metered_mwh",
    "error_mwh",
    "cost_eur",
    "plain_cost_eur",
    "least_cost_eur",
    "is_counted",
]


@dataclass(frozen=True)
class QuantileGain:
    """What the least-cost quantile would have saved against the plain bid. A loss is negative."""

    days: int
    eur: float
    p_value: float

    @classmethod
    def between(cls, plain_eur: pd.Series, least_cost_eur: pd.Series) -> "QuantileGain":
        """From the two bids' costs on each day, in order."""
        saved = (plain_eur - least_cost_eur).dropna()
        return cls(len(saved), float(saved.sum()), diebold_mariano(least_cost_eur, plain_eur).p_value)

    @property
    def is_shown(self) -> bool:
        """A few dear quarter-hours decide a month, so the gain must also pass a test."""
        return self.days >= MIN_QUANTILE_DAYS and self.p_value < SIGNIFICANCE

    @property
    def is_loss(self) -> bool:
        return self.days >= MIN_QUANTILE_DAYS and 1 - self.p_value < SIGNIFICANCE


@dataclass(frozen=True)
class BidScores:
    """`daily` has a row for each day that was bid and has readings. `waiting` counts those that have none.

    Its columns, with energies at busbars:
        bought_mwh: The bid, and what physical contracts delivered.
        demand_mwh: The customers' use, with losses.
        metered_mwh: The part of that which was read.
        used_mwh: The demand less the surplus.
        error_mwh: The imbalances of both signs, added up.
        cost_eur: What they cost, or NaN without prices; `plain_cost_eur` and `least_cost_eur` are the same
            for each of the two ways to bid.
        is_counted: Whether the totals take the day, which they do not if it rests mostly on estimates.
    """

    daily: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=DAY_COLUMNS))
    waiting: int = 0

    @property
    def counted(self) -> pd.DataFrame:
        return self.daily[self.daily["is_counted"].astype(bool)]

    @property
    def metrics(self) -> dict[str, float]:
        days = self.counted
        if days.empty:
            return {}
        metrics = {
            "bid_days": len(days),
            **{f"bid_{name}": value for name, value in shares(days.sum()).items()},
        }
        if len(priced := days.dropna(subset="cost_eur")):
            metrics["bid_priced_days"] = len(priced)
            metrics["bid_imbalance_eur"] = priced["cost_eur"].sum()
            metrics["bid_imbalance_eur_mwh"] = priced["cost_eur"].sum() / priced["demand_mwh"].sum()
        return {name: float(value) for name, value in metrics.items()}

    @property
    def quantile_gain(self) -> QuantileGain:
        return QuantileGain.between(self.counted["plain_cost_eur"], self.counted["least_cost_eur"])

    def notices(self, settings: ConsumptionSettings) -> list[Notice]:
        """The least-cost quantile is recommended, or advised against, only on this record's evidence."""
        gain = self.quantile_gain
        evidence = f"Over {gain.days} scored days the least-cost quantile"
        if gain.is_shown and not settings.least_cost:
            advice = "To bid it, set least_cost = true under [consumption] in vispera.toml."
            return [Notice.info("bid", f"{evidence} would have saved {gain.eur:,.0f} EUR. {advice}")]
        if gain.is_loss and settings.least_cost:
            advice = "set least_cost = false under [consumption] in vispera.toml."
            return [
                Notice.warning(
                    "bid", f"{evidence} cost {-gain.eur:,.0f} EUR more than the plain bid: {advice}"
                )
            ]
        return []


def shares(energies: pd.DataFrame | pd.Series) -> dict[str, Any]:
    """In percent of the demand, for each day of `BidScores.daily` or for a sum of them."""
    one_percent = energies["demand_mwh"] / 100
    return {
        "error_pct": energies["error_mwh"] / one_percent,
        "bias_pct": (energies["bought_mwh"] - energies["used_mwh"]) / one_percent,
        "metered_pct": energies["metered_mwh"] / one_percent,
    }


def score_record(snapshot: Snapshot, last: date) -> BidScores:
    """The bids of the `WINDOW_DAYS` up to `last`, against every reading in the snapshot."""
    record = IssuedBids(snapshot.home)
    days = record.days(last - timedelta(days=WINDOW_DAYS - 1), last)
    issues = [issue for day in days if (issue := record.revision_to_score(day))]
    if not issues or not snapshot.files.has_customers:
        return BidScores()
    bid_days, stoppages = Period(issues[0].day, issues[-1].day), []
    with suppress(BadFile):  # it is for the bid to report
        stoppages = snapshot.adjustments.stoppages
    cells = load_cells(snapshot.panel(bid_days), bid_days, stoppages)
    quarters = busbar_load(cells, ree_factor(snapshot.view, bid_days), snapshot.settings)
    for key, series in PRICES.items():
        quarters[key] = on_quarters(snapshot.view.read(series, bid_days.first, bid_days.last), quarters.index)
    scores = {}
    for issue in issues:
        own_quarters = quarters.loc[periods(issue.day, minutes=15)]
        if own_quarters["metered_mw"].sum() > 0:
            scores[issue.day] = _score_day(issue, own_quarters)
    daily = pd.DataFrame.from_dict(scores, orient="index").reindex(columns=DAY_COLUMNS)
    return BidScores(daily, waiting=len(issues) - len(daily))


def _score_day(issue: IssuedBid, quarters: pd.DataFrame) -> dict[str, float]:
    if issue.day < FIRST_QUARTERLY_SETTLEMENT:
        quarters = quarters.groupby(quarters.index.floor("h")).transform("mean")
    mwh = quarters[["demand_mw", "metered_mw", "filled_mw", "surplus_mw"]] / QUARTERS
    used = mwh["demand_mw"] - mwh["surplus_mw"]
    bought = _bought_mwh(issue).set_axis(quarters.index)
    metered, filled = mwh["metered_mw"].sum(), mwh["filled_mw"].sum()

    def cost_eur(bid: str) -> float:
        return extra_cost(bought[bid], used, quarters).sum(skipna=False)

    return {
        "revision": issue.revision,
        "bought_mwh": bought["mw"].sum(),
        "used_mwh": used.sum(),
        "demand_mwh": mwh["demand_mw"].sum(),
        "metered_mwh": metered,
        "error_mwh": (bought["mw"] - used).abs().sum(),
        "cost_eur": cost_eur("mw"),
        "plain_cost_eur": cost_eur("plain_mw"),
        "least_cost_eur": cost_eur("least_cost_mw"),
        "is_counted": metered >= MOSTLY_METERED * (metered + filled),
    }


def _bought_mwh(issue: IssuedBid) -> pd.DataFrame:
    """By quarter-hour, with what physical contracts deliver: as bid, and for each of the two ways to bid."""
    bids = issue.table.reindex(columns=["mw", "plain_mw", "least_cost_mw"])
    mw = bids.sub(issue.table.get("physical_mw", 0), axis=0)
    return mw.iloc[np.repeat(np.arange(len(mw)), auction_minutes(issue.day) // 15)] / QUARTERS
