"""From the members' hourly paths to one forecast with quantiles, on the day's real periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.wording import counted
from vispera.market.calendar import auction_minutes, clock_hours, epoch_seconds, periods
from vispera.prices.forecasting import bands, quarters
from vispera.prices.forecasting.replay import ForecastPath, Request
from vispera.prices.inputs.panel import Panel
from vispera.prices.inputs.windows import day_mean, lagged, rolling
from vispera.prices.models.base import PriceModel
from vispera.prices.models.naive import Naive
from vispera.prices.models.registry import Recipe

MAX_DAYS_LATE = 31


@dataclass(frozen=True)
class Plan:
    """What one forecast needs: for each member, its past requests and, last, the one from `origin`.

    The past is replayed under today's handicaps, so that a day without wind forecasts or without
    yesterday's prices gets the wider band that it deserves.
    """

    recipe: Recipe
    origin: date
    days: int
    late: int
    requests: Mapping[PriceModel, list[Request]]

    @classmethod
    def make(cls, panel: Panel, recipe: Recipe, origin: date, days: int) -> "Plan":
        members, late = _able_members(panel, recipe, origin), panel.days_late(origin)
        origins = [origin - timedelta(days=back) for back in range(recipe.calibration_days, -1, -1)]
        usable = [o for o in origins if panel.days_late(o) <= MAX_DAYS_LATE and panel.row(o) - late >= 7]
        requests = {}
        for member in members:
            inputs = panel.available(origin, origin) & set(member.reads)
            ready = [past for past in usable if panel.days_known(past) >= member.min_days]
            requests[member] = [Request(member, past, days, inputs, late) for past in ready]
        return cls(recipe, origin, days, late, requests)


def _able_members(panel: Panel, recipe: Recipe, origin: date) -> list[PriceModel]:
    known, late = panel.days_known(origin), panel.days_late(origin)
    members = [member for member in recipe.members if member.min_days <= known]
    if recipe.ensemble and not members and Naive.min_days <= known:
        members = [Naive()]
    if not members:
        needed = Naive.min_days if recipe.ensemble else recipe.members[0].min_days
        raise NotEnoughData(
            f"{recipe.name} needs {needed} days of prices before {origin}, and the store has {known}: "
            "load more with `vispera ingest --from` or `vispera import`."
        )
    if late > MAX_DAYS_LATE:
        raise NotEnoughData(
            f"The newest prices before {origin} are those of {origin - timedelta(days=late + 1)}, and a "
            f"forecast bridges {MAX_DAYS_LATE} days at most: run `vispera ingest` or `vispera import`."
        )
    return members


def possible_origins(
    panel: Panel, recipes: Sequence[Recipe], days: Sequence[date]
) -> tuple[list[date], list[str]]:
    """The days that have the history for every recipe, and a warning about the rest. Raises if none has."""
    possible, reasons = [], []
    for day in days:
        try:
            for recipe in recipes:
                _able_members(panel, recipe, day)
            possible.append(day)
        except NotEnoughData as reason:
            reasons.append(reason)
    if not possible:
        raise reasons[-1]
    return possible, [f"Skipped {counted(len(reasons), 'day')}. The first: {reasons[0]}"] if reasons else []


@dataclass(frozen=True)
class Assembled:
    """`values` has a row for each real period: the forecast, then its quantiles. `weights` are day one's."""

    values: Floats
    weights: Mapping[PriceModel, float]
    warnings: tuple[str, ...]


def assemble(panel: Panel, plan: Plan, paths: Mapping[Request, ForecastPath]) -> Assembled:
    latest = {member: paths[requests[-1]] for member, requests in plan.requests.items()}
    failures = [f"{member.name} failed ({path.failure})" for member, path in latest.items() if path.failure]
    members = [member for member, path in latest.items() if not path.failure]
    if not members:
        raise VisperaError(f"No forecast for {plan.origin}: {'; '.join(failures)}. Try another --model.")
    warnings = [f"{failure} and is left out." for failure in failures]
    days = []
    for lead in range(plan.days):
        record = _Record(panel, plan, paths, members, lead)
        days.append((record.forecast(), record.weights))
        if not record.calibrated:
            warnings.append(
                "Too little history to calibrate the bands: they show recent price changes instead."
            )
    weights = dict(zip(members, map(float, days[0][1]), strict=True))
    return Assembled(np.vstack([values for values, _ in days]), weights, tuple(dict.fromkeys(warnings)))


