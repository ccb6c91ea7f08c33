"""The bid for one delivery day, made from its forecast."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from vispera.consumption.bidding.settlement import Settlement
from vispera.consumption.bidding.table import at_busbars, bid_table
from vispera.consumption.forecasting.day_ahead import DayForecast
from vispera.consumption.forecasting.quantiles import MIN_ERROR_DAYS
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.arrays import Flags
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.market.calendar import auction_minutes
from vispera.portfolio.layout import NO_TARIFF
from vispera.portfolio.notices import count_points
from vispera.store.series import SeriesStore


@dataclass(frozen=True)
class Bid:
    """`table` has `timestamp`, `period`, `mw` and `unrounded_mw` for each auction period.

    `least_cost_level` is the quantile with the lowest expected imbalance cost, if it could be worked out.
    `is_least_cost` says whether `table` bids that quantile or the plain forecast.
    """

    forecast: DayForecast
    settings: ConsumptionSettings
    table: pd.DataFrame
    least_cost_level: float | None
    is_least_cost: bool
    notices: list[Notice]

    @property
    def day(self) -> date:
        return self.forecast.day

    @property
    def mwh(self) -> float:
        return self.table["mw"].sum() * auction_minutes(self.day) / 60


def make_bid(home: Home, settings: ConsumptionSettings, forecast: DayForecast) -> Bid:
    """Add the losses, move to the least-cost quantile if the settings ask for it, and round."""
    day, forecasts = forecast.day, forecast.forecasts
    tariffs = forecast.tariffs
    busbar_kwh = at_busbars(forecast.by_point, tariffs, settings, day)

    level = Settlement.load(SeriesStore(home), day, day).least_cost_level(day)
    least_cost_factor = forecasts.factor_at(forecast.model, [level])
    if least_cost_factor.isna().any():
        level = None
    is_least_cost = settings.least_cost and level is not None
    table = bid_table(busbar_kwh * least_cost_factor if is_least_cost else busbar_kwh, day)

    notices = [
        *_assumed_tariff(forecast.status.supplied & (tariffs == NO_TARIFF), settings),
        *_unknown_quantile(level, settings),
        *_rounded_to_zero(table),
    ]
    return Bid(forecast, settings, table, level, is_least_cost, notices)


def _assumed_tariff(without_tariff: Flags, settings: ConsumptionSettings) -> list[Notice]:
    points = count_points(without_tariff)
    text = f"The bid assumes the losses of {settings.tariff} for {points} with no tariff in the register."
    return [Notice.warning("bid", text)] if without_tariff.any() else []


def _unknown_quantile(level: float | None, settings: ConsumptionSettings) -> list[Notice]:
    text = (
        "The bid is the plain forecast: the least-cost quantile needs a recent week of day-ahead and "
        f"imbalance prices, and {MIN_ERROR_DAYS} recent days of readings to measure errors on."
    )
    return [Notice.warning("bid", text)] if settings.least_cost and level is None else []


def _rounded_to_zero(table: pd.DataFrame) -> list[Notice]:
    periods = int(((table["mw"] == 0) & (table["unrounded_mw"] > 0)).sum())
    text = f"The bid rounds to 0 in {periods} periods, where the load is under 0.05 MW."
    return [Notice.warning("bid", text)] if periods else []
