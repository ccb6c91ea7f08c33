"""Temperatures as the store takes them, without those that cannot be true."""

import re
from collections.abc import Iterable, Sequence
from datetime import date

import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.calendar import GATE_CLOSURE, MADRID
from vispera.market.catalogue.readings import Reading
from vispera.sources.download import NoValues
from vispera.sources.reader import Parsed, file_warning
from vispera.tables.document import Document

SERIES = "weather"
EXTREMES = ("tmax", "tmin")
FORECAST_SUFFIX = "_forecast"
STAMP_FORMAT = "%Y%m%dT%H%M%SZ"
_STAMP = re.compile(r"_(20\d{6}T\d{6}Z)\.")

COLDEST_C, HOTTEST_C = -45, 52  # Spain's records are about -35 and 48
# More faulty days than both of these, and the fault is the unit or the columns' order, not a typo.
_TOLERATED_FAULTS = 3
_TOLERATED_FAULT_SHARE = 0.1
_NO_TEMPERATURES = "holds no temperatures"


def daily_extremes(days: Iterable[tuple[str, date, float | None, float | None]]) -> pd.DataFrame:
    types = {"place": "str", "date": "datetime64[s]", "tmax": float, "tmin": float}
    return pd.DataFrame(days, columns=list(types)).astype(types)


def downloaded_at(document: Document) -> pd.Timestamp | None:
    """When a forecast was downloaded, if its name says so."""
    stamp = _STAMP.search(document.name)
    return pd.to_datetime(stamp[1], format=STAMP_FORMAT, utc=True) if stamp else None


def observed(days: pd.DataFrame) -> pd.DataFrame:
    """Marks rows of `place`, `date`, `tmax` and `tmin` as what happened."""
    return days.assign(suffix="", issued=days["date"], issued_at=days["date"])


def forecast(days: pd.DataFrame, issued_at: pd.Timestamp | pd.Series) -> pd.DataFrame:
    """Marks rows of `place`, `date`, `tmax` and `tmin` as forecast at an instant, or at one for each row.

    A day that was already over by then is left out: what is said of it is no forecast.
    """
    instants = days.assign(issued_at=issued_at)["issued_at"]
    clock = instants.dt.tz_convert(MADRID).dt.tz_localize(None)
    first_noon = (clock - pd.Timedelta(hours=GATE_CLOSURE.hour)).dt.ceil("D")
    issues = days.assign(suffix=FORECAST_SUFFIX, issued=first_noon, issued_at=instants.dt.tz_convert(None))
    return issues[days["date"] >= clock.dt.normalize()]


def to_weather(label: str, parts: Sequence[pd.DataFrame], notices: Sequence[Notice] = ()) -> Parsed:
    """The reading of `observed` and `forecast` rows. If they have a `line`, messages name it."""
    if not parts:
        raise NoValues(label, _NO_TEMPERATURES)
    days = pd.concat(parts, ignore_index=True).dropna(subset=list(EXTREMES), how="all")
    plausible, faults = _without_implausible(label, days)
    rows = plausible.melt(["place", "date", "suffix", "issued", "issued_at"], EXTREMES, "extreme")
    rows = rows.assign(measure=rows["extreme"] + rows["suffix"]).dropna(subset="value")
    if rows.empty:
        raise BadFile(label, faults[0].text) if faults else NoValues(label, _NO_TEMPERATURES)
    return Parsed([Reading(SERIES, rows.drop(columns=["extreme", "suffix"]))], (*notices, *faults))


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
