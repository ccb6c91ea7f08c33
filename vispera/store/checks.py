"""The checks on one series. Each takes rows in time order, and gives findings; none changes a value."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from vispera.core.arrays import Dates, Flags, Floats, Integers
from vispera.core.wording import counted, some_of
from vispera.market.calendar import delivery_days, epoch_seconds, wall_clock
from vispera.market.catalogue import Series, last_days
from vispera.market.catalogue.expectations import AUCTION_PRICES, MarketSettings, expectation

HOUR_SECONDS = 3600
DAY_SECONDS = 24 * HOUR_SECONDS
QUARTER_DAYS = 91
HIDDEN = "; hidden from the models"

# (days, ratio): a day whose level is `ratio` times that of all the `days` beside it is in another unit.
STEADY_JUMPS = ((1, 3.5),)
VOLATILE_JUMPS = ((7, 6.0), (1, 200.0))
MAX_DAYS_ACROSS_A_JUMP = 92  # after a longer gap than a quarter, any level may be real
MIN_CHANGES_IN_A_DAY = 12  # a day with fewer, such as one of zero prices, shows no scale

# Two values agree if they are within rounding to cents, or to five significant figures.
ABSOLUTE_TOLERANCE = 0.0051
RELATIVE_TOLERANCE = 5e-5


@dataclass(frozen=True)
class Finding:
    """Something to know about the delivery days `first` to `last` of one or more series.

    `kind` is gap, duplicate, conflict, out of range, cut short, flat line, unit jump, known break or stale.
    """

    series: tuple[str, ...]
    kind: str
    first: date
    last: date
    detail: str

    @property
    def days(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"

    @property
    def subject(self) -> str:
        """The series by name; of a long list, the first few."""
        return some_of(self.series, all_up_to=5)

    def __str__(self) -> str:
        return f"{self.subject} ({self.kind}, {self.days}): {self.detail}"


class SeriesChecks:
    """The checks on `rows`, which are as `SeriesStore.read` gives them and not empty."""

    def __init__(self, series: Series, rows: pd.DataFrame) -> None:
        self.series, self.rows = series, rows
        self.expected = expectation(series)
        self.values = rows["value"].to_numpy()
        self.start = epoch_seconds(rows["start"])
        self.end = self.start + rows["minutes"].to_numpy(np.int64) * 60

    @cached_property
    def days(self) -> Dates:
        return delivery_days(self.rows["start"])

    def gaps(self) -> Iterator[Finding]:
        missing = self.start[1:] - self.end[:-1]
        pause_days = self.expected.pause_days
        allowed = pause_days * DAY_SECONDS + HOUR_SECONDS if pause_days else 0  # a day may have 25 hours
        before_gap = np.flatnonzero(missing > allowed)
        firsts = _clock_times(self.end[before_gap])
        lasts = _clock_times(self.start[before_gap + 1] - 1)
        for first, last, seconds in zip(firsts, lasts, missing[before_gap], strict=True):
            since = f" from {first.astype(date):%H:%M}".removesuffix(" from 00:00")
            yield self._finding("gap", first, last, f"{_duration(seconds)} missing{since}")

    def out_of_range(self, market: MarketSettings) -> Iterator[Finding]:
        limits = market.bounds(self.series, self.rows["start"])
        whose = "the market's limits" if self.series.name in AUCTION_PRICES else "the plausible range"
        treatment = "" if self.expected.any_unit else HIDDEN
        excess = np.maximum(limits[:, 0] - self.values, self.values - limits[:, 1])
        for rows in self._runs_of_days(np.flatnonzero(excess > 0)):
            worst = rows[excess[rows].argmax()]
            low, high = map(_figure, limits[worst])
            detail = f"{_counted_values(rows)} outside {whose} of {low} to {high} {self.series.unit}"
            detail += f", reaching {_figure(self.values[worst])}{treatment}"
            yield self._finding_at("out of range", rows, detail)

    def cut_short(self, unfinished: Flags) -> Iterator[Finding]:
        for rows in self._runs_of_days(np.flatnonzero(unfinished)):
            detail = (
                f"{_counted_values(rows)} measured with a demand too low to be a whole interval's{HIDDEN}"
            )
            yield self._finding_at("cut short", rows, detail)

    def flat_lines(self) -> Iterator[Finding]:
        first = np.flatnonzero(_changes(self.values))
        last = np.append(first[1:], len(self.values)) - 1
        seconds = np.add.reduceat(self.end - self.start, first)
        allowed_hours = np.where(self.values[first] == 0, self.expected.zero_hours, self.expected.flat_hours)
        for run in np.flatnonzero((seconds >= allowed_hours * HOUR_SECONDS) & (last > first)):
            detail = f"{_figure(self.values[first[run]])} for {_duration(seconds[run])}"
            yield self._finding("flat line", self.days[first[run]], self.days[last[run]], detail)

    def unit_jumps(self) -> Iterator[Finding]:
        days, levels = self._daily_levels()
        if len(levels) and self.series.unit == "EUR/MWh" and levels.max() < 1:
            yield self._finding("unit jump", days[0], days[-1], "no day's mean reaches 1: are these EUR/kWh?")
        longest_pause = np.timedelta64(max(MAX_DAYS_ACROSS_A_JUMP, self.expected.pause_days), "D")
        comparable = np.append(False, np.diff(days) <= longest_pause)
        jumps: set[int] = set()
        for window, ratio in STEADY_JUMPS if self.expected.steady else VOLATILE_JUMPS:
            jumps.update(_rises(levels, window, ratio))
            jumps.update(_falls(levels, window, ratio))
        for day in sorted(day for day in jumps if comparable[day]):
            change = "rises" if levels[day] > levels[day - 1] else "falls"
            detail = f"the daily level {change} from {_figure(levels[day - 1])} to {_figure(levels[day])}"
            yield self._finding("unit jump", days[day], days[day], f"{detail}: check the unit")

    def repeats(self, repeats: pd.DataFrame) -> Iterator[Finding]:
        """`repeats` as the store gives them. Values that differ only by rounding do not conflict."""
        if repeats.empty:
            return
        stored = self.rows.assign(row=np.arange(len(self.rows)))
        pairs = repeats.merge(stored, on=["start", "minutes"], suffixes=("", "_kept"))
        for rows in self._runs_of_days(pairs.loc[pairs["duplicate"], "row"].unique()):
            detail = f"{_counted_values(rows)} given twice in one file, and stored once"
            yield self._finding_at("duplicate", rows, detail)
        yield from self._conflicts(pairs)

    def _conflicts(self, pairs: pd.DataFrame) -> Iterator[Finding]:
        """`pairs` have a `value` that was replaced, the `value_kept`, and the latter's `row`."""
        pairs = pairs.assign(difference=(pairs["value"] - pairs["value_kept"]).abs())
        tolerance = np.maximum(ABSOLUTE_TOLERANCE, pairs["value_kept"].abs() * RELATIVE_TOLERANCE)
        conflicts = pairs[pairs["difference"] > tolerance]
        widest_by_row = conflicts.loc[conflicts.groupby("row")["difference"].idxmax()].set_index("row")
        for rows in self._runs_of_days(widest_by_row.index.to_numpy()):
            widest = widest_by_row.loc[widest_by_row.loc[rows, "difference"].idxmax()]
            example = f"{_figure(widest['value_kept'])} is kept in place of {_figure(widest['value'])}"
            if len(rows) > 1:
                example = f"at the widest, {example}"
            detail = f"{_counted_values(rows)} revised or contradicted; {example}"
            yield self._finding_at("conflict", rows, detail)

    def _daily_levels(self) -> tuple[Dates, Floats]:
        """The days that show a scale, and the mean absolute value of each. A year counts as four quarters."""
        first_rows = np.flatnonzero(_changes(self.days))
        rows_by_day = np.diff(np.append(first_rows, len(self.values)))
        levels = np.add.reduceat(np.abs(self.values), first_rows) / rows_by_day
        usable = levels > 0
        if self.series.step == "intraday":
            changes_by_day = np.add.reduceat(_changes(self.values), first_rows, dtype=int)
            may_stay_flat = self.expected.flat_hours == np.inf
            usable &= changes_by_day >= (1 if may_stay_flat else MIN_CHANGES_IN_A_DAY)
        elif self.series.step == "quarter":
            seconds = (self.end - self.start)[first_rows]
            quarters = np.round(seconds / (QUARTER_DAYS * DAY_SECONDS)).clip(1)
            levels = levels / quarters
        return self.days[first_rows][usable], levels[usable]

    def _runs_of_days(self, rows: Integers) -> list[Integers]:
        """Row numbers in order, split where they are neither adjacent nor on adjacent days."""
        apart = (np.diff(rows) > 1) & (np.diff(self.days[rows]) > np.timedelta64(1, "D"))
        return np.split(rows, np.flatnonzero(apart) + 1) if len(rows) else []

    def _finding_at(self, kind: str, rows: Integers, detail: str) -> Finding:
        last = self.days[rows[-1]] if self.series.step != "quarter" else last_days(self.rows)[rows[-1]]
        return self._finding(kind, self.days[rows[0]], last, detail)

    def _finding(self, kind: str, first: np.datetime64, last: np.datetime64, detail: str) -> Finding:
        first_day, last_day = np.array([first, last]).astype("datetime64[D]").tolist()
        return Finding((self.series.name,), kind, first_day, last_day, detail)


