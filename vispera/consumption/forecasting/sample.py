"""The supply points that the models learn from, and on which their errors are measured.

Up to `SAMPLE_POINTS` that is all of them. Beyond, it is a sample, so that memory and the cost of a fit have
a ceiling. Half of a point's chance goes with its size, which keeps every large customer in.
"""

import hashlib
from datetime import date, timedelta
from functools import partial

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.parallel import Mapper
from vispera.portfolio.curves import NEVER
from vispera.portfolio.roster import Roster
from vispera.store.meters import MeterStore

SAMPLE_POINTS = 1000
SIZE_DAYS = 35  # whose readings give a point's size


def draw_sample(roster: Roster, last_known_day: date, mapper: Mapper) -> Floats:
    """For each point, how many points it represents; 0 for one outside the sample."""
    if len(roster.points) <= SAMPLE_POINTS:
        return np.ones(len(roster.points))
    was_read = (roster.first_read != NEVER) & (roster.first_read <= roster.day_number(last_known_day))
    if was_read.sum() <= SAMPLE_POINTS:
        sample = was_read.astype(float)
        sample[was_read.argmax()] = 1  # a portfolio without any curve still needs a sample
        return sample
    sizes = np.concatenate(list(mapper(partial(_mean_kwh, last_known_day), roster.blocks())))
    share = was_read / was_read.sum()
    if sizes.any():
        share = (share + sizes / sizes.sum()) / 2
    chance = (SAMPLE_POINTS * share).clip(max=1)
    drawn = np.array([_lot(point) for point in roster.points]) < chance
    return np.divide(1, chance, out=np.zeros(len(chance)), where=drawn)


def _mean_kwh(last: date, block: Roster) -> Floats:
    kwh = MeterStore(block.home).grid(last - timedelta(days=SIZE_DAYS - 1), last, block.points)
    return np.nansum(kwh, axis=1) / (~np.isnan(kwh)).sum(axis=1).clip(1)


def _lot(point: str) -> float:
    """From 0 to 1. It is the same in every run, so the sample hardly changes from one morning to the next."""
    return int.from_bytes(hashlib.sha256(point.encode()).digest()[:4]) / 2**32
