"""From the members' hourly paths to one forecast with quantiles, on the day's real periods."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.errors import VisperaError
from vispera.core.notices import Notice
from vispera.market.calendar import auction_minutes, clock_hours, periods
from vispera.prices.forecasting import bands
from vispera.prices.forecasting.plan import ForecastPlan, RequestsByMember
from vispera.prices.forecasting.quarters import forecast_deviations
from vispera.prices.forecasting.replay import ForecastPath, PathRequest
from vispera.prices.inputs.panel import Panel, quarter_of_hour
from vispera.prices.inputs.windows import day_mean, lagged, nan_where_unknown, rolling_mean
from vispera.prices.models.base import PriceModel
from vispera.prices.models.ensemble import carried_over

RECENT_ERROR_DAYS = 7
LOW_PRICE = 30  # EUR/MWh: below it, errors shrink with the price
UNCALIBRATED = "Too little history to calibrate the bands: they show recent price changes instead."


@dataclass(frozen=True)
class Combination:
    """The members' forecasts from one origin, combined.

    `values` has a row for each real period: the forecast, then its quantiles. `paths` and `weights` are those
    of the members that did not fail; the weights are the first day's.
    """

    values: Floats
    paths: Mapping[PriceModel, ForecastPath]
    weights: Mapping[PriceModel, float]
    notices: tuple[Notice, ...]


class NoForecast(VisperaError):
    """Every member failed from an origin, each for one of the `reasons`."""

    def __init__(self, origin: date, reasons: str) -> None:
        super().__init__(origin, reasons)
        self.origin, self.reasons = origin, reasons

    def __str__(self) -> str:
        return f"No forecast for {self.origin}: {self.reasons}. Try another --model."


def combine(panel: Panel, plan: ForecastPlan, paths: Mapping[PathRequest, ForecastPath]) -> Combination:
    first, notices = _working_members(plan.origin, plan.requests, paths)
    later = first
    if plan.later_requests:
        later, later_notices = _working_members(plan.origin, plan.later_requests, paths)
        notices += later_notices
    windows = [_CalibrationWindow(panel, plan, paths, first, lead=0)]
    for lead in range(1, plan.days):
        windows.append(_CalibrationWindow(panel, plan, paths, later, lead, first_day=windows[0].hourly))
    if not all(window.calibrated for window in windows):
        notices.append(Notice.degraded("bands", UNCALIBRATED))
    values = np.vstack([window.forecast_with_quantiles() for window in windows])
    weights = dict(zip(first, windows[0].weights.tolist(), strict=True))
    first_paths, later_paths = (
        {member: paths[requests[-1]] for member, requests in members.items()} for members in (first, later)
    )
    return Combination(values, later_paths | first_paths, weights, tuple(notices))


def _working_members(
    origin: date, members: RequestsByMember, paths: Mapping[PathRequest, ForecastPath]
) -> tuple[RequestsByMember, list[Notice]]:
    """The members that gave a forecast from `origin`, and notices of all failures. Raises if none did."""
    working, failures, notices = {}, [], []
    for member, requests in members.items():
        *past, today = requests
        if failure := paths[today].failure:
            failures.append(f"{member.name} failed ({failure})")
            notices.append(Notice.degraded(member.name, f"{failures[-1]} and is left out."))
            continue
        working[member] = requests
        if past_failure := next((paths[request].failure for request in past if paths[request].failure), ""):
            text = (
                f"{member.name} failed on past days that calibrate the bands and the weights "
                f"({past_failure}), so they rest on fewer days. --verbose shows the traceback."
            )
            notices.append(Notice.warning(member.name, text))
    if not working:
        raise NoForecast(origin, "; ".join(failures))
    return working, notices


class _CalibrationWindow:
    """The forecasts `lead` days ahead from each recent origin, beside the outcomes known at the last.

    Arrays have a row for each origin. The last row is the day to forecast. A later day is given the forecasts
    of the `first_day`.
    """

    def __init__(
        self,
        panel: Panel,
        plan: ForecastPlan,
        paths: Mapping[PathRequest, ForecastPath],
        members: RequestsByMember,
        lead: int,
        first_day: Floats | None = None,
    ) -> None:
        self.lead, self.day = lead, plan.origin + timedelta(days=lead)
        self.days_ahead = 1 + lead + plan.days_late
        self.size = plan.recipe.calibration_days + 1
        self.recent_prices = panel.history(plan.origin, (), days_late=plan.days_late).prices[-self.size :]
        self.by_member, self.spread = self._member_forecasts(plan, paths, members, lead)
        self.actuals = self._public_rows(panel.observed, panel, plan)
        self.deviations = self._public_rows(panel.deviations, panel, plan)

        ensemble = plan.recipe.ensemble
        if lead == 1 and first_day is not None and plan.later_requests and ensemble and ensemble.carry_over:
            own_first_day, _ = self._member_forecasts(plan, paths, members, lead=0)
            self.by_member = carried_over(self.by_member, own_first_day, first_day)
        self.weights = ensemble.weights(self.by_member, self.actuals) if ensemble else np.ones(1)
        self.hourly = _weighted_mean(self.by_member, self.weights)
        scored_days = np.isfinite(self.actuals - self.hourly).any(axis=1).sum()
        self.calibrated = scored_days >= bands.MIN_DAYS

    def forecast_with_quantiles(self) -> Floats:
        """A row for each real period of the day."""
        per_hour = 60 // auction_minutes(self.day)
        forecasts, actuals = self._by_quarter_hour() if per_hour > 1 else (self.hourly, self.actuals)
        if self.calibrated:
            signs = [np.repeat(sign, per_hour, axis=1) for sign in self._signs_of_difficulty()]
            quantiles = bands.quantiles(forecasts, actuals, signs, self.days_ahead)
        else:
            quantiles = bands.rough_quantiles(forecasts[-1], self.recent_prices, self.days_ahead)
        if self.lead:
            quantiles = bands.floored(quantiles, forecasts[-1], self.recent_prices)
        starts = periods(self.day)
        clock_periods = clock_hours(starts) * per_hour + quarter_of_hour(starts)
        return np.column_stack([forecasts[-1], quantiles])[clock_periods]

    def _member_forecasts(
        self,
        plan: ForecastPlan,
        paths: Mapping[PathRequest, ForecastPath],
        members: RequestsByMember,
        lead: int,
    ) -> tuple[Floats, Floats]:
        """The prices (members, origins, 24), NaN where unknown, and the sum of the members' spreads."""
        prices = np.full((len(members), self.size, 24), np.nan)
        spread = np.zeros((self.size, 24))
        for index, requests in enumerate(members.values()):
            for request in requests:
                if paths[request].failure:
                    continue
                prediction = paths[request].predictions[lead]
                row = self.size - 1 - (plan.origin - request.origin).days
                prices[index, row] = prediction.prices
                if prediction.spread is not None:
                    spread[row] += prediction.spread
        return prices, spread

    def _public_rows(self, by_day: Floats, panel: Panel, plan: ForecastPlan) -> Floats:
        """The window's days out of one of the panel's arrays; NaN for those not known at the origin."""
        rows = panel.row(self.day) + np.arange(1 - self.size, 1)
        public = (rows >= 0) & (rows < panel.row(plan.origin))
        values = np.full((self.size, *by_day.shape[1:]), np.nan)
        values[public] = by_day[rows[public]]
        return values

    def _by_quarter_hour(self) -> tuple[Floats, Floats]:
        """Forecasts and actuals, shape (origins, 96). A day auctioned by the hour keeps its hourly errors."""
        hourly = self.hourly[..., None]
        expected = forecast_deviations(self.hourly, nan_where_unknown(self.deviations, hourly))
        observed = np.where(np.isnan(self.deviations), expected, self.deviations)
        return (hourly + expected).reshape(-1, 96), (self.actuals[..., None] + observed).reshape(-1, 96)

    def _signs_of_difficulty(self) -> list[Floats]:
        """Figures that are known before the auction and tend to grow with the error, each (origins, 24)."""
        disagreement = np.abs(self.by_member - self.hourly).mean(axis=0)
        newest_prices = lagged(self.actuals, self.days_ahead)
        move = np.abs(self.hourly - newest_prices)
        known_errors = lagged(np.abs(self.actuals - self.hourly), self.days_ahead)
        recent_error = rolling_mean(known_errors, RECENT_ERROR_DAYS)
        price_level = np.clip(self.hourly, 0, LOW_PRICE)
        daily = [np.broadcast_to(day_mean(sign), sign.shape) for sign in (disagreement, move, recent_error)]
        return [disagreement, move, recent_error, price_level, self.spread, *daily]


def _weighted_mean(by_member: Floats, weights: Floats) -> Floats:
    """Over the members that have a forecast; NaN where none has."""
    total = np.tensordot(weights, np.nan_to_num(by_member), 1)
    weight_present = np.tensordot(weights, ~np.isnan(by_member), 1)
    return total / np.where(weight_present, weight_present, np.nan)
