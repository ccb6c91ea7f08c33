"""Random demand: whole weeks of past forecast errors, drawn so that they keep their link to price."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from vispera.core.arrays import Floats
from vispera.core.errors import NotEnoughData
from vispera.hedging.demand.similar_day import WEEK, YEAR, LoadHistory, similar_day
from vispera.hedging.plan.horizon import Horizon
from vispera.hedging.scenarios.level import WINDOW
from vispera.hedging.scenarios.sampling import latin_normals
from vispera.market.calendar import DAY

FEWEST_WEEKS, MOST_WEEKS = 4, 104
MOST_PERSISTENCE = 0.98


@dataclass(frozen=True)
class DemandErrors:
    """`weeks` holds relative errors from Monday to Sunday, shape (weeks, 168), lowest week first, mean 0.

    In normal scores, a week's mean error has the correlation `price_link` with that week's price surprise,
    and `persistence` with the week before. `price_link` is None if no prices are stored for those weeks.
    """

    weeks: Floats
    price_link: float | None
    persistence: float

    def draw(self, forecast: Floats, prices: Floats, horizon: Horizon, random: np.random.Generator) -> Floats:
        """MWh, shape (scenarios, hours), for scenarios with these `prices`."""
        daily = horizon.daily_means(prices)
        daily -= daily.mean(axis=0)
        surprises = daily - uniform_filter1d(daily, WINDOW, axis=1, mode="constant")
        week_of_day, weekday = np.divmod(np.arange(len(horizon.period)) + horizon.period.first.weekday(), 7)
        link, demand = self.price_link or 0.0, np.empty(prices.shape[::-1])
        own, *shocks = latin_normals(random, week_of_day[-1] + 2, len(prices))
        for week, shock in enumerate(shocks):
            own = self.persistence * own + np.sqrt(1 - self.persistence**2) * shock
            price_scores = _normal_scores(surprises[:, week_of_day == week].mean(axis=1))
            quantiles = ndtr(_normal_scores(link * price_scores + np.sqrt(1 - link**2) * own))
            drawn = self.weeks[(quantiles * len(self.weeks)).astype(int)]
            hours = np.flatnonzero(week_of_day[horizon.day] == week)
            errors = drawn[:, weekday[horizon.day[hours]] * 24 + horizon.clock[hours]]
            demand[hours] = (forecast[hours] * (1 + errors)).T
        return demand.T


def fit_errors(history: LoadHistory, daily_prices: pd.Series) -> DemandErrors:
    """The errors of copying the similar day over the last two years. `daily_prices` is indexed by day."""
    last_monday = history.last - DAY * ((history.last.weekday() + 1) % 7 + 6)
    mondays, pairs = [], []
    for monday in (last_monday - WEEK * back for back in reversed(range(MOST_WEEKS))):
        days = [monday + DAY * offset for offset in range(7)]
        sources = [
            s for day in days if day in history.clean and (s := similar_day(day, history, day - YEAR // 2))
        ]
        if len(sources) == 7:
            mondays.append(monday)
            pairs.append([np.concatenate([*map(history.load, each)]) for each in (days, sources)])
    if len(pairs) < FEWEST_WEEKS:
        raise NotEnoughData(
            f"Random demand needs {FEWEST_WEEKS} whole weeks of load with a year of load before them, and "
            f"the history has {len(pairs)}: give it 13 months, or set demand.errors = false in the plan."
        )
    actual, copied = np.array(pairs).transpose(1, 0, 2)
    usual = actual.mean(axis=0)
    grown = copied * usual / np.maximum(copied.mean(axis=0), 1e-12)
    errors = (actual - grown) / np.maximum((grown + usual) / 2, 1e-12)  # bounded when a load was near zero
    errors = (errors - errors.mean(axis=0)).clip(-1)

    weekly = pd.Series(errors @ usual, pd.DatetimeIndex(mondays))
    surprises = daily_prices - daily_prices.rolling(WINDOW, center=True, min_periods=1).mean()
    link = _correlation(weekly, surprises.rolling(7).mean().shift(-6))
    persistence = np.clip(_correlation(weekly, weekly.shift(freq="7D")) or 0, 0, MOST_PERSISTENCE)
    return DemandErrors(errors[np.argsort(weekly.to_numpy())], link, float(persistence))


def _normal_scores(values: Floats) -> Floats:
    return ndtri((rankdata(values) - 0.5) / len(values))


def _correlation(weekly: pd.Series, other: pd.Series) -> float | None:
    pairs = np.array([weekly, other.reindex(weekly.index)], float)
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if pairs.shape[1] < FEWEST_WEEKS:
        return None
    if not np.ptp(pairs, axis=1).all():
        return 0.0
    return float(np.corrcoef(_normal_scores(pairs[0]), _normal_scores(pairs[1]))[0, 1])