class _Record:
    """Forecasts `lead` days ahead from each origin of the calibration window, beside the known outcomes."""

    def __init__(
        self,
        panel: Panel,
        plan: Plan,
        paths: Mapping[Request, ForecastPath],
        members: list[PriceModel],
        lead: int,
    ) -> None:
        self.day = plan.origin + timedelta(days=lead)
        self.days_ahead = 1 + lead + plan.late
        size = plan.recipe.calibration_days + 1
        self.recent_prices = panel.history(plan.origin, (), late=plan.late).prices[-size:]
        self.members = np.full((len(members), size, 24), np.nan)
        self.spread = np.zeros((size, 24))
        for index, member in enumerate(members):
            for request in plan.requests[member]:
                if predictions := paths[request].predictions:
                    row = size - 1 - (plan.origin - request.origin).days
                    self.members[index, row] = predictions[lead].prices
                    self.spread[row] += 0 if (spread := predictions[lead].spread) is None else spread

        rows = panel.row(self.day) + np.arange(1 - size, 1)
        public = (rows >= 0) & (rows < panel.row(plan.origin))
        self.actuals, self.deviations = np.full((size, 24), np.nan), np.full((size, 24, 4), np.nan)
        self.actuals[public], self.deviations[public] = (
            panel.observed[rows[public]],
            panel.deviations[rows[public]],
        )

        ensemble = plan.recipe.ensemble
        self.weights = ensemble.weights(self.members, self.actuals) if ensemble else np.ones(1)
        present = np.tensordot(self.weights, ~np.isnan(self.members), 1)
        self.hourly = np.tensordot(self.weights, np.nan_to_num(self.members), 1) / np.where(
            present, present, np.nan
        )
        self.calibrated = np.isfinite(self.actuals - self.hourly).any(axis=1).sum() >= bands.MIN_DAYS

    def forecast(self) -> Floats:
        per_hour = 60 // auction_minutes(self.day)
        forecasts, actuals = self.hourly, self.actuals
        if per_hour > 1:
            shapes = quarters.shapes(self.hourly, self.deviations + 0 * self.hourly[..., None])
            observed = ~np.isnan(self.deviations)  # hourly days are scored as hours
            forecasts = (forecasts[..., None] + shapes).reshape(-1, 96)
            actuals = (actuals[..., None] + np.where(observed, self.deviations, shapes)).reshape(-1, 96)
        if self.calibrated:
            signs = [np.repeat(sign, per_hour, axis=1) for sign in self._signs_of_difficulty()]
            quantiles = bands.quantiles(forecasts, actuals, signs)
        else:
            quantiles = bands.rough_quantiles(forecasts[-1], self.recent_prices, self.days_ahead)
        starts = periods(self.day)
        cells = clock_hours(starts) * per_hour + epoch_seconds(starts) % 3600 // 900
        return np.column_stack([forecasts[-1], quantiles])[cells]

    def _signs_of_difficulty(self) -> list[Floats]:
        newest_prices = lagged(self.actuals, self.days_ahead)
        recent_miss = rolling(lagged(np.abs(self.actuals - self.hourly), self.days_ahead), 7)
        disagreement = np.abs(self.members - self.hourly).mean(axis=0)
        move = np.abs(self.hourly - newest_prices)
        hourly = [disagreement, move, recent_miss, np.clip(self.hourly, 0, 30), self.spread]
        return [*hourly, *(np.broadcast_to(day_mean(sign), sign.shape) for sign in hourly[:3])]
