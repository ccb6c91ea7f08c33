"""The bid for one delivery day, made from its forecast."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from vispera.consumption.bidding.adjustments.adjustment import Adjustment
from vispera.consumption.bidding.adjustments.applying import AdjustedLoad, adjusted_load
from vispera.consumption.bidding.adjustments.reading import AdjustmentFile, load_adjustments
from vispera.consumption.bidding.adjustments.usual import usual_load
from vispera.consumption.bidding.losses import loss_shares, ree_factor
from vispera.consumption.bidding.quarters import QUARTERS, by_auction_period, quarter_power, round_to_step
from vispera.consumption.bidding.settlement import Settlement
from vispera.consumption.forecasting.day_ahead import DayForecast
from vispera.consumption.forecasting.quantiles import MIN_ERROR_DAYS
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.calendar import DAY, auction_minutes
from vispera.portfolio.contracts import Contracts, load_contracts
from vispera.portfolio.layout import NO_TARIFF, TARIFFS
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

FILE_COLUMNS = ["timestamp", "period", "mw", "unrounded_mw"]
PARTS = ["use_mw", "adjustments_mw", "losses_mw", "quantile_mw", "surplus_mw", "physical_mw"]
MAX_ROUNDING_SHARE = 0.02
MAX_QUANTILE_SHARE = 0.25  # a quantile further from the forecast than this rests on bad readings


def energy_mwh(mw: pd.Series, day: date) -> float:
    """The energy of a power that is given for each of the day's auction periods."""
    return float(mw.sum()) * auction_minutes(day) / 60


def forecast_prices(periods: pd.DataFrame, prices: pd.DataFrame) -> pd.Series:
    """For each of a bid's periods, the `forecast` that `prices` has for its `timestamp`, or NaN."""
    return periods["timestamp"].map(prices.set_index("timestamp")["forecast"]).astype(float)


@dataclass(frozen=True)
class Bid:
    """`periods` has a row for each auction period, in MW at busbars. A sale is negative.

    Its columns are `FILE_COLUMNS`; the `PARTS`, which add up to `unrounded_mw`; and `plain_mw` and
    `least_cost_mw`, the rounded bid without and with the least-cost quantile. `least_cost_level` is that
    quantile, if it could be worked out, and `is_least_cost` says whether it is the one bid.
    `kwh_by_point` is each supplied point's use, before adjustments and losses. `adjustments` are those of the
    file that apply, each with the kWh that it added.
    """

    forecast: DayForecast
    settings: ConsumptionSettings
    periods: pd.DataFrame
    kwh_by_point: pd.Series
    least_cost_level: float | None
    is_least_cost: bool
    has_ree_factor: bool
    adjustment_file: AdjustmentFile
    adjustments: Sequence[tuple[Adjustment, float]]
    contracts: Contracts
    notices: list[Notice]

    @property
    def day(self) -> date:
        return self.forecast.day

    @property
    def table(self) -> pd.DataFrame:
        return self.periods[FILE_COLUMNS]

    @property
    def mwh(self) -> float:
        return energy_mwh(self.periods["mw"], self.day)


def make_bid(home: Home, settings: ConsumptionSettings, forecast: DayForecast) -> Bid:
    """Adjust the forecast, add the losses, take off the surplus and the physical contracts, and round."""
    day, issued_for, store = forecast.day, forecast.issued_for, SeriesStore(home)
    tariffs = np.where(forecast.tariffs == NO_TARIFF, TARIFFS.index(settings.tariff), forecast.tariffs)
    adjustment_file = load_adjustments(home)
    usual = usual_load(forecast, adjustment_file)
    load = adjusted_load(usual.kwh, tariffs, adjustment_file, day)
    k = ree_factor(AsOfView.for_delivery(store, issued_for), day, day)
    contracts = load_contracts(home, known_on=issued_for - DAY)

    level = Settlement.load(store, issued_for, issued_for).least_cost_level(issued_for)
    least_cost_factor = forecast.factor_at(level)
    if least_cost_factor.isna().any():
        level = None
    is_least_cost = settings.least_cost and level is not None

    parts = by_auction_period(_quarter_parts(forecast, load, k, least_cost_factor, settings), day)
    parts["physical_mw"] = -contracts.physical_mw(day)
    periods = _rounded(parts, has_quantile=level is not None, is_least_cost=is_least_cost)
    notices = [
        *load.notices,
        *usual.notices,
        *contracts.notices,
        *_assumed_tariff(forecast, settings),
        *_unknown_quantile(level, settings),
        *_far_quantile(periods, day),
        *_contracts_beyond_demand(periods, day),
        *_costly_rounding(periods, day),
    ]
    return Bid(
        forecast,
        settings,
        periods,
        kwh_by_point=usual.kwh.sum(min_count=1).dropna(),
        least_cost_level=level,
        is_least_cost=is_least_cost,
        has_ree_factor=k.notna().any(),
        adjustment_file=adjustment_file,
        adjustments=load.applied,
        contracts=contracts,
        notices=notices,
    )


def _quarter_parts(
    forecast: DayForecast,
    load: AdjustedLoad,
    k: pd.Series,
    least_cost_factor: pd.Series,
    settings: ConsumptionSettings,
) -> pd.DataFrame:
    """MW by quarter-hour. Surplus is netted as it is metered, with no losses."""
    use, adjusted = load.forecast_kw.sum(axis=1), load.adjusted_kw.sum(axis=1)
    losses = (load.adjusted_kw * loss_shares(forecast.day, k, settings)).sum(axis=1)
    to_quantile = np.repeat(least_cost_factor.fillna(1).to_numpy() - 1, QUARTERS)
    kw = {
        "use_mw": use,
        "adjustments_mw": adjusted - use,
        "losses_mw": losses,
        "quantile_mw": (adjusted + losses) * to_quantile,
        "surplus_mw": -quarter_power(forecast.surplus.to_numpy(float)),
    }
    return pd.DataFrame(kw, k.index) / 1000


def _rounded(parts: pd.DataFrame, *, has_quantile: bool, is_least_cost: bool) -> pd.DataFrame:
    plain = parts.drop(columns="quantile_mw").sum(axis=1, skipna=False)
    least_cost = plain + parts["quantile_mw"]
    chosen = least_cost if is_least_cost else plain
    periods = parts.assign(
        timestamp=parts.index,
        period=np.arange(1, len(parts) + 1),
        mw=round_to_step(chosen),
        unrounded_mw=chosen,
        quantile_mw=chosen - plain,
        plain_mw=round_to_step(plain),
        least_cost_mw=round_to_step(least_cost) if has_quantile else np.nan,
    )
    return periods[[*FILE_COLUMNS, *PARTS, "plain_mw", "least_cost_mw"]].reset_index(drop=True)


def _assumed_tariff(forecast: DayForecast, settings: ConsumptionSettings) -> Iterator[Notice]:
    """It asks for nothing of one who has chosen the tariff in the settings."""
    kwh = forecast.by_point.sum(min_count=1)[forecast.tariffs == NO_TARIFF].dropna()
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
