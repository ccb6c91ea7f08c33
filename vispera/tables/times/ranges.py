"""Times written as a range, such as `09-10`, `09:00-09:15` or `10.02.2025 00:00 - 10.02.2025 01:00`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from vispera.core.arrays import Integers
from vispera.tables.cells import Column
from vispera.tables.times.steps import MINUTES_A_DAY, STEPS

_BARE_HOURS = r"(?i)(^|\s)(?:de )?(\d\d?) ?h? ?[-–a] ?(\d\d?) ?h?$"
_ZONE = r"(?: ?\(?(?:cet/cest|cest|cet|utc|gmt|z)\)?|\+\d\d:?\d\d)?"
_ENDS_IN_UTC = r"(?i)(?:utc|gmt|z|\+00:?00)\)?$"
_RANGE = (
    rf"(?i)^(?P<start>(?P<day>.*?)(?P<hour>\d\d?):(?P<minute>\d\d)(?P<second>:\d\d)?(?P<zone>{_ZONE}))"
    r"\s*(?:[-–—/]|a|to)\s*"
    rf"(?P<end_day>\S.*[ T])?(?P<end_hour>\d\d?):(?P<end_minute>\d\d)(?P<end_second>:\d\d)?{_ZONE}$"
)
_SAMPLE = 50  # texts, enough to tell that a column has no ranges
_OFFSETS_OF_A_ZONE = 2
_LATEST_CHANGE = 240  # minutes from midnight; eastern Europe's clocks change between 03:00 and 04:00


def split_ranges(column: Column) -> tuple[Column, Integers | None]:
    """The start of each range and its minutes; or the column as it is and None, if it holds no ranges."""
    if not _with_minutes(column.texts.head(_SAMPLE)).str.match(_RANGE).any():
        return column, None
    texts = _with_minutes(column.texts)
    is_range = texts.str.match(_RANGE)
    parts = pa.table(pc.extract_regex(pa.chunked_array(pa.array(texts[is_range])), _RANGE)).to_pandas()
    minutes = _lengths(parts)
    if _are_offsets(parts, minutes):
        return column, None
    column.refuse_texts(~is_range, "is not a range of times, as the others are")
    starts = parts["start"].str.replace(r"(?i)[()]|cet/cest", "", regex=True).str.strip()
    shares_utc = (parts["zone"] == "") & (parts["day"] != "") & texts.str.contains(_ENDS_IN_UTC)
    starts = starts.mask(shares_utc, starts + "Z")  # a zone that is written once is that of both times
    return replace(column, texts=starts), minutes[column.codes]


def _with_minutes(texts: pd.Series) -> pd.Series:
    return texts.str.replace(_BARE_HOURS, r"\1\2:00-\3:00", regex=True)


def _lengths(parts: pd.DataFrame) -> Integers:
    start, end = (
        parts[f"{side}hour"].astype(int).to_numpy() * 60 + parts[f"{side}minute"].astype(int).to_numpy()
        for side in ("", "end_")
    )
    end = end + (end % 5 == 4)  # 00:00-00:59
    minutes = (end - start - 1) % MINUTES_A_DAY + 1
    # When the clocks change, 01:00-03:00 and 02:00-02:00 are an hour, and 02:45-02:00 a quarter.
    is_an_hour_off = np.isin(minutes - 60, STEPS) | np.isin(minutes + 60 - MINUTES_A_DAY, STEPS)
    spans_the_change = is_an_hour_off & (end % 60 == 0) & (start < _LATEST_CHANGE) & (end <= _LATEST_CHANGE)
    return np.where(spans_the_change, (minutes - 1) % 60 + 1, minutes)


def _are_offsets(parts: pd.DataFrame, minutes: Integers) -> bool:
    """`10:00-05:00` may be a time west of Greenwich. An offset stays the same while the times advance."""
    if (parts["end_day"] != "").any() or (parts["day"] == "").all():
        return False
    written_alike = (parts["second"] == "") == (parts["end_second"] == "")
    spans_a_step = np.isin(minutes, STEPS) & written_alike
    return bool(parts["end_hour"].nunique() <= _OFFSETS_OF_A_ZONE and not spans_a_step.all())
