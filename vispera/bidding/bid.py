"""The bid for one delivery day, made from its forecast."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from vispera.bidding.adjusting import AdjustedLoad, adjusted_load
from vispera.bidding.record import FILE_COLUMNS, PARTS, IssuedBid, energy_mwh
from vispera.bidding.settlement import Settlement
from vispera.consumption.forecasting.quantiles import MIN_ERROR_DAYS
from vispera.consumption.forecasting.result import LoadForecast
from vispera.core.notices import Notice, Severity, worst
from vispera.core.wording import counted
from vispera.market.periods import Period
from vispera.market.quarters import QUARTERS, by_auction_period, quarter_power, round_to_step
from vispera.retailer.adjustments import Adjustment
from vispera.retailer.load.busbars import loss_shares, usual_factor
from vispera.retailer.register.layout import NO_TARIFF
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot

if TYPE_CHECKING:
    from vispera.bidding.check import BidComparison

MAX_ROUNDING_SHARE = 0.02
MAX_QUANTILE_SHARE = 0.25  # a quantile further from the forecast than this rests on bad readings


class BidState(StrEnum):
    """How the morning's bid ended. `NOT_RENEWED`: this run made none, and an earlier revision stands."""

    NO_CUSTOMERS = "no customers"
    READY = "ready"
    IN_DOUBT = "in doubt"
    NOT_RENEWED = "not renewed"
    MISSING = "missing"

    @property
    def label(self) -> str:
        """As the analyst reads it."""
        return "Check first" if self == BidState.IN_DOUBT else self.capitalize()


@dataclass(frozen=True)
class Bid:
    """What to buy in each auction period of one day, in MW at busbars. A sale is negative.

    `make_bid` gives the figures. `issuing.py` checks them and adds the last four attributes.

    Attributes:
        snapshot: What was known when it was made.
        forecast: That of the customers' load.
        table: A row for each period. After `FILE_COLUMNS` come the `PARTS`, which add up to `unrounded_mw`,
            and `plain_mw` and `least_cost_mw`: the rounded bid without and with the least-cost quantile.
        kwh_by_point: Each supplied point's use, before adjustments and losses.
        least_cost_level: The quantile with the cheapest imbalances, if it could be worked out.
        has_ree_factor: Whether the losses have REE's factor K, the day's or an earlier year's.
        adjustments: Those that apply, each with the kWh that it added.
        notices: All that the user should know, the forecast's included. The worst decides the `state`.
        moves: By supply point, those whose `move` is `joined` or `left`, and the `kwh` that it adds.
        comparisons: Those of its check, the most telling first. They name supply points.
        files: Those that hold it, the CSV first.
        revisions: The day's on the record, this one last. A trial has none.

    Example:
        >>> from vispera.consumption.forecasting.engine import forecast_day
        >>> bid = make_bid(snapshot, forecast_day(snapshot, date(2026, 3, 12)))  # 1 MW, on 6.4TD
        >>> len(bid.table), bid.table["unrounded_mw"].max().round(3).item(), bid.mwh, str(bid.state)
        (96, 1.017, 24.0, 'ready')
    """

    snapshot: Snapshot
    forecast: LoadForecast
    table: pd.DataFrame
    kwh_by_point: pd.Series
    least_cost_level: float | None
    has_ree_factor: bool
    adjustments: Sequence[tuple[Adjustment, float]]
    notices: Sequence[Notice]
    moves: pd.DataFrame = field(default_factory=pd.DataFrame)
    comparisons: Sequence["BidComparison"] = ()
    files: Sequence[Path] = ()
    revisions: Sequence[IssuedBid] = ()

    @property
    def day(self) -> date:
        return self.forecast.day

    @property
    def settings(self) -> ConsumptionSettings:
        return self.snapshot.settings

    @property
    def mwh(self) -> float:
        return energy_mwh(self.table["mw"], self.day)

    @property
    def is_least_cost(self) -> bool:
        return self.settings.least_cost and self.least_cost_level is not None

    @property
    def jumps(self) -> list["BidComparison"]:
        return [comparison for comparison in self.comparisons if comparison.is_jump]

    @property
    def names(self) -> dict[str, str]:
        """The customers', by supply point, where the register gives them."""
        return {row.supply_point: row.name for row in self.forecast.panel.contracts if row.name}

    @property
    def state(self) -> BidState:
        return BidState.IN_DOUBT if worst(self.notices) >= Severity.DEGRADED else BidState.READY


def make_bid(snapshot: Snapshot, forecast: LoadForecast) -> Bid:
    """Adjust the forecast, add the losses, take off the surplus and the physical contracts, and round."""
    day, issued_for = forecast.day, forecast.issued_for
    snapshot, settings = replace(snapshot, view=forecast.panel.view), snapshot.settings  # as of its eve
    load = adjusted_load(forecast, snapshot.adjustments)
    k = usual_factor(snapshot.view, Period(day, day))

    level = Settlement.load(snapshot, issued_for, issued_for).least_cost_level(issued_for)
    least_cost_factor = forecast.factor_at([level])
    if least_cost_factor.isna().any():
        level = None

    parts = by_auction_period(_quarter_parts(forecast, load, k, least_cost_factor, settings), day)
    parts["physical_mw"] = -snapshot.contracts.physical_mw(day)
    table = _rounded(parts, has_quantile=level is not None, least_cost=settings.least_cost)
    notices = [
        *forecast.notices,
        *snapshot.view.damage_notices(),
        *load.notices,
        *snapshot.contracts.notices,
        *snapshot.limit_price_notices(day),
        *_assumed_tariff(forecast, settings),
        *_unknown_quantile(level, settings),
        *_far_quantile(table, day),
        *_contracts_beyond_demand(table, day),
        *_costly_rounding(table, day),
    ]
    return Bid(snapshot, forecast, table, load.kwh_by_point, level, k.notna().any(), load.applied, notices)


