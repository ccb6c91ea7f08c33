"""The slow factor: where the level of prices is heading, and how far from that it may end.

The level is the mean price of 29 days. It is modelled as log(level + shift), so that risk grows with the
price and yet remains when the price is near zero. Its variance is set by the errors that the same forecast
made in the past, the recent ones counting most.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import nnls
from scipy.signal import lfilter

from vispera.core.arrays import Floats
from vispera.hedging.scenarios.sampling import latin_normals

LEVEL_DAYS = 29
MIN_LEVEL_DAYS = LEVEL_DAYS - 4
LEADS = np.array([15, 30, 45, 60, 90, 135, 180, 270, 365])  # days to the middle of a window

# Half-lives are in days. docs/hedging.md says on which years these constants were tuned.
RECENT_HALF_LIFE = 7
SEASON_HALF_LIFE = 1460
PERSISTENCE_HALF_LIFE = 730
ERROR_HALF_LIVES = (90, 365)  # the larger variance counts: risk rises quickly and is forgotten slowly
WEATHER_DAYS = 45  # the time in which a wet or windy spell fades
VOLATILITY_SPREAD = 0.25  # the standard deviation of the logarithm of a path's own volatility
IN_SAMPLE_INFLATION = 1.3  # of the variance: past errors are those of a fit to the same past
MIN_ERRORS = 60  # for a lead to be fitted


@dataclass(frozen=True)
class Level:
    """`anchor` (the last year), `recent` and `season` are in logarithms. The defaults give a fixed level.

    The forecast keeps the share `persistence` of `recent - anchor` at each of `LEADS`. It errs in three ways,
    whose `variances` are: today's level, a day's weather (both fade), and a day's drift, such as that of gas.
    """

    shift: float
    anchor: float
    recent: float = 0.0
    persistence: tuple[float, ...] = (0.0,) * len(LEADS)
    season: tuple[float, ...] = (0.0,) * 4
    variances: tuple[float, ...] = (0.0,) * 3

    def expected(self, days: pd.DatetimeIndex) -> Floats:
        """Level plus shift, in EUR/MWh, on consecutive `days` from the one after the last price."""
        kept = np.interp(np.arange(len(days)) + 1, LEADS, self.persistence)
        return np.exp(self.anchor + kept * (self.recent - self.anchor) + _harmonics(days) @ self.season)

    def factors(self, random: np.random.Generator, days: int, count: int) -> Floats:
        """Paths of what multiplies `expected`, shape (days, count), with a mean of 1 on each day."""
        start, weather, drift = np.sqrt(self.variances)
        shocks = weather * latin_normals(random, days, count)
        shocks[:1] += start * latin_normals(random, 1, count)
        paths = lfilter([1], [1, -np.exp(-1 / WEATHER_DAYS)], shocks, axis=0)
        paths += drift * latin_normals(random, days, count).cumsum(axis=0)
        paths *= np.exp(VOLATILITY_SPREAD * latin_normals(random, 1, count).clip(-2, 2))
        factors = np.exp(paths)
        return factors / factors.mean(axis=1, keepdims=True)


def shifted_level(daily: pd.Series, shift: float) -> pd.Series:
    """Level plus shift on each past day, from daily mean prices."""
    level = daily.rolling(LEVEL_DAYS, center=True, min_periods=1).mean()
    return level.clip(lower=-shift / 2) + shift


def fit_level(daily: pd.Series, shift: float, *, seasonal: bool, fast_variance: float) -> Level:
    """`daily` has a row a day, NaN in gaps. `fast_variance` is what the hours add to a window's logarithm."""
    age = np.arange(len(daily))[::-1]
    season = _fit_season(np.log(shifted_level(daily, shift)), age) if seasonal else np.zeros(4)
    adjusted = (daily.clip(lower=-shift / 2) + shift) / np.exp(_harmonics(daily.index) @ season)
    recent = np.log(adjusted.ewm(halflife=RECENT_HALF_LIFE).mean())
    anchor = np.log(adjusted.rolling(365, min_periods=LEVEL_DAYS).mean().ffill())
    outcome = np.log(adjusted.rolling(LEVEL_DAYS, center=True, min_periods=MIN_LEVEL_DAYS).mean())

    persistence: list[float] = []
    error_variances = []
    for lead in LEADS:
        # Did the level keep the distance from the anchor that it had `lead` days earlier?
        rows = np.array([(recent - anchor).shift(lead), outcome - anchor.shift(lead), age])
        distance_before, distance_after, ages = rows[:, np.isfinite(rows).all(axis=0)]
        if len(ages) < MIN_ERRORS:
            break
        slope = _weighted_slope(distance_before, distance_after, ages)
        kept = float(np.clip(slope, 0, min(persistence, default=1)))  # never more than at a shorter lead
        persistence.append(kept)
        error_variances.append(_error_variance(distance_after - kept * distance_before, ages))
    unfitted_leads = len(LEADS) - len(persistence)
    persistence += persistence[-1:] * unfitted_leads
    variances = _split_variance(IN_SAMPLE_INFLATION * np.array(error_variances), fast_variance)
    return Level(
        shift,
        anchor=float(anchor.iloc[-1]),
        recent=float(recent.iloc[-1]),
        persistence=tuple(persistence),
        season=tuple(season.tolist()),
        variances=tuple(variances.tolist()),
    )


def window_variance(persistence: float) -> float:
    """The variance of a window's mean of an AR(1) series of variance 1."""
    days = np.arange(LEVEL_DAYS)
    return float(np.mean(persistence ** np.abs(days[:, None] - days)))


def _weighted_slope(before: Floats, after: Floats, ages: Floats) -> float:
    """Of the regression through the origin, in which recent days count most."""
    weights = 0.5 ** (ages / PERSISTENCE_HALF_LIFE)
    return np.sum(weights * before * after) / max(np.sum(weights * before**2), 1e-12)


def _error_variance(errors: Floats, ages: Floats) -> float:
    return max(np.average(errors**2, weights=0.5 ** (ages / half_life)) for half_life in ERROR_HALF_LIVES)


def _harmonics(days: pd.DatetimeIndex) -> Floats:
    angles = np.outer(days.day_of_year.to_numpy(), [1, 2]) * 2 * np.pi / 365.25
    return np.hstack([np.sin(angles), np.cos(angles)])


def _fit_season(log_level: pd.Series, age: np.ndarray) -> Floats:
    """Two yearly waves, shrunk as if one more year had shown no season at all."""
    swing = (log_level - log_level.rolling(365, center=True, min_periods=120).mean()).to_numpy()
    known = np.isfinite(swing)
    waves = _harmonics(log_level.index)[known]
    weighted = waves.T * 0.5 ** (age[known] / SEASON_HALF_LIFE)
    year_without_season = np.eye(4) * 365 / 2  # a wave's mean square is a half
    return np.linalg.solve(weighted @ waves + year_without_season, weighted @ swing[known])


def _split_variance(variances: Floats, fast_variance: float) -> Floats:
    """The variances of start, weather and drift that best give the errors seen at each lead."""
    fade = np.exp(-1 / WEATHER_DAYS)
    basis = []
    for lead in LEADS[: len(variances)]:
        days = lead + np.arange(LEVEL_DAYS) - LEVEL_DAYS // 2
        start = np.mean(fade ** (days - 1)) ** 2
        weather = (window_variance(fade) - start * fade**2) / (1 - fade**2)
        basis.append([start, weather, np.minimum.outer(days, days).mean()])
    weights = 1 / np.maximum(variances, 1e-12)
    parts, _ = nnls(np.array(basis) * weights[:, None], (variances - fast_variance) * weights)
    return parts
