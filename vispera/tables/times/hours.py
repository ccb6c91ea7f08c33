"""The ways of writing the hour beside a date, brought down to two: `HH:MM`, or a period counted from 1.

Each function also gives the rows' lengths in minutes, or None if the spelling does not state them.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from vispera.core.arrays import Integers
from vispera.tables.cells import Column, whole_numbers
from vispera.tables.choices import Marks
from vispera.tables.times.ranges import split_ranges

_NUMBERED_HOUR = r"(?i)^(?:(?:h|he|hora|hour|periodo?|qh?)[ _]?(\d{1,3})|(\d\d?) ?h)$"
_HOUR_AND_QUARTER = r"(?i)^h?(\d\d?)[ _-]?q([1-4])$"
_FEWEST_QUARTERS = 92  # of a whole day


def plain_hours(column: Column) -> tuple[Column, Integers | None]:
    """From `H9`, `H9Q2` or a range."""
    if column.texts.str.match(_HOUR_AND_QUARTER).any():
        parts = column.texts.str.extract(_HOUR_AND_QUARTER).astype(float)
        column.refuse_texts(parts[0].isna(), "is not an hour and its quarter, such as H1Q1")
        hour, quarter = (parts[part].to_numpy(np.int64)[column.codes] for part in parts)
        return _numbered_quarters(column, hour, quarter)
    column, minutes = split_ranges(column)
    if minutes is not None and column.texts.str.startswith("24:").any():  # 24-25: these count elapsed time
        return _respelled(column, clock_minutes(column) // minutes + 1), minutes
    return replace(column, texts=column.texts.str.replace(_NUMBERED_HOUR, r"\1\2", regex=True)), minutes


def from_bare_numbers(hour: Column, marks: Marks | None) -> tuple[Column, Integers | None, Marks | None]:
    """Hours from 0 are on the clock, and so are any that are said to be starts; others count from 1."""
    number = whole_numbers(hour, 0, 100)
    if number.min() > 0 and marks != "starts":
        return hour, None, None
    if number.min() == 0 and number.max() + 1 >= _FEWEST_QUARTERS:
        return _respelled(hour, number + 1), np.full(len(hour), 15), "starts"
    hour.refuse(number > 23, "is past 23, though the hours start at 0: count from 0 to 23, or from 1")
    return _on_the_clock(hour, number * 60), np.full(len(hour), 60), marks or "starts"


def quarters_of_hour(quarters: Column) -> Integers | None:
    """From 0 to 3, if the column counts the quarters of each hour from 0 or from 1."""
    if not quarters.texts.str.fullmatch(r"(?i)q?[0-4]").all():
        return None
    quarter = _quarter_numbers(quarters)
    quarter = quarter - (quarter.min() > 0)
    return quarter if quarter.max() < 4 else None


def with_quarters(
    hours: Column, quarters: Column, marks: Marks | None, *, are_minutes: bool
) -> tuple[Column, Integers | None]:
    """From an hour beside its quarter (1 to 4, 0 to 3, or 1 to 100 through the day) or its minutes."""
    has_clock = hours.texts.str.contains(":").any()
    if has_clock and (clock_minutes(hours) % 60).any():
        return hours, None  # the times show the quarters already
    hour = clock_minutes(hours) // 60 if has_clock else whole_numbers(hours, 0, 25)
    quarter = _quarter_numbers(quarters)
    if are_minutes or set(np.unique(quarter)) in ({0, 15, 30, 45}, {15, 30, 45, 60}):
        counts_from_one = (hour * 60 + quarter > 24 * 60).any()
        if not counts_from_one:
            return _on_the_clock(hours, hour * 60 + quarter), None
        quarters.refuse(quarter % 15 != 0, "is not a quarter of an hour that is counted from 1")
        quarter = quarter // 15
    if quarter.max() > 4:  # counted through the day
        return _respelled(quarters, quarter + (quarter.min() == 0)), np.full(len(hours), 15)
    return _numbered_quarters(hours, hour, quarter + (quarter.min() == 0), marks)


def _quarter_numbers(quarters: Column) -> Integers:
    return whole_numbers(
        replace(quarters, texts=quarters.texts.str.replace(r"(?i)^q", "", regex=True)), 0, 100
    )


def _numbered_quarters(
    column: Column, hour: Integers, quarter: Integers, marks: Marks | None = None
) -> tuple[Column, Integers]:
    """`quarter` is from 1 to 4. Hours count from 1, unless any is 0 or they are said to be starts."""
    column.refuse(quarter > 4, "has a fifth quarter")
    minutes = np.full(len(column), 15)
    if hour.min() == 0 or marks == "starts":
        column.refuse(hour > 23, "is past 23, though the hours start at 0: count from 0 to 23, or from 1")
        return _on_the_clock(column, hour * 60 + (quarter - 1) * 15), minutes
    return _respelled(column, (hour - 1) * 4 + quarter), minutes


def clock_minutes(column: Column) -> Integers:
    """The minutes since midnight. The long day may count on to `25:00`."""
    parts = column.texts.str.extract(r"^(\d\d?):([0-5]\d)").astype(float)
    column.refuse_texts(parts[0].isna(), "is not HH:MM")
    return (parts[0] * 60 + parts[1]).to_numpy(np.int64)[column.codes]


def _respelled(column: Column, number: Integers) -> Column:
    codes, distinct = pd.factorize(number)
    return replace(column, texts=pd.Series(distinct).astype("str"), codes=codes)


def _on_the_clock(column: Column, minutes: Integers) -> Column:
    codes, distinct = pd.factorize(minutes)
    texts = [f"{minute // 60:02}:{minute % 60:02}" for minute in distinct]
    return replace(column, texts=pd.Series(texts, dtype="str"), codes=codes)
