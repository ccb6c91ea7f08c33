"""The weather known at one gate closure, as degrees of heating and cooling."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Floats, Integers
from vispera.retailer.load.curves import Curves
from vispera.store.keyed.weather import OBSERVATION_PUBLICATION

# Buildings answer to the last few days. These are the weights of the day itself and of those before it.
INERTIA = np.array([0.4, 0.3, 0.2, 0.1])
# Mean temperatures in °C. With several thresholds on each side, each customer finds its own.
HEATING_BELOW, LASTING_HEATING_BELOW = (16,), (17, 10)
COOLING_ABOVE, LASTING_COOLING_ABOVE = (19,), (15, 21, 25)
RANGE_WEIGHT = 0.5  # of the day's range, which stands for sunshine
# The share of its use that a Spanish customer typically adds for a degree of each term, in the order above.
TYPICAL_SLOPES = np.array([0.3, 1.8, 0.7, 0.8, 0.2, 1.2, 3.5, -0.2]) / 100
IS_COOLING = np.array([0, 0, 0, 1, 1, 1, 1, 0])
MAX_GAP_DAYS = 7  # a longer gap is not interpolated
MIN_DAYS = 14
MIN_DAYS_FOR_SEASONS = 330
NORMAL_DAYS = 28  # with under a year of weather, the normal is the mean of so many days before
_YEAR_DAYS = 365.25


@dataclass(frozen=True)
class KnownWeather:
    """`observed` and `forecast` have shape (places, days, 2): the highest and lowest °C, NaN where unknown.

    The last day is the one being forecast. `place` has each supply point's row.
    """

    place: Integers
    observed: Floats
    forecast: Floats

    @property
    def is_enough(self) -> bool:
        """Whether some place has weather on enough days for a response to be learned."""
        return bool((~np.isnan(self.degrees[..., 0])).sum(axis=1).max() >= MIN_DAYS)

    @property
    def has_forecast(self) -> Flags:
        """For each supply point, whether the last day's weather is known."""
        return ~np.isnan(self.forecast[self.place, -1]).any(axis=1)

    @cached_property
    def degrees(self) -> Curves:
        """Shape (places, days, terms), from observations, or else forecasts."""
        return _degrees(np.where(np.isnan(self.observed), self.forecast, self.observed))

    @cached_property
    def expected_degrees(self) -> Curves:
        """As `degrees`, with forecasts first: each day as it was expected on its eve."""
        return _degrees(np.where(np.isnan(self.forecast), self.observed, self.forecast))

    @cached_property
    def anomalies(self) -> Curves:
        """`degrees` less those that are normal for the time of year; 0 where unknown."""
        return np.nan_to_num(np.stack([degrees - _normal(degrees) for degrees in self.degrees]))

    def as_seen(self, points: Integers, days: Integers, forecast_days: Integers) -> Curves:
        """The degrees of `days`, shape (n, length), as known on the eve of each of `forecast_days`."""
        place = self.place[points, None]
        was_observed = days <= forecast_days[:, None] - OBSERVATION_PUBLICATION.lag_days
        return np.where(
            was_observed[..., None], self.degrees[place, days], self.expected_degrees[place, days]
        )

    def of_points(self, points: Integers) -> "KnownWeather":
        return replace(self, place=self.place[points])


def _degrees(extremes: Floats) -> Curves:
    highest, lowest = _without_short_gaps(extremes[..., 0]), _without_short_gaps(extremes[..., 1])
    mean = (highest + lowest) / 2
    lasting = _with_inertia(mean)
    terms = [
        *((threshold - mean).clip(0) for threshold in HEATING_BELOW),
        *((threshold - lasting).clip(0) for threshold in LASTING_HEATING_BELOW),
        *((mean - threshold).clip(0) for threshold in COOLING_ABOVE),
        *((lasting - threshold).clip(0) for threshold in LASTING_COOLING_ABOVE),
        RANGE_WEIGHT * (highest - lowest),
    ]
    return np.stack(terms, axis=-1).astype(np.float32)


def _without_short_gaps(values: Floats) -> Floats:
    """`values` has shape (places, days)."""
    filled, days = values.copy(), np.arange(values.shape[1])
    for row in filled:
        known = np.flatnonzero(~np.isnan(row))
        if len(known):
            gap_days = np.diff(known, prepend=-np.inf, append=np.inf)[np.searchsorted(known, days)] - 1
            short = np.isnan(row) & (gap_days <= MAX_GAP_DAYS)
            row[short] = np.interp(days[short], known, row[known])
    return filled


def _with_inertia(mean: Floats) -> Floats:
    """An earlier day that is unknown counts as the day itself."""
    lasting = np.zeros_like(mean)
    for days_back, weight in enumerate(INERTIA):
        earlier = np.pad(mean, ((0, 0), (days_back, 0)), constant_values=np.nan)[:, : mean.shape[1]]
        lasting += weight * np.where(np.isnan(earlier), mean, earlier)
    return lasting


def _normal(degrees: Curves) -> Floats:
    """One place's usual degrees, shape (days, terms): waves of a year and of half a year."""
    known = np.flatnonzero(~np.isnan(degrees[:, 0]))
    if len(np.unique(known % int(_YEAR_DAYS))) < MIN_DAYS_FOR_SEASONS:
        return pd.DataFrame(degrees).rolling(NORMAL_DAYS, min_periods=1).mean().to_numpy()
    angles = 2 * np.pi * np.outer(np.arange(len(degrees)), [1, 2]) / _YEAR_DAYS
    waves = np.column_stack([np.ones(len(degrees)), np.sin(angles), np.cos(angles)])
    return waves @ np.linalg.lstsq(waves[known], degrees[known])[0]
