"""Tomorrow's consumption, and the bid for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.consumption.bidding.bid import at_busbars, bid_table
from vispera.consumption.forecasting import notices
from vispera.consumption.forecasting.history import History
from vispera.consumption.forecasting.quantiles import (
    MIN_ERROR_DAYS,
    QUANTILES,
    first_error_day,
    recent_totals,
)
from vispera.consumption.forecasting.result import Forecasts
from vispera.consumption.models import models_named
from vispera.consumption.portfolio import MAX_STALE_DAYS, Standing
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.parallel import Mapper, in_process
from vispera.market.calendar import auction_minutes


@dataclass(frozen=True)
class DayAhead:
    """One delivery day. The bid comes from `model`, the first that was asked for.

    `totals` has each model's hourly kWh and quantiles. `level` is the least-cost quantile, when it is known,
    and `least_cost_bid` the bid at it. `points` names the supply points: all else is about the portfolio.
    """

    day: date
    model: str
    forecasts: Forecasts
    totals: dict[str, pd.DataFrame]
    forecast_bid: pd.DataFrame
    least_cost_bid: pd.DataFrame | None
    level: float | None
    points: pd.DataFrame
    notices: list[Notice]

    @property
    def bids_least_cost(self) -> bool:
        return self.forecasts.portfolio.settings.least_cost and self.least_cost_bid is not None

    @property
    def bid(self) -> pd.DataFrame:
        return self.least_cost_bid if self.bids_least_cost else self.forecast_bid

    @property
    def bid_mwh(self) -> float:
        return self.bid["mw"].sum() * auction_minutes(self.day) / 60

    @property
    def supplied(self) -> int:
        return int(self.points["kwh"].count())

    def kwh(self, model: str | None = None) -> float:
        return self.totals[model or self.model]["forecast"].sum()

    def recent(self, model: str | None = None) -> pd.DataFrame:
        """`forecast` and `actual` kWh of the last known weeks, by Madrid clock time."""
        portfolio = self.forecasts.portfolio
        forecast, actual = recent_totals(portfolio, self.forecasts.rolled[model or self.model], self.day)
        clock = pd.date_range(
            first_error_day(self.day, portfolio.settings.lag_days), periods=actual.size, freq="h"
        )
        return pd.DataFrame({"forecast": forecast.ravel(), "actual": actual.ravel()}, clock)

    def recent_error_pct(self, model: str | None = None) -> float:
        recent = self.recent(model)
        used = recent["actual"].sum()
        return 100 * (recent["forecast"] - recent["actual"]).abs().sum() / used if used else np.nan


def forecast_day(
    home: Home,
    settings: ConsumptionSettings,
    day: date,
    models: Sequence[str] = (),
    mapper: Mapper = in_process,
) -> DayAhead:
    """The forecast of `day` as of noon on its eve, by the given models or the one in the settings."""
    forecasts = Forecasts.make(home, settings, models_named(models or [settings.model]), day, day, mapper)
    portfolio, model = forecasts.portfolio, next(iter(forecasts.rolled))
    history = portfolio.as_of(day)
    standing = portfolio.standing(history)
    if not standing.supplied.any():
        raise NotEnoughData(_why_nobody(history, standing))
    kwh, factor = forecasts.by_point(model), forecasts.factors(model)["least_cost"]
    busbar_kwh = at_busbars(portfolio, kwh, day)
    least_cost_bid = bid_table(busbar_kwh * factor, day) if factor.notna().all() else None
    result = DayAhead(
        day,
        model,
        forecasts,
        {name: _total(forecasts, name) for name in forecasts.rolled},
        bid_table(busbar_kwh, day),
        least_cost_bid,
        None if least_cost_bid is None else forecasts.settlement.least_cost_level(day),
        _points(kwh, standing),
        [
            Notice.warning("consumption", text)
            for text in notices.about_day(portfolio, history, standing) + notices.about_models(forecasts)
        ],
    )
    result.notices.extend(Notice.warning("bid", text) for text in _about_bid(result))
    return result


def _total(forecasts: Forecasts, model: str) -> pd.DataFrame:
    total = forecasts.by_point(model).sum(axis=1)
    return pd.concat(
        [total.rename("forecast"), forecasts.factors(model)[list(QUANTILES)].mul(total, axis=0)], axis=1
    )


def _points(kwh: pd.DataFrame, standing: Standing) -> pd.DataFrame:
    """The day's `kwh` and a `note` for each point that is supplied or has lately lapsed, largest first."""
    late = np.char.add("days late: ", standing.days_late.astype(str))
    notes = np.select(
        [standing.lapsed, standing.idle, standing.days_late < 0, standing.days_late > 0],
        ["left out: no readings of late", "reads zero", "no readings: estimated", late],
        default="",
    )
    table = pd.DataFrame({"kwh": kwh.sum(min_count=1), "note": notes})
    return table[standing.supplied | standing.lapsed].sort_values("kwh", ascending=False, kind="stable")


def _why_nobody(history: History, standing: Standing) -> str:
    if ((standing.days_late >= 0) & (standing.days_late < MAX_STALE_DAYS)).any():
        return f"No supply point is supplied on {history.day}: check first_day and last_day in the register."
    last = history.day - timedelta(days=history.lag_days)
    return (
        f"A forecast of {history.day} needs meter readings from the {MAX_STALE_DAYS} days up to {last}, and "
        "there are none: import some, or see `vispera status` for the days that are stored."
    )


def _about_bid(result: DayAhead) -> list[str]:
    warnings = []
    if result.forecasts.portfolio.settings.least_cost and not result.bids_least_cost:
        warnings.append(
            "The bid is the plain forecast: the least-cost quantile needs a recent week of day-ahead and "
            f"imbalance prices, and {MIN_ERROR_DAYS} recent days of readings to measure errors on."
        )
    if lost := int(((result.bid["mw"] == 0) & (result.bid["unrounded_mw"] > 0)).sum()):
        warnings.append(f"The bid rounds to 0 in {lost} periods, where the load is under 0.05 MW.")
    return warnings
