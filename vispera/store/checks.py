"""The checks on one series. Each takes rows in time order, and gives findings; none changes a value."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vispera.core.wording import counted, some_of
from vispera.market.calendar import delivery_days, epoch_seconds, wall_clock
from vispera.market.catalogue import Series, last_days
from vispera.market.expectations import AUCTION_PRICES, EXPECTATIONS, MarketSettings

# (days, ratio): a day this many times above all of so many days beside it is in another unit.
STEADY_JUMPS = ((1, 3.5),)
VOLATILE_JUMPS = ((7, 6.0), (1, 200.0))
LIVELY_VALUES = 12  # a day with fewer distinct values, such as one of zero prices, shows no scale


@dataclass(frozen=True)
class Finding:
    """Something to know about the delivery days `first` to `last` of one or more series.

    `kind` is gap, duplicate, conflict, out of range, flat line, unit jump, known break or stale.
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
    """`rows` are at least one, as `SeriesStore.read` gives them."""

    def __init__(self, series: Series, rows: pd.DataFrame) -> None:
        self.series, self.rows = series, rows
        self.expected = EXPECTATIONS[series.name]
        self.values = rows["value"].to_numpy()
        self.start = epoch_seconds(rows["start"])
        self.end = self.start + rows["minutes"].to_numpy(np.int64) * 60

    @cached_property
    def days(self) -> NDArray[np.datetime64]:
        return delivery_days(self.rows["start"])

    def gaps(self) -> Iterator[Finding]:
        missing = self.start[1:] - self.end[:-1]
        pause = self.expected.pause_days
        before = np.flatnonzero(missing > (pause * 86400 + 3600 if pause else 0))
        edges = (self.end[before], self.start[before + 1] - 1)
        firsts, lasts = (wall_clock(pd.to_datetime(edge, unit="s", utc=True)) for edge in edges)
        for first, last, seconds in zip(firsts, lasts, missing[before], strict=True):
            since = f" from {first.astype(date):%H:%M}".removesuffix(" from 00:00")
            yield self._finding("gap", first, last, f"{_duration(seconds)} missing{since}")

    def out_of_range(self, market: MarketSettings) -> Iterator[Finding]:
        if self.series.name in AUCTION_PRICES:
            limits, whose = market.limits_on(self.days), "the market's limits"
        else:
            bounds = (self.expected.low, self.expected.high)
            limits, whose = np.broadcast_to(bounds, (len(self.values), 2)), "the plausible range"
        excess = np.maximum(limits[:, 0] - self.values, self.values - limits[:, 1])
        for rows in self._spells(np.flatnonzero(excess > 0)):
            worst = rows[excess[rows].argmax()]
            low, high = map(_figure, limits[worst])
            detail = f"{_values(rows)} outside {whose} of {low} to {high} {self.series.unit}"
            yield self._over("out of range", rows, f"{detail}, reaching {_figure(self.values[worst])}")

    def flat_lines(self) -> Iterator[Finding]:
        first = np.flatnonzero(np.append(True, self.values[1:] != self.values[:-1]))
        last = np.append(first[1:], len(self.values)) - 1
        seconds = np.add.reduceat(self.end - self.start, first)
        allowed = np.where(self.values[first] == 0, self.expected.zero_hours, self.expected.flat_hours)
        for run in np.flatnonzero((seconds >= allowed * 3600) & (last > first)):
            detail = f"{_figure(self.values[first[run]])} for {_duration(seconds[run])}"
            yield self._finding("flat line", self.days[first[run]], self.days[last[run]], detail)

    def unit_jumps(self) -> Iterator[Finding]:
        days, levels = self._daily_levels()
        if len(levels) and self.series.unit == "EUR/MWh" and levels.max() < 1:
            yield self._finding("unit jump", days[0], days[-1], "no day's mean reaches 1: are these EUR/kWh?")
        nearby = np.append(False, np.diff(days) <= np.timedelta64(max(92, self.expected.pause_days), "D"))
        found = set()
        for window, ratio in STEADY_JUMPS if self.expected.steady else VOLATILE_JUMPS:
            found |= {*_jumps(levels, window, ratio), *_jumps(levels[::-1], window, ratio, backwards=True)}
        for day in sorted(day for day in found if nearby[day]):
            change = "rises" if levels[day] > levels[day - 1] else "falls"
            detail = f"the daily level {change} from {_figure(levels[day - 1])} to {_figure(levels[day])}"
            yield self._finding("unit jump", days[day], days[day], f"{detail}: check the unit")

    def repeats(self, repeats: pd.DataFrame) -> Iterator[Finding]:
        """`repeats` as the store gives them. Values that differ only by rounding do not conflict."""
        if repeats.empty:
            return
        shown = self.rows.assign(row=np.arange(len(self.rows)))
        pairs = repeats.merge(shown, on=["start", "minutes"], suffixes=("", "_kept"))
        for rows in self._spells(pairs.loc[pairs["duplicate"], "row"].unique()):
            yield self._over("duplicate", rows, f"{_values(rows)} given twice in one file, and stored once")
        pairs["difference"] = (pairs["value"] - pairs["value_kept"]).abs()
        rivals = pairs[pairs["difference"] > np.maximum(0.0051, pairs["value_kept"].abs() * 5e-5)]
        rivals = rivals.loc[rivals.groupby("row")["difference"].idxmax()].set_index("row")
        for rows in self._spells(rivals.index.to_numpy()):
            worst = rivals.loc[rivals.loc[rows, "difference"].idxmax()]
            example = f"{_figure(worst['value_kept'])} is kept in place of {_figure(worst['value'])}"
            widest = "at the widest, " * (len(rows) > 1)
            yield self._over("conflict", rows, f"{_values(rows)} revised or contradicted; {widest}{example}")

    def _daily_levels(self) -> tuple[NDArray[np.datetime64], NDArray[np.float64]]:
        """The mean absolute value of each day that shows a scale; a year counts as four quarters."""
        edges = np.flatnonzero(np.append(True, self.days[1:] != self.days[:-1]))
        levels = np.add.reduceat(np.abs(self.values), edges) / np.diff(np.append(edges, len(self.values)))
        usable = levels > 0
        if self.series.step == "intraday":
            moves = np.add.reduceat(np.append(True, self.values[1:] != self.values[:-1]), edges, dtype=int)
            usable &= moves >= (1 if self.expected.flat_hours == np.inf else LIVELY_VALUES)
        elif self.series.step == "quarter":
            levels = levels / np.round((self.end - self.start)[edges] / (91 * 86400)).clip(1)
        return self.days[edges][usable], levels[usable]

    def _spells(self, rows: NDArray[np.intp]) -> list[NDArray[np.intp]]:
        """Row numbers in order, split where they are neither adjacent nor on adjacent days."""
        apart = (np.diff(rows) > 1) & (np.diff(self.days[rows]) > np.timedelta64(1, "D"))
        return np.split(rows, np.flatnonzero(apart) + 1) if len(rows) else []

    def _over(self, kind: str, rows: NDArray[np.intp], detail: str) -> Finding:
        last = self.days[rows[-1]] if self.series.step != "quarter" else last_days(self.rows)[rows[-1]]
        return self._finding(kind, self.days[rows[0]], last, detail)

    def _finding(self, kind: str, first: np.datetime64, last: np.datetime64, detail: str) -> Finding:
        first_day, last_day = np.array([first, last]).astype("datetime64[D]").tolist()
        return Finding((self.series.name,), kind, first_day, last_day, detail)


def _jumps(
    levels: NDArray[np.float64], window: int, ratio: float, *, backwards: bool = False
) -> NDArray[np.int64]:
    """The days that tower over the whole window before them; read backwards, the days after such a fall."""
    if len(levels) <= window:
        return np.empty(0, np.int64)
    days = (
        np.flatnonzero(levels[window:] >= ratio * sliding_window_view(levels[:-1], window).max(axis=1))
        + window
    )
    return len(levels) - days if backwards else days


def _values(rows: NDArray[np.intp]) -> str:
    return counted(len(rows), "value")


def _figure(value: float) -> str:
    return f"{value + 0.0:,.{4 if abs(value) < 1 else 2}f}".rstrip("0").rstrip(".")


def _duration(seconds: int) -> str:
    if seconds < 3600:
        return f"{seconds // 60} min"
    return f"{_figure(seconds / 3600)} h" if seconds < 71 * 3600 else f"{seconds / 86400:,.0f} days"