def _quarter_parts(
    forecast: LoadForecast,
    load: AdjustedLoad,
    k: pd.Series,
    least_cost_factor: pd.Series,
    settings: ConsumptionSettings,
) -> pd.DataFrame:
    """MW by quarter-hour. Surplus is netted as it is metered, with no losses."""
    use, adjusted = load.forecast_kw.sum(axis=1), load.adjusted_kw.sum(axis=1)
    losses = (load.adjusted_kw * loss_shares(k, settings)).sum(axis=1)
    to_quantile = np.repeat(least_cost_factor.fillna(1).to_numpy() - 1, QUARTERS)
    kw = {
        "use_mw": use,
        "adjustments_mw": adjusted - use,
        "losses_mw": losses,
        "quantile_mw": (adjusted + losses) * to_quantile,
        "surplus_mw": -quarter_power(forecast.surplus.to_numpy(float)),
    }
    return pd.DataFrame(kw, k.index) / 1000


def _rounded(parts: pd.DataFrame, *, has_quantile: bool, least_cost: bool) -> pd.DataFrame:
    plain = parts.drop(columns="quantile_mw").sum(axis=1, skipna=False)
    at_quantile = plain + parts["quantile_mw"]
    chosen = at_quantile if least_cost and has_quantile else plain
    periods = parts.assign(
        timestamp=parts.index,
        period=np.arange(1, len(parts) + 1),
        mw=round_to_step(chosen),
        unrounded_mw=chosen,
        quantile_mw=chosen - plain,
        plain_mw=round_to_step(plain),
        least_cost_mw=round_to_step(at_quantile) if has_quantile else np.nan,
    )
    return periods[[*FILE_COLUMNS, *PARTS, "plain_mw", "least_cost_mw"]].reset_index(drop=True)


def _assumed_tariff(forecast: LoadForecast, settings: ConsumptionSettings) -> Iterator[Notice]:
    """It asks for nothing of one who has chosen the tariff in the settings."""
    kwh = forecast.by_point().sum(min_count=1)[forecast.results.tariff == NO_TARIFF].dropna()
    if len(kwh):
        text = (
            f"The bid assumes the losses of {settings.tariff} for {counted(len(kwh), 'supply point')} with "
            f"no tariff in the register: {kwh.sum() / 1000:,.2f} of {forecast.kwh() / 1000:,.2f} MWh."
        )
        yield (
            Notice.info("bid", text) if "tariff" in settings.model_fields_set else Notice.warning("bid", text)
        )


def _unknown_quantile(level: float | None, settings: ConsumptionSettings) -> Iterator[Notice]:
    if settings.least_cost and level is None:
        yield Notice.warning(
            "bid",
            "The bid is the plain forecast: the least-cost quantile needs a recent week of day-ahead and "
            f"imbalance prices, and {MIN_ERROR_DAYS} recent days of readings to measure errors on.",
        )


def _far_quantile(periods: pd.DataFrame, day: date) -> Iterator[Notice]:
    moved, use = energy_mwh(periods["quantile_mw"], day), energy_mwh(periods["use_mw"], day)
    if abs(moved) > MAX_QUANTILE_SHARE * use:
        yield Notice.degraded(
            "bid",
            f"The least-cost quantile moves the bid by {moved:+,.2f} MWh, on a forecast of {use:,.2f} MWh: "
            "check the last weeks' readings, or set least_cost = false.",
        )


def _contracts_beyond_demand(periods: pd.DataFrame, day: date) -> Iterator[Notice]:
    """Selling some of a contract back is routine. Twice the customers' whole day is likelier a slip."""
    physical = -energy_mwh(periods["physical_mw"], day)
    demand = energy_mwh(periods["use_mw"] + periods["losses_mw"], day)
    if abs(physical) > demand:
        text = (
            f"Physical contracts {'deliver' if physical > 0 else 'sell'} {abs(physical):,.2f} MWh on {day}, "
            f"more than the {demand:,.2f} MWh that the customers need: check their mw."
        )
        yield Notice.degraded("bid", text) if abs(physical) > 2 * demand else Notice.warning("bid", text)


def _costly_rounding(periods: pd.DataFrame, day: date) -> Iterator[Notice]:
    rounded, unrounded = energy_mwh(periods["mw"], day), energy_mwh(periods["unrounded_mw"], day)
    traded = energy_mwh(periods["unrounded_mw"].abs(), day)
    moved = abs(rounded - unrounded)
    if moved > max(MAX_ROUNDING_SHARE * traded, 0.0005):  # under half a kWh is floating point
        yield Notice.warning(
            "bid",
            f"Rounding to 0.1 MW moves the bid for {day} by {moved / traded:.1%}, from {unrounded:,.3f} to "
            f"{rounded:,.3f} MWh: ask your representative to take the unrounded figures.",
        )
