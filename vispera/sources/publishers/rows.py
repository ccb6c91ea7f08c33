"""What the publishers' readers share: making rows of intervals, and readings of those rows."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vispera.core.arrays import Dates
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.calendar import DAY, iso_local, wall_clock
from vispera.market.catalogue.readings import Reading, intervals
from vispera.sources.download import NoValues
from vispera.sources.reader import Parsed, file_warning
from vispera.tables.cells import Column
from vispera.tables.times.steps import at_midnight, infer_minutes, midnights, minutes_between


def in_utc(moments: Iterable[datetime]) -> pd.DatetimeIndex:
    return pd.to_datetime([int(moment.timestamp()) for moment in moments], unit="s", utc=True)


def intraday_rows(label: str, starts: pd.DatetimeIndex, values: ArrayLike) -> pd.DataFrame:
    """Intervals whose length is told from their starts, since it changes within a series."""
    if len(starts) and at_midnight(wall_clock(starts)).all():
        raise BadFile(label, "has one value a day or fewer: get it again by the hour, or more finely")
    stamps = Column.of(label, "datetime", iso_local(starts), lines=np.ones(len(starts)))
    try:
        minutes = infer_minutes(starts, stamps)
    except BadFile as error:
        raise BadFile(label, error.cause) from None  # the time says where; lines mean little in JSON
    return intervals(starts, minutes, values)


def daily_rows(days: Dates, values: ArrayLike) -> pd.DataFrame:
    """Intervals of one Madrid day each."""
    return intervals(midnights(days), minutes_between(days, days + np.timedelta64(DAY)), values)


def to_readings(
    label: str, series: Mapping[str, pd.DataFrame], notices: Sequence[Notice] = (), version: float = 0
) -> Parsed:
    """Readings without empty values. Two values for one time get a warning; the store keeps the later."""
    readings, notices = [], list(notices)
    for name, rows in series.items():
        rows = rows.dropna(subset="value")
        distinct = rows.drop_duplicates(["start", "value"])
        if len(clashes := distinct["start"][distinct.duplicated("start")]):
            more = f" and {len(clashes) - 1} more" if len(clashes) > 1 else ""
            clash = f"{name} has different values for {iso_local(clashes)[0]}{more}"
            notices.append(file_warning(f"{clash}; the last in the file is kept"))
        if len(rows):
            readings.append(
                Reading(name, rows.sort_values("start", kind="stable", ignore_index=True), version)
            )
    if not readings:
        raise NoValues(label)
    return Parsed(readings, tuple(notices))