def _changes(values: np.ndarray) -> Flags:
    """Which values differ from the one before. The first does."""
    return np.append(True, values[1:] != values[:-1])


def _clock_times(seconds: Integers) -> Dates:
    return wall_clock(pd.to_datetime(seconds, unit="s", utc=True))


def _rises(levels: Floats, window: int, ratio: float) -> Integers:
    """The positions whose level is at least `ratio` times each of the `window` levels before it."""
    if len(levels) <= window:
        return np.empty(0, np.int64)
    highest_before = sliding_window_view(levels[:-1], window).max(axis=1)
    return np.flatnonzero(levels[window:] >= ratio * highest_before) + window


def _falls(levels: Floats, window: int, ratio: float) -> Integers:
    """The first position after each fall: a fall is a rise when the levels are read backwards."""
    return len(levels) - _rises(levels[::-1], window, ratio)


def _counted_values(rows: Integers) -> str:
    return counted(len(rows), "value")


def _figure(value: float) -> str:
    decimals = 4 if abs(value) < 1 else 2
    return f"{value + 0.0:,.{decimals}f}".rstrip("0").rstrip(".")  # adding 0.0 turns -0.0 into 0.0


def _duration(seconds: int) -> str:
    if seconds < HOUR_SECONDS:
        return f"{seconds // 60} min"
    if seconds < 71 * HOUR_SECONDS:  # three days, even if one of them has 23 hours
        return f"{_figure(seconds / HOUR_SECONDS)} h"
    return f"{seconds / DAY_SECONDS:,.0f} days"
