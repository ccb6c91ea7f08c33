"""What past years show of the customers: their seasons, for a curve that lacks a year, and their growth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from vispera.core.arrays import Flags, Floats, Integers
from vispera.market.periods import Period
from vispera.market.profiles import SOLAR_YIELD
from vispera.market.tariffs import TARIFFS
from vispera.retailer.load.block import FilledBlock
from vispera.retailer.load.curves import Curves, first_marked
from vispera.retailer.load.filling import WEEKS_IN_A_YEAR, WEEKS_YEAR_DAYS, fill_gaps
from vispera.retailer.load.unmetered import BUSINESSES, HOMES, Profiles

SMOOTHED_DAYS = 28
ENOUGH_PEERS = 3  # fewer say more of themselves than of their tariff
LOWEST_LEVEL, HIGHEST_LEVEL = 0.5, 2.0  # of the year's mean: a peer that shuts for a season is no guide

WEEKS_COMPARED = 2 * WEEKS_IN_A_YEAR
MIN_WEEKS = 8
# A year's change is mostly weather and one-off events, which do not come again. So it is averaged with
# four years of no change.
WEEKS_OF_NO_GROWTH = 4 * WEEKS_IN_A_YEAR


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
    return first_read <= days - WEEKS_YEAR_DAYS


def extended_back(block: FilledBlock, seasons: Seasons, days: Period) -> tuple[Curves, Curves]:
    """`kwh` and `surplus`, where a curve before its first reading is its mean week at the season's level."""
    holidays = block.stored.register.holidays[:, : len(days)]
    sun = uniform_filter1d(SOLAR_YIELD[days.dates().month - 1], SMOOTHED_DAYS)
    roofs = block.stored.roofs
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
    last_year = daily[:, -WEEKS_YEAR_DAYS:].mean(axis=1, keepdims=True)
    weeks_around = pd.DataFrame(daily.T).rolling(SMOOTHED_DAYS, center=True).mean().bfill().ffill()
    return weeks_around.to_numpy().T / np.where(last_year > 0, last_year, np.nan)


def _median_level(levels: Floats) -> Floats:
    return pd.DataFrame(levels).median().fillna(1).to_numpy()


@dataclass(frozen=True)
class StayersGrowth:
    """`seen` is the median of the yearly changes of so many `weeks`, and `recent` that of the last few."""

    seen: float
    recent: float
    weeks: int

    @classmethod
    def of(cls, weekly_pairs: Floats) -> "StayersGrowth | None":
        """From the sum of all blocks' `matched_weeks`; None if too few weeks were read in two years."""
        now, before = weekly_pairs[:, (weekly_pairs > 0).all(axis=0)]
        if len(now) < MIN_WEEKS:
            return None
        changes = now / before - 1
        return cls(float(np.median(changes)), float(np.median(changes[-MIN_WEEKS:])), len(changes))

    @property
    def assumed(self) -> float:
        """`seen`, shrunk towards zero, and the more so the fewer weeks show it."""
        return self.seen * self.weeks / (self.weeks + WEEKS_OF_NO_GROWTH)


def matched_weeks(readings: Curves) -> Floats:
    """Shape (2, WEEKS_COMPARED): the kWh of the last weeks, and of the same points and days a year before.

    `readings` has shape (points, days, 24). A point's day counts only if it was read whole in both years.
    """
    days = WEEKS_COMPARED * 7
    daily = readings[:, -days - WEEKS_YEAR_DAYS :].sum(axis=2, dtype=float)
    daily = np.pad(daily, ((0, 0), (days + WEEKS_YEAR_DAYS - daily.shape[1], 0)), constant_values=np.nan)
    pairs = np.array([daily[:, WEEKS_YEAR_DAYS:], daily[:, :days]])
    totals = pairs.sum(axis=1, where=~np.isnan(pairs).any(axis=0))
    return totals.reshape(2, WEEKS_COMPARED, 7).sum(axis=2)
