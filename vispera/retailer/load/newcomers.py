"""A new customer's stated year of energy, which holds for each type of day until readings outweigh it."""

from dataclasses import dataclass

import numpy as np

from vispera.core.arrays import Floats, Integers
from vispera.market.day_types import DayType, types_by_calendar
from vispera.market.periods import Period
from vispera.market.tariffs import TARIFFS
from vispera.retailer.load.block import FilledBlock
from vispera.retailer.load.curves import Curves
from vispera.retailer.load.unmetered import Peers, Profiles, UnmeteredLoad

# Each has a figure for each `DayType`.
DAYS_A_YEAR = np.array([251, 51, 63])
ENOUGH_FOR_DAYS_AHEAD = (3, 1, 1)
ENOUGH_FOR_MONTHS_AHEAD = (20, 4, 4)


@dataclass(frozen=True)
class Newcomers:
    """The points that have a year's energy in the register, and some readings, but too few to replace it.

    Attributes:
        rows: Theirs in the block.
        weights: Shape (rows, types of day): how much the readings count, from 0 to 1.
        working_day_kwh: The least that a working day needs to make up the year, given the days off that were
            read. It is 0 for a home, whose days off say more of the season than of its week.
    """

    rows: Integers
    weights: Floats
    working_day_kwh: Floats

    @classmethod
    def among(
        cls, readings: Curves, types: Integers, annual_kwh: Floats, tariffs: Integers, enough: tuple[int, ...]
    ) -> "Newcomers":
        """`readings` has shape (points, days, 24), and `types` (points, days). `enough` days replace it."""
        if np.isnan(annual_kwh).all():
            return cls(np.empty(0, dtype=np.int64), np.empty((0, len(enough))), np.empty(0))
        days_read = _by_type(np.count_nonzero(~np.isnan(readings), axis=2) / 24, types)
        weights = (days_read / enough).clip(max=1)
        rows = np.flatnonzero(~np.isnan(annual_kwh) & weights.any(axis=1) & (weights < 1).any(axis=1))
        weights, annual_kwh = weights[rows], annual_kwh[rows]

        kwh = _by_type(np.nansum(readings[rows], axis=2, dtype=float), types[rows])
        read_day = kwh / np.where(weights > 0, days_read[rows], 1)
        day_kwh = weights * read_day + (1 - weights) * annual_kwh[:, None] / DAYS_A_YEAR.sum()
        day_kwh[:, DayType.WORKING] = 0
        working_day_kwh = (annual_kwh - day_kwh @ DAYS_A_YEAR) / DAYS_A_YEAR[DayType.WORKING]
        is_business = tariffs[rows] != TARIFFS.index("2.0TD")
        has_days_off = np.delete(weights, DayType.WORKING, axis=1).any(axis=1)
        return cls(rows, weights, working_day_kwh * (is_business & has_days_off))

    def blend(self, own: Curves, stated: Floats, types: Integers) -> Floats:
        """A mean of the load from their `own` readings and from the `stated` energy, each (rows, days, 24).

        `types` has those days' `DayType`, for every point of the block.
        """
        types = types[self.rows]
        least_kwh = np.where(types == DayType.WORKING, self.working_day_kwh[:, None], 0)
        stated_kwh = stated.sum(axis=2)
        raised = np.divide(least_kwh, stated_kwh, out=np.ones_like(stated_kwh), where=stated_kwh > 0).clip(1)
        weight = np.take_along_axis(self.weights, types, axis=1)[:, :, None]
        return weight * own + (1 - weight) * raised[:, :, None] * stated


def with_stated_energy(
    kwh: Curves,
    block: FilledBlock,
    days: Period,
    profiles: Profiles,
    peers: Peers | None,
    enough: tuple[int, ...] = ENOUGH_FOR_MONTHS_AHEAD,
) -> Curves:
    """`kwh` is each point's own pattern on `days`, shape (points, days, 24). A newcomer's is blended."""
    panel, past = block.stored.panel, block.stored.register
    types = types_by_calendar(past.holidays[:, : block.kwh.shape[1]], panel.origin)
    annual_kwh = np.where(block.idle, np.nan, past.annual_kwh)
    new = Newcomers.among(block.readings, types, annual_kwh, block.tariffs, enough)
    if not len(new.rows):
        return kwh
    register, blended = panel.lay_out(days.first, days.last), kwh.copy()
    stated = UnmeteredLoad.estimate(register, new.rows, block.tariffs[new.rows], days, profiles, peers).kwh
    blended[new.rows] = new.blend(kwh[new.rows], stated, types_by_calendar(register.holidays, days.first))
    return blended


def _by_type(daily: Floats, types: Integers) -> Floats:
    """Shape (points, types of day): the sums of `daily`."""
    return np.column_stack([daily.sum(axis=1, where=types == each) for each in DayType])
