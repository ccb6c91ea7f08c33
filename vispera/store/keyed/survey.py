"""What `status` says of the forward quotes and the weather."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pandas as pd

from vispera.market.calendar import DAY, MADRID
from vispera.market.forwards.checks import describe_doubts, doubtful_quotes
from vispera.store.checks import Finding
from vispera.store.keyed.base import KeyedStore
from vispera.store.keyed.forwards import ForwardStore

STALE_AFTER_DAYS = 7


@dataclass(frozen=True)
class TableSurvey:
    """The days are sessions for quotes, and the days described for weather. Yesterday is 0 days behind."""

    first: date
    last: date
    values: int
    days_behind: int
    findings: list[Finding]

    @property
    def is_stale(self) -> bool:
        return self.days_behind > STALE_AFTER_DAYS


def survey_table(store: KeyedStore, moment: pd.Timestamp) -> TableSurvey | None:
    """Of the rows that are public at `moment`; None if there are none."""
    rows = store.public(moment)
    if rows.empty:
        return None
    is_quotes = isinstance(store, ForwardStore)
    days = rows["trade_date" if is_quotes else "date"]
    first, last = days.min().date(), days.max().date()
    days_behind = max((moment.tz_convert(MADRID).date() - DAY - last).days, 0)
    return TableSurvey(first, last, len(rows), days_behind, list(_doubts(rows)) if is_quotes else [])


def _doubts(quotes: pd.DataFrame) -> Iterator[Finding]:
    doubtful = doubtful_quotes(quotes)
    for session, doubt in zip(doubtful["trade_date"].dt.date, describe_doubts(doubtful), strict=True):
        yield Finding((ForwardStore.name,), "out of range", session, session, doubt)
