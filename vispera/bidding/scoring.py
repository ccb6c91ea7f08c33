"""The bids against the energy that was metered, and what their imbalances cost."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from vispera.bidding.record import IssuedBid, IssuedBids, SentBid, SentBids
from vispera.bidding.settlement import PRICES, extra_cost, with_reserve_charge
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.evaluation.diebold_mariano import diebold_mariano
from vispera.market.calendar import auction_minutes, periods
from vispera.market.periods import Period
from vispera.market.quarters import QUARTERS, on_quarters
from vispera.retailer.load.busbars import busbar_load, usual_factor
from vispera.retailer.load.cells import load_cells
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot

WINDOW_DAYS = 90
FIRST_QUARTERLY_SETTLEMENT = date(2024, 12, 1)  # before it, imbalances were netted over the hour
MOSTLY_METERED = 0.5  # of the energy of the customers that have curves
MIN_QUANTILE_DAYS = 28
SIGNIFICANCE = 0.05
DAY_COLUMNS = [
    "basis",
    "revision",
    "reason",
    "bought_mwh",
    "used_mwh",
    "demand_mwh",
    "metered_mwh",
    "error_mwh",
    "imbalance_eur",
    "override_mwh",
    "override_gain_eur",
    "plain_cost_eur",
    "least_cost_eur",
    "is_counted",
]
QUARTER_COLUMNS = ["bought_mwh", "physical_mwh", "used_mwh", "imbalance_eur", *PRICES]
OUTPUT_COLUMNS = ["day", "basis", "bought_mwh", "used_mwh", "error_pct", "imbalance_eur"]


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
    """What was bought on each day against what was used. Energies are at busbars.

    Attributes:
        daily: A row for each day that was bid. What needs readings is NaN until the day has some.
            basis: `sent`; else `issued`, or `late` for a bid that was made after its auction.
            revision: That of the model's bid, if there is one.
            reason: Why another was sent, in the user's words.
            bought_mwh: The bid, and what physical contracts delivered.
            demand_mwh: The customers' use, with losses.
            metered_mwh: The part of that which was read.
            used_mwh: The demand less the surplus.
            error_mwh: The imbalances of both signs, added up.
            imbalance_eur: What they cost above buying exactly what was used; NaN without prices.
            override_mwh: How far what was sent is from the model's bid, adding up both signs.
            override_gain_eur: The imbalance cost of the model's bid, less that of the one sent.
            plain_cost_eur, least_cost_eur: The imbalance cost of each of the model's two ways to bid.
            is_counted: Whether the totals take the day. They leave out a late bid, and a day that rests
                mostly on estimates.
        quarters: By quarter-hour of the counted days: `bought_mwh`, the `physical_mwh` in it, `used_mwh`,
            `imbalance_eur`, and the prices `day_ahead`, `up` and `down`, with any reserve charge.
        damage: The stored files that were passed over.
    """

    daily: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=DAY_COLUMNS))
    quarters: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=QUARTER_COLUMNS, dtype=float))
    damage: Sequence[Notice] = ()

    @property
    def read(self) -> pd.DataFrame:
        """The days that have readings."""
        return self.daily.dropna(subset="used_mwh")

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
        if len(priced := days.dropna(subset="imbalance_eur")):
            metrics["bid_priced_days"] = len(priced)
            metrics["bid_imbalance_eur"] = priced["imbalance_eur"].sum()
            metrics["bid_imbalance_eur_mwh"] = priced["imbalance_eur"].sum() / priced["demand_mwh"].sum()
        if len(overridden := self.overridden):
            metrics["bid_overridden_days"] = len(overridden)
            metrics["bid_override_gain_eur"] = overridden["override_gain_eur"].sum()
        return {name: float(value) for name, value in metrics.items()}

    @property
    def overridden(self) -> pd.DataFrame:
        """The counted days, with prices, on which what was sent is not the model's bid."""
        return self.counted[self.counted["override_mwh"] > 0].dropna(subset="override_gain_eur")

    def output(self) -> pd.DataFrame:
        rows = self.daily.assign(error_pct=shares(self.daily)["error_pct"])
        return rows.rename_axis("day").reset_index()[OUTPUT_COLUMNS]

    @property
    def quantile_gain(self) -> QuantileGain:
        return QuantileGain.between(self.counted["plain_cost_eur"], self.counted["least_cost_eur"])

    def notices(self, settings: ConsumptionSettings) -> list[Notice]:
        return [*self.damage, *self._quantile_advice(settings)]

    def _quantile_advice(self, settings: ConsumptionSettings) -> list[Notice]:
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


def recent_days(last: date) -> Period:
    return Period(last - timedelta(days=WINDOW_DAYS - 1), last)


