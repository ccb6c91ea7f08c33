"""Temperatures as the store takes them, without those that cannot be true."""

from collections.abc import Sequence

import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.calendar import GATE_CLOSURE, MADRID
from vispera.market.readings import Reading
from vispera.sources.reader import Parsed, file_warning

SERIES = "weather"
EXTREMES = ("tmax", "tmin")
FORECAST_SUFFIX = "_forecast"

COLDEST_C, HOTTEST_C = -45, 52  # Spain's records are about -35 and 48
# More faulty days than both of these, and the fault is the unit or the columns' order, not a typo.
_TOLERATED_FAULTS = 3
_TOLERATED_FAULT_SHARE = 0.1


def observed(days: pd.DataFrame) -> pd.DataFrame:
    """Marks rows of `place`, `date`, `tmax` and `tmin` as what happened."""
    return days.assign(suffix="", issued=days["date"], issued_at=days["date"])


def forecast(days: pd.DataFrame, issued_at: pd.Timestamp | pd.Series) -> pd.DataFrame:
    """Marks rows of `place`, `date`, `tmax` and `tmin` as forecast at an instant, or at one for each row."""
    instants = days.assign(issued_at=issued_at)["issued_at"]
    clock = instants.dt.tz_convert(MADRID).dt.tz_localize(None)
    first_noon = (clock - pd.Timedelta(hours=GATE_CLOSURE.hour)).dt.ceil("D")
    return days.assign(suffix=FORECAST_SUFFIX, issued=first_noon, issued_at=instants.dt.tz_convert(None))


def to_weather(label: str, parts: Sequence[pd.DataFrame], notices: Sequence[Notice] = ()) -> Parsed:
    """The reading of `observed` and `forecast` rows. If they have a `line`, messages name it."""
    days = pd.concat(parts, ignore_index=True).dropna(subset=list(EXTREMES), how="all")
    plausible, faults = _without_implausible(label, days)
    rows = plausible.melt(["place", "date", "suffix", "issued", "issued_at"], EXTREMES, "extreme")
    rows = rows.assign(measure=rows["extreme"] + rows["suffix"]).dropna(subset="value")
    readings = [Reading(SERIES, rows.drop(columns=["extreme", "suffix"]))] if len(rows) else []
    return Parsed(readings, (*notices, *faults))


def _without_implausible(label: str, days: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """A few faulty days are left out with a warning. Many are refused."""
    extremes = days[list(EXTREMES)]
    out_of_range = ((extremes < COLDEST_C) | (extremes > HOTTEST_C)).any(axis=1)
    crossed = (days["tmin"] > days["tmax"]) & ~out_of_range
    checks = (
        (out_of_range, f"a temperature outside {COLDEST_C} to {HOTTEST_C} °C", "give them in °C"),
        (crossed, "a lowest temperature above the highest", "check which column is which"),
    )
    notices = []
    for faulty, fault, cure in checks:
        if not faulty.any():
            continue
        count, first = faulty.sum(), days[faulty].iloc[0]
        line = int(first["line"]) if "line" in days else None
        if count > max(_TOLERATED_FAULTS, len(days) * _TOLERATED_FAULT_SHARE):
            raise BadFile(label, f"{count:,} days have {fault}: {cure}", line)
        where = f"line {line}" if line else f"{first['date']:%Y-%m-%d} in {first['place']}"
        more = f" and {count - 1:,} more" if count > 1 else ""
        notices.append(file_warning(f"left out for {fault}: {where}{more}"))
    return days[~out_of_range & ~crossed], notices
