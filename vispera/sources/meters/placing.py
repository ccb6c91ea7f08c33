"""Placing a table's readings in time, whether it numbers its periods or gives their starts or their ends."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.market.calendar import MADRID
from vispera.sources.meters import interval_ends
from vispera.sources.meters.curves import Metered, to_readings, warn_of_rows
from vispera.sources.meters.headings import SEASONS
from vispera.sources.reader import Parsed
from vispera.tables.cells import Column
from vispera.tables.choices import Marks
from vispera.tables.table import CellTable
from vispera.tables.times.columns import TimeColumns
from vispera.tables.times.labels import clock_labels
from vispera.tables.times.parsing import dates
from vispera.tables.times.rows import RowTimes, from_clock, from_columns

_PLAIN_STAMP = re.compile(r"(utc_|local_)?(time_?stamp|date_?time)")
_AUTUMN_CHANGE_MONTH = 10
_SEASON_WORDS = {r"(?i)^(v|ver|verano|summer)$": "1", r"(?i)^(i|inv|invierno|winter)$": "0"}


def place(
    table: CellTable, times: TimeColumns, points: Column, kwh: Floats, *, layout: Marks | None = None
) -> Parsed:
    """`layout` is the side that the format's times are, unless whole days show the other.

    A plain table's `timestamp` is a start and a time beside a season flag an end. Other tables go by what
    makes whole days, and failing that have ends, as Spanish meter files do.
    """
    metered = Metered(points, kwh, table.choices.keep_last)
    if times.is_numbered:
        assert times.hour is not None
        if times.zone == MADRID:
            parsed = interval_ends.by_period_number(metered, dates(times.day), times.hour, times.minutes)
        else:
            parsed = _by_starts(metered, from_columns(times))
        return replace(parsed, notices=(*times.notices, *parsed.notices))

    labels = clock_labels(times, points.codes)
    has_offsets = not np.isnan(labels.offset).all()
    is_split = times.hour is not None or times.quarters is not None
    seasons = None if has_offsets or is_split else _season_flags(table)
    is_plain = any(_PLAIN_STAMP.match(table.names[position]) for position in times.positions)
    has_starts = is_plain or has_offsets or times.quarters is not None
    usual: Marks = "starts" if has_starts and seasons is None else "ends"
    marks, notices = labels.side(usual, is_fixed=is_plain or seasons is not None)
    if marks == layout:
        notices = ()
    if seasons is not None:
        parsed = interval_ends.by_season_flag(
            metered, labels.column, labels.clock, seasons, times.zone, marks
        )
    elif marks == "ends" and times.zone == MADRID and not has_offsets and times.quarters is None:
        parsed = interval_ends.by_clock(metered, labels.column, *labels.ends())
    else:
        optional = np.nansum(kwh, axis=1) == 0
        if marks == "starts" and not is_plain:  # portals may give the repeated hour once
            optional |= pd.DatetimeIndex(labels.clock).month == _AUTUMN_CHANGE_MONTH
        parsed = _by_starts(metered, from_clock(times, labels, marks, points.codes, optional))
    return replace(parsed, notices=(*notices, *parsed.notices))


def _season_flags(table: CellTable) -> Column | None:
    """A column `estacion` may name a weather station instead."""
    if (seasons := table.find(*SEASONS)) is None:
        return None
    texts = seasons.texts
    for word, flag in _SEASON_WORDS.items():
        texts = texts.str.replace(word, flag, regex=True)
    return replace(seasons, texts=texts) if texts.str.fullmatch(r"[01]([.,]0+)?").any() else None


def _by_starts(metered: Metered, when: RowTimes) -> Parsed:
    unplaced = when.starts.isna()
    lost = unplaced & (np.nansum(metered.kwh, axis=1) > 0)
    notices = warn_of_rows(when.column, lost, "that could be either pass of autumn's repeated hour, left out")
    if unplaced.any():
        metered, when = metered.rows(np.flatnonzero(~unplaced)), when.where(~unplaced)
    parsed = to_readings(metered, when.starts, when.minutes("a curve", metered.points.codes))
    return replace(parsed, notices=notices + parsed.notices)
