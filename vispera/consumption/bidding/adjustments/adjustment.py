"""One row of adjustments.csv."""

from dataclasses import dataclass, field
from datetime import date
from typing import TypeAlias

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Floats, Integers
from vispera.market.calendar import wall_clock
from vispera.market.periods import Period

DAY_MINUTES = 24 * 60

ClockSpan: TypeAlias = tuple[int, int]
"""Minutes after midnight on a Madrid clock: the start, and the end, which is left out."""

WHOLE_DAY: ClockSpan = (0, DAY_MINUTES)


@dataclass(frozen=True)
class Adjustment:
    """The load of `supply_point`, or of the portfolio, is multiplied by `factor` and has `kw` added.

    That holds on each of `days`, in each of `spans`. `line` is its line in the file.
    """

    supply_point: str
    days: Period
    spans: tuple[ClockSpan, ...] = (WHOLE_DAY,)
    factor: float = 1.0
    kw: float = 0.0
    reason: str = ""
    line: int = field(default=0, compare=False)

    def applies_on(self, day: date) -> bool:
        return self.days.first <= day <= self.days.last

    def covers(self, quarters: pd.DatetimeIndex) -> Flags:
        return self._covers(wall_clock(quarters).astype("datetime64[m]").astype(np.int64) % DAY_MINUTES)

    @property
    def share_of_hours(self) -> Floats:
        """Shape (24,): how much of each clock hour it covers."""
        return self._covers(np.arange(DAY_MINUTES)).reshape(24, 60).mean(axis=1)

    def change(self, kw: Floats) -> Floats:
        """No load falls below zero."""
        return np.maximum(kw * self.factor + self.kw, 0)

    def applied_to(self, kw: Floats, quarters: pd.DatetimeIndex) -> Floats:
        return np.where(self.covers(quarters), self.change(kw), kw)

    def _covers(self, minutes: Integers) -> Flags:
        """A span that ends before it starts, such as 22-6, is the evening and the night of each day."""
        covered = np.zeros(len(minutes), dtype=bool)
        for start, end in self.spans:
            from_start, before_end = minutes >= start, minutes < end
            covered |= from_start & before_end if start < end else from_start | before_end
        return covered
