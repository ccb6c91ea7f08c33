"""REE's settlement files (liquicomun), named `<settlement>_<family>_<first day>_<last day>`.

Line 1 is the family, line 2 the issue time, and the last line `*`. An hourly file has a row a day
(`X 01;` and 25 slots); a quarter-hourly one has rows of `DD/MM/YYYY;hour;quarter;value;`.
"""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.calendar import hours_in, periods
from vispera.market.catalogue.readings import intervals
from vispera.sources.download import NoValues
from vispera.sources.publishers.rows import to_readings
from vispera.sources.reader import OfNoUse, Parsed, Reader, file_warning
from vispera.tables.cells import numbers, whole_numbers
from vispera.tables.document import Document
from vispera.tables.formats import headerless
from vispera.tables.formats.headerless import Row
from vispera.tables.times.parsing import dates
from vispera.tables.times.steps import period_starts

FAMILIES = {
    "prdvpesu": "imbalance_price_up",
    "prdvsuqh": "imbalance_price_up",
    "prdvpeba": "imbalance_price_down",
    "prdvbaqh": "imbalance_price_down",
    "prmdiari": "price_es",
    "pmdiario": "price_es",
    "prdemcad": "ancillary_price",
    "kestimado": "loss_factor",
    "kestimqh": "loss_factor",
    "kreal": "loss_factor_final",
    "krealqh": "loss_factor_final",
}
SETTLEMENTS = ("A1", "C1", "A2", "C2", "A3", "C3", "A4", "C4", "A5", "C5", "C6", "C7", "C8")  # later wins
_WEEKDAYS = "lmxjvsd"  # the Spanish initials, from Monday
_DAY_LABEL = re.compile(rf"([{_WEEKDAYS}])_?(\d\d?)")
_ISSUE_TIME = re.compile(r"20\d\d;(0?[1-9]|1[0-2])(;\d\d?){4}")
_MEMBER_NAME = re.compile(rf"(?i)(?:{'|'.join(SETTLEMENTS)})_(?P<family>\w+)_\d{{8}}_\d{{8}}")
_SLOTS = 25  # the hours of the longest day


def _issue_row(rows: Sequence[Row]) -> int | None:
    for n in range(1, min(len(rows), headerless.TOP_ROWS)):
        if len(rows[n - 1].cells) == 1 and _ISSUE_TIME.fullmatch(";".join(rows[n].cells)):
            return n
    return None


def _recognises(document: Document) -> bool:
    """The archive's other families have layouts of their own, and are told by their names."""
    named = _MEMBER_NAME.fullmatch(document.name)
    is_other_family = named is not None and named["family"].lower() not in FAMILIES
    return is_other_family or _issue_row(headerless.top_rows(document)) is not None


def _parse(document: Document) -> Parsed:
    top = headerless.top_rows(document)
    issue_row = _issue_row(top)
    if issue_row is None or top[issue_row - 1].key not in FAMILIES:
        cause = f"of REE's settlement files, only these families are read: {', '.join(FAMILIES)}"
        raise OfNoUse(document.label, cause)
    rows = headerless.all_rows(document)
    family, issue = rows[issue_row - 1], rows[issue_row]
    body = headerless.below_titles(rows[issue_row + 1 : -1])
    headerless.require_end_mark(document, rows)
    if not body:
        raise NoValues(document.label)
    if _DAY_LABEL.fullmatch(body[0].key):
        values, notices = _hourly(document, issue, body)
    else:
        values, notices = _quarter_hourly(document, body), []
    return to_readings(document.label, {FAMILIES[family.key]: values}, notices, _version(document, issue))


def _version(document: Document, issue: Row) -> float:
    """A later settlement wins, and then its later issue: the settlement's rank, with the time as decimals."""
    settlement = re.search(rf"(?<![A-Z0-9])({'|'.join(SETTLEMENTS)})_", document.name.upper())
    rank = SETTLEMENTS.index(settlement[1]) + 1 if settlement else 1
    return float(f"{rank}." + "".join(cell[-2:].zfill(2) for cell in issue.cells))


def _hourly(document: Document, issue: Row, rows: Sequence[Row]) -> tuple[pd.DataFrame, list[Notice]]:
    days, notices = _days(document, issue, rows)
    slots = numbers(headerless.column(document, "value", rows, 1, _SLOTS), decimal=".").reshape(-1, _SLOTS)
    by_day = []
    for day, row, values in zip(days, rows, slots, strict=True):
        hours, filled = hours_in(day), values[~np.isnan(values)]
        if hours == len(filled) == 23:  # whichever slot is the empty one
            values = filled
        elif len(row.cells) - 1 > hours or (hours == 23 and len(filled)):
            raise BadFile(document.label, f"does not fit {day}, which has {hours} hours", row.line)
        by_day.append(values[:hours])
    starts = [periods(day, minutes=60) for day in days]
    return intervals(starts[0].append(starts[1:]), 60, np.concatenate(by_day)), notices


def _days(document: Document, issue: Row, rows: Sequence[Row]) -> tuple[list[date], list[Notice]]:
    """The day of each row, whose label gives only a weekday and a number.

    The month is in the file's name. For a renamed file, it is the one month in the year up to the issue
    date whose weekdays fit the labels.
    """
    labels = []
    for row in rows:
        if not (label := _DAY_LABEL.fullmatch(row.key)):
            raise BadFile(document.label, f"{row.cells[0][:40]!r} is not a day such as 'X 01'", row.line)
        labels.append((_WEEKDAYS.index(label[1]), int(label[2])))
    if named := re.search(r"(20\d\d)(0[1-9]|1[0-2])\d\d_20\d{6}", document.name):
        if days := _in_month(pd.Period(f"{named[1]}-{named[2]}"), labels):
            return days, []
        raise BadFile(
            document.label, f"its weekdays are not those of {named[1]}-{named[2]}, as its name says"
        )
    issued = pd.Period(year=int(issue.cells[0]), month=int(issue.cells[1]), freq="M")
    months = [issued - n for n in range(13) if (issued - n).days_in_month == len(labels)]
    fitting = [days for month in months if (days := _in_month(month, labels))]
    if len(fitting) != 1:
        raise BadFile(document.label, "does not state its month: name it as REE does, C2_family_first_last")
    guess = f"its name gives no month; its weekdays and issue date show {fitting[0][0]:%Y-%m}"
    return fitting[0], [file_warning(guess)]


def _in_month(month: pd.Period, labels: Sequence[tuple[int, int]]) -> list[date] | None:
    """The days that (weekday, number) labels stand for in this month, or None if they do not fit it."""
    days = [
        date(month.year, month.month, number) for _, number in labels if 0 < number <= month.days_in_month
    ]
    return days if [(day.weekday(), day.day) for day in days] == labels else None


def _quarter_hourly(document: Document, rows: Sequence[Row]) -> pd.DataFrame:
    for row in rows:
        if len(row.cells) > 4:
            raise BadFile(document.label, "has more cells than date, hour, quarter and value", row.line)
    days = dates(headerless.column(document, "date", rows, 0), day_first=True)
    hours = period_starts(days, headerless.column(document, "hour", rows, 1))
    quarters = whole_numbers(headerless.column(document, "quarter", rows, 2), 1, 4)
    values = numbers(headerless.column(document, "value", rows, 3), decimal=".")
    return intervals(hours + pd.to_timedelta((quarters - 1) * 15, unit="min"), 15, values)


READER = Reader("REE settlement file", _recognises, _parse)
