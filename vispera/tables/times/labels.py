"""Times on the clock, and whether they are the starts or the ends of their intervals."""

from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vispera.core.arrays import Dates, Flags, Floats, Integers
from vispera.core.notices import Notice
from vispera.market.calendar import MADRID
from vispera.tables.cells import Column
from vispera.tables.choices import Marks
from vispera.tables.times.columns import TimeColumns
from vispera.tables.times.hours import clock_minutes
from vispera.tables.times.parsing import clock_times, dates, times_of_day
from vispera.tables.times.steps import at_midnight

_DAY, _HOUR = np.timedelta64(1, "D"), np.timedelta64(1, "h")
_PAST_MIDNIGHT = r"(?:^|[ T])2[45]:\d\d(?::00)?$"
_NOT_A_START = (
    "suggests that times mark the end of each interval: give their start, or number the hours from 1"
)
_ORDERED_SHARE = 0.9  # of the steps from row to row, that go one way in a file that is in order
_OTHER_SIDE: dict[Marks, Marks] = {"starts": "ends", "ends": "starts"}


@dataclass(frozen=True)
class ClockLabels:
    """Each row's date and time as written, and its `offset` in seconds or NaN.

    `stated` is the side that the user, a heading or a `24:00` settles. `suggested` is the side with which the
    times make whole days, and `likely` the one with which they begin as a day does. `dated` is each row's
    date as written.
    """

    column: Column
    clock: Dates
    dated: Dates
    offset: Floats
    stated: Marks | None
    suggested: Marks | None = None
    likely: Marks | None = None

    def ends(self) -> tuple[Dates, Integers]:
        """As ends: the day that each interval is in, and the minutes from its midnight, up to 25 hours."""
        days = np.minimum(self.dated, (self.clock - np.timedelta64(1, "s")).astype("datetime64[D]"))
        return days, (self.clock - days).astype("timedelta64[m]").astype(np.int64)

    def side(self, usual: Marks, *, is_fixed: bool) -> tuple[Marks, tuple[Notice, ...]]:
        """The side to take, and what to say of it. A layout that `is_fixed` has only its `usual` side."""
        if self.stated:
            return self.stated, ()
        taken = usual if is_fixed else self.suggested or self.likely or usual
        other = _OTHER_SIDE[taken]
        said, cure = f"its times are taken as the {taken} of intervals", f"import it with --times {other}"
        if is_fixed and not np.isnan(self.offset).all():  # whole days in UTC start at 01:00 in Madrid
            return taken, ()
        if self.suggested == other:
            text = f"{said}, as this layout has them, though as {other} they would make whole days"
            return taken, (Notice.warning("files", f"{text}: if they are {other}, {cure}"),)
        if is_fixed:
            return taken, ()
        if self.suggested:
            return taken, (Notice.info("files", f"{said}, which makes whole days; if they are not, {cure}"),)
        return taken, (
            Notice.warning("files", f"{said}, which the file does not show: if they are not, {cure}"),
        )


def clock_labels(columns: TimeColumns, groups: ArrayLike | None = None) -> ClockLabels:
    """For columns that are not numbered periods."""
    column = columns.day if columns.hour is None else columns.hour
    passes_midnight = column.texts.str.contains(_PAST_MIDNIGHT).any()
    if columns.hour is None:
        clock, offset = clock_times(column)
        dated = clock.astype("datetime64[D]")
    else:
        dated, offset = dates(columns.day), np.full(len(column), np.nan)
        clock = dated + (
            clock_minutes(column).astype("timedelta64[m]") if passes_midnight else times_of_day(column)
        )
    group = np.zeros(len(clock), np.int64) if groups is None else np.asarray(groups)
    stated = columns.marks
    if stated == "starts":
        column.refuse_texts(column.texts.str.contains(_PAST_MIDNIGHT), _NOT_A_START)
        return ClockLabels(column, clock, dated, offset, stated)
    closing = _midnights_after_their_day(clock, group)
    if passes_midnight or (closing.any() and _is_in_order(clock + closing * _DAY, group)):
        stated = "ends"
    if stated:
        return ClockLabels(column, clock + closing * _DAY, dated, offset, stated)
    sides = {_side_of_whole_days(times, group) for times in (clock, _in_madrid(clock, offset, columns.zone))}
    sides.discard(None)
    suggested = sides.pop() if len(sides) == 1 else None
    likely: Marks | None = "starts" if not sides and _opens_at_midnight(clock, group) else None
    return ClockLabels(column, clock, dated, offset, None, suggested, likely)


def _in_madrid(clock: Dates, offset: Floats, zone: tzinfo) -> Dates:
    """Times in UTC or with offsets on Madrid's clock, whose days they may cover; others as they are."""
    if zone != UTC and np.isnan(offset).any():
        return clock
    utc = pd.DatetimeIndex(clock - np.nan_to_num(offset).astype("timedelta64[s]"), tz=UTC)
    return utc.tz_convert(MADRID).tz_localize(None).to_numpy()


def _midnights_after_their_day(clock: Dates, group: Integers) -> Flags:
    """Each `00:00` that stands where its own date's `24:00` would: beside its last hour, not its first."""
    since_midnight = clock - clock.astype("datetime64[D]")
    beside_last, beside_first = np.zeros((2, len(clock)), bool)
    for rows, neighbours in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
        ahead, same_group = clock[neighbours] - clock[rows], group[rows] == group[neighbours]
        beside_last[rows] |= same_group & (ahead >= _DAY - _HOUR) & (ahead < _DAY)
        beside_first[rows] |= same_group & (ahead > np.timedelta64(0)) & (ahead <= _HOUR)
    at_midnight = since_midnight == np.timedelta64(0)
    if not (at_midnight & beside_last & ~beside_first).any():
        return np.zeros(len(clock), bool)
    return at_midnight & beside_last


def _is_in_order(clock: Dates, group: Integers) -> bool:
    """Whether nearly every row is within an hour of the one before, all in one direction."""
    moves = np.diff(clock)[group[1:] == group[:-1]]
    short = np.abs(moves) <= _HOUR
    forward, backward = (
        (short & (moves >= np.timedelta64(0))).sum(),
        (short & (moves <= np.timedelta64(0))).sum(),
    )
    return len(moves) > 1 and bool(max(forward, backward) >= _ORDERED_SHARE * len(moves))


def _opens_at_midnight(clock: Dates, group: Integers) -> bool:
    """Whether each group runs from a `00:00` for over a day and stops short, as if up to the present."""
    span = pd.Series(clock).groupby(group).agg(["min", "max"])
    first, last = span["min"].to_numpy(), span["max"].to_numpy()
    return bool((at_midnight(first) & ~at_midnight(last) & (last - first > _DAY)).all())


def _side_of_whole_days(clock: Dates, group: Integers) -> Marks | None:
    """Starts run from 00:00 to a day's last hour, and ends from its first hour to 00:00."""
    span = pd.Series(clock.astype("datetime64[m]").astype(np.int64)).groupby(group).agg(["min", "max"])
    first, last = span["min"] % (24 * 60), span["max"] % (24 * 60)
    as_starts = ((first == 0) & (last >= 23 * 60)).sum()
    as_ends = ((first > 0) & (first <= 60) & (last == 0)).sum()
    if as_starts == as_ends:
        return None
    return "starts" if as_starts > as_ends else "ends"