def score_record(snapshot: Snapshot, days: Period, load: pd.DataFrame | None = None) -> BidScores:
    """The bids of `days`, against every reading in the snapshot. What was sent goes before what was issued.

    `load` is the `busbar_load` of those days, for a caller that has it already.
    """
    issued, sent = IssuedBids(snapshot.home), SentBids(snapshot.home)
    recorded = sorted({*issued.days(days.first, days.last), *sent.days(days.first, days.last)})
    bids = {}
    for day in recorded:
        as_sent = sent.current(day)
        issue = issued.behind(as_sent) if as_sent else issued.revision_to_score(day)
        if issue or as_sent:  # or else the day's files are damaged
            bids[day] = issue, as_sent
    if not bids or not snapshot.files.has_customers:
        return BidScores()
    bid_days = Period(min(bids), max(bids))
    load = _metered_load(snapshot, bid_days) if load is None else load
    prices = _prices(snapshot, bid_days)

    daily, counted = {}, []
    for day, both in bids.items():
        starts = periods(day, minutes=15)
        daily[day], quarters = _score_day(day, *both, load.loc[starts], prices.loc[starts])
        if daily[day]["is_counted"]:
            counted.append(quarters)
    table = pd.DataFrame.from_dict(daily, orient="index").reindex(columns=DAY_COLUMNS)
    return BidScores(table, pd.concat(counted)) if counted else BidScores(table)


def _metered_load(snapshot: Snapshot, days: Period) -> pd.DataFrame:
    stoppages = []
    with suppress(BadFile):  # it is for the bid to report
        stoppages = snapshot.adjustments.stoppages
    cells = load_cells(snapshot.panel(days), days, stoppages)
    return busbar_load(cells, usual_factor(snapshot.view, days), snapshot.settings)


def _prices(snapshot: Snapshot, days: Period) -> pd.DataFrame:
    starts = periods(days.first, days.last, 15)
    columns = {
        key: on_quarters(snapshot.view.read(series, days.first, days.last), starts)
        for key, series in PRICES.items()
    }
    return with_reserve_charge(pd.DataFrame(columns), snapshot.settings.reserve_charge)


def _score_day(
    day: date, issue: IssuedBid | None, sent: SentBid | None, load: pd.DataFrame, prices: pd.DataFrame
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The day's row of `BidScores.daily`, and its rows of `BidScores.quarters`."""
    if day < FIRST_QUARTERLY_SETTLEMENT:
        load, prices = (table.groupby(table.index.floor("h")).transform("mean") for table in (load, prices))
    mwh = load[["demand_mw", "metered_mw", "filled_mw", "surplus_mw"]] / QUARTERS
    metered, filled = mwh["metered_mw"].sum(), mwh["filled_mw"].sum()
    if metered == 0:
        mwh[:] = np.nan
    used = mwh["demand_mw"] - mwh["surplus_mw"]
    bought = _bought_mwh(day, issue, sent).set_axis(load.index)
    costs = bought.apply(extra_cost, args=(used, prices))
    cost_eur = costs.sum(skipna=False)
    basis = "sent" if sent else "issued" if issue and issue.is_live else "late"
    row = {
        "basis": basis,
        "revision": issue.revision if issue else np.nan,
        "reason": sent.reason if sent else "",
        "bought_mwh": bought["bought"].sum(),
        "used_mwh": used.sum(skipna=False),
        "demand_mwh": mwh["demand_mw"].sum(skipna=False),
        "metered_mwh": metered,
        "error_mwh": (bought["bought"] - used).abs().sum(skipna=False),
        "imbalance_eur": cost_eur["bought"],
        "override_mwh": round((bought["bought"] - bought["mw"]).abs().sum(), 3),
        "override_gain_eur": cost_eur["mw"] - cost_eur["bought"],
        "plain_cost_eur": cost_eur["plain_mw"],
        "least_cost_eur": cost_eur["least_cost_mw"],
        "is_counted": basis != "late" and metered > 0 and metered >= MOSTLY_METERED * (metered + filled),
    }
    quarters = prices.assign(
        bought_mwh=bought["bought"],
        physical_mwh=bought["physical"],
        used_mwh=used,
        imbalance_eur=costs["bought"],
    )
    return row, quarters[QUARTER_COLUMNS]


def _bought_mwh(day: date, issue: IssuedBid | None, sent: SentBid | None) -> pd.DataFrame:
    """By quarter-hour: the model's three bids and what was `bought`, each with the `physical` delivery."""
    (standing, *_) = (bid.table for bid in (sent, issue) if bid)
    models = issue.table if issue else standing[[]]
    bids = models.reindex(columns=["mw", "plain_mw", "least_cost_mw"]).assign(bought=standing["mw"])
    mw = bids.assign(physical=0).sub(standing.get("physical_mw", 0), axis=0)
    return mw.iloc[np.repeat(np.arange(len(mw)), auction_minutes(day) // 15)] / QUARTERS
