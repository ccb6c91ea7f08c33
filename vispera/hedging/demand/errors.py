"""Random demand: whole weeks of past forecast errors, drawn so that they keep their link to price."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from vispera.core.arrays import Floats
from vispera.core.errors import NotEnoughData
from vispera.hedging.demand.similar_day import WEEK, YEAR, DemandHistory, similar_day
from vispera.hedging.scenarios.level import LEVEL_DAYS
from vispera.hedging.scenarios.sampling import latin_normals
from vispera.market.calendar import DAY, days_between
from vispera.market.horizon import Horizon

MIN_WEEKS, MAX_WEEKS = 4, 104
MAX_PERSISTENCE = 0.98  # at 1, a scenario would repeat one week for ever


@dataclass(frozen=True)
class DemandErrors:
    """`weeks` holds relative errors from Monday to Sunday, shape (weeks, 168), lowest week first, mean 0.

    In normal scores, a week's mean error has `price_correlation` with that week's price surprise (its
    distance from the price level), and `persistence` with the week before. The first is None without prices.
    """

    weeks: Floats
    price_correlation: float | None
    persistence: float

    @property
    def description(self) -> str:
        correlation = "unknown" if self.price_correlation is None else f"{self.price_correlation:+.2f}"
        return (
            f"drawn from {len(self.weeks)} past weeks, with a standard deviation of "
            f"{self.weeks.std():.1%} an hour; their correlation with price is {correlation}"
        )

    def draw(self, forecast: Floats, prices: Floats, horizon: Horizon, random: np.random.Generator) -> Floats:
        """MWh, shape (scenarios, hours), for scenarios with these `prices`."""
        surprises = _price_surprises(horizon.daily_means(prices))
        days_from_monday = np.arange(len(horizon.period)) + horizon.period.first.weekday()
        week_of_day, weekday = np.divmod(days_from_monday, 7)
        hour_of_week = weekday[horizon.day] * 24 + horizon.clock
        week_count = week_of_day[-1] + 1

        own_scores, *weekly_shocks = latin_normals(random, 1 + week_count, len(prices))
        demand = np.empty((len(horizon), len(prices)))
        for week, shocks in enumerate(weekly_shocks):
            own_scores = _correlated(own_scores, shocks, self.persistence)
            price_scores = _normal_scores(surprises[:, week_of_day == week].mean(axis=1))
            scores = _correlated(price_scores, own_scores, self.price_correlation or 0.0)
            quantiles = ndtr(_normal_scores(scores))
            drawn_weeks = self.weeks[(quantiles * len(self.weeks)).astype(int)]
            hours = np.flatnonzero(week_of_day[horizon.day] == week)
            demand[hours] = (forecast[hours] * (1 + drawn_weeks[:, hour_of_week[hours]])).T
        return demand.T


def fit_errors(history: DemandHistory, daily_prices: pd.Series) -> DemandErrors:
    """The errors of copying the similar day over the last two years. `daily_prices` is indexed by day."""
    weeks = _actual_and_copied_weeks(history)
    if len(weeks) < MIN_WEEKS:
        raise NotEnoughData(
            f"Random demand needs {MIN_WEEKS} whole weeks of load with a year of load before them, and "
            f"the history has {len(weeks)}: give it 13 months, or set demand.errors = false in the plan."
        )
    actual, copied = np.array(list(weeks.values())).transpose(1, 0, 2)
    mean_week = actual.mean(axis=0)
    grown = copied * mean_week / np.maximum(copied.mean(axis=0), 1e-12)
    reference = np.maximum((grown + mean_week) / 2, 1e-12)  # bounds the error where a load was near zero
    errors = (actual - grown) / reference
    errors = (errors - errors.mean(axis=0)).clip(-1)

    weekly_errors = pd.Series(errors @ mean_week, pd.DatetimeIndex(list(weeks)))
    surprises = daily_prices - daily_prices.rolling(LEVEL_DAYS, center=True, min_periods=1).mean()
    surprise_of_week_ahead = surprises.rolling(7).mean().shift(-6)
    price_correlation = _rank_correlation(weekly_errors, surprise_of_week_ahead)
    with_week_before = _rank_correlation(weekly_errors, weekly_errors.shift(freq="7D")) or 0
    persistence = float(np.clip(with_week_before, 0, MAX_PERSISTENCE))
    return DemandErrors(errors[np.argsort(weekly_errors.to_numpy())], price_correlation, persistence)


def _actual_and_copied_weeks(history: DemandHistory) -> dict[date, tuple[Floats, Floats]]:
    """By Monday, the load of each whole week and that of its similar days, at least half a year older."""
    last_sunday = history.last - DAY * ((history.last.weekday() + 1) % 7)
    last_monday = last_sunday - 6 * DAY
    weeks = {}
    for weeks_back in reversed(range(MAX_WEEKS)):
        monday = last_monday - WEEK * weeks_back
        days = days_between(monday, monday + 6 * DAY)
        if not history.usable_days.issuperset(days):
            continue
        candidates = [similar_day(day, history, latest=day - YEAR // 2) for day in days]
        similar_days = [day for day in candidates if day]
        if len(similar_days) == len(days):
            weeks[monday] = _hourly_load(history, days), _hourly_load(history, similar_days)
    return weeks


def _hourly_load(history: DemandHistory, days: list[date]) -> Floats:
    return np.concatenate([history.load(day) for day in days])


def _price_surprises(daily_prices: Floats) -> Floats:
    """How far each scenario's day is from the mean of all, beyond what its own level explains."""
    deviations = daily_prices - daily_prices.mean(axis=0)
    return deviations - uniform_filter1d(deviations, LEVEL_DAYS, axis=1, mode="constant")


def _correlated(scores: Floats, independent: Floats, correlation: float) -> Floats:
    """Standard normals that have this correlation with `scores`."""
    return correlation * scores + np.sqrt(1 - correlation**2) * independent


def _normal_scores(values: Floats) -> Floats:
    return ndtri((rankdata(values) - 0.5) / len(values))


def _rank_correlation(weekly: pd.Series, other: pd.Series) -> float | None:
    """Of their normal scores; None if too few weeks have both."""
    pairs = np.array([weekly, other.reindex(weekly.index)], float)
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if pairs.shape[1] < MIN_WEEKS:
        return None
    if not np.ptp(pairs, axis=1).all():
        return 0.0
    return float(np.corrcoef(_normal_scores(pairs[0]), _normal_scores(pairs[1]))[0, 1])
