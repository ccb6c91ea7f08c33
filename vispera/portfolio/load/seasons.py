"""Extending a new customer's curve back to before its first reading, so that it has a whole year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from vispera.core.arrays import Flags, Floats, Integers
from vispera.market.periods import Period
from vispera.market.profiles import SOLAR_YIELD
from vispera.portfolio.curves import Curves
from vispera.portfolio.layout import TARIFFS
from vispera.portfolio.load.filled import FilledBlock
from vispera.portfolio.load.filling import YEAR_DAYS, fill_gaps
from vispera.portfolio.load.profiles import BUSINESSES, HOMES, Profiles
from vispera.portfolio.roster import first_marked

SMOOTHED_DAYS = 28
ENOUGH_PEERS = 3  # fewer say more of themselves than of their tariff
LOWEST_LEVEL, HIGHEST_LEVEL = 0.5, 2.0  # of the year's mean: a peer that shuts for a season is no guide


@dataclass(frozen=True)
class Seasons:
    """`levels` has shape (tariffs, days): use against the year's mean. It is 1 for a tariff not `known`."""

    levels: Floats
    known: Flags

    @classmethod
    def of(cls, sample: FilledBlock, profiles: Profiles, days: Period) -> "Seasons":
        """From a tariff's customers that were read for a year; else its profile; else any such customers."""
        veterans = ~sample.unread & ~sample.idle & has_a_year(sample.first_read, len(days))
        own_levels = _levels(sample.kwh[veterans].sum(axis=2, dtype=float))
        own_levels[np.arange(len(days)) < sample.first_read[veterans, None]] = np.nan
        profile_levels = _levels(profiles.shares[:, days.rows(profiles.years.first)].sum(axis=2))
        levels, known = np.ones((len(TARIFFS), len(days))), np.ones(len(TARIFFS), dtype=bool)
        for tariff, name in enumerate(TARIFFS):
            on_tariff, profile = sample.tariffs[veterans] == tariff, HOMES if name == "2.0TD" else BUSINESSES
            if on_tariff.sum() >= ENOUGH_PEERS:
                levels[tariff] = _median_level(own_levels[on_tariff])
            elif profiles.stored[profile]:
                levels[tariff] = profile_levels[profile]
            elif veterans.any():
                levels[tariff] = _median_level(own_levels)
            else:
                known[tariff] = False
        return cls(levels.clip(LOWEST_LEVEL, HIGHEST_LEVEL), known)


def has_a_year(first_read: Integers, days: int) -> Flags:
    return first_read <= days - YEAR_DAYS


def extended_back(block: FilledBlock, seasons: Seasons, days: Period) -> tuple[Curves, Curves]:
    """`kwh` and `surplus`, where a curve before its first reading is its mean week at the season's level."""
    holidays = block.portfolio.register.holidays[:, : len(days)]
    sun = uniform_filter1d(SOLAR_YIELD[days.dates().month - 1], SMOOTHED_DAYS)
    roofs = block.portfolio.roofs
    return (
        _extend(block.kwh, block.readings, seasons.levels[block.tariffs], holidays, days),
        _extend(block.surplus, block.surplus_readings, np.tile(sun, (len(roofs), 1)), holidays[roofs], days),
    )


def _extend(filled: Curves, readings: Curves, levels: Floats, holidays: Flags, days: Period) -> Curves:
    first_read = first_marked(np.asarray(~np.isnan(readings).all(axis=2)))
    new = np.flatnonzero(first_read > 0)
    level = levels[new, :, None].astype(np.float32)
    mean_weeks = level * fill_gaps(
        readings[new] / level, days.first.weekday(), holidays[new], nearest_weight=0
    )
    before = np.arange(len(days)) < first_read[new, None]
    extended = filled.copy()
    extended[new] = np.where(before[:, :, None], mean_weeks, filled[new])
    return extended


def _levels(daily: Floats) -> Floats:
    """Shape (curves, days): each day's surrounding weeks against the curve's last year."""
    last_year = daily[:, -YEAR_DAYS:].mean(axis=1, keepdims=True)
    weeks_around = pd.DataFrame(daily.T).rolling(SMOOTHED_DAYS, center=True).mean().bfill().ffill()
    return weeks_around.to_numpy().T / np.where(last_year > 0, last_year, np.nan)


def _median_level(levels: Floats) -> Floats:
    return pd.DataFrame(levels).median().fillna(1).to_numpy()
