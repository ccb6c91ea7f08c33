"""Which days to ask a publisher for."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.market.calendar import DAY, MADRID, auction_minutes, delivery_days, gate_closure, hours_in
from vispera.market.catalogue import Publication, lookup
from vispera.store.series import SeriesStore

RECENT_GAP = timedelta(days=14)  # a gap this near the end of the window may still be filled
GAP_MEMORY = timedelta(days=30)  # an older gap is asked for again after this long
KEPT_FOR_THE_BID = timedelta(minutes=20)  # for the models, and for the analyst to send the bid
SHORTEST_DOWNLOAD = timedelta(seconds=60)  # enough for a routine morning, or for a first forecast


@dataclass(frozen=True)
class Window:
    """The days of one download, seen at `now`. It is `routine` when nobody named its first day."""

    first: date
    last: date
    now: pd.Timestamp
    routine: bool

    @classmethod
    def of(cls, first: date | None, last: date, history_days: int, now: pd.Timestamp) -> "Window":
        return cls(first or last - timedelta(days=history_days), last, now, routine=first is None)

    @property
    def today(self) -> date:
        return self.now.tz_convert(MADRID).date()

    def since(self, earliest: date) -> "Window":
        return replace(self, first=max(self.first, earliest))

    def last_to_ask(self, publication: Publication) -> date:
        """Tomorrow's values are asked for at any hour, as they sometimes come early."""
        published_ahead = publication.days_after < 0
        newest = self.today + DAY if published_ahead else publication.last_public_day(self.now)
        return min(self.last, newest)

    def last_due(self, publication: Publication) -> date:
        """The last day that should have been published by yesterday. Later ones are still awaited."""
        return self.today - timedelta(days=publication.days_after + 1)


def morning_seconds(delivery_day: date, now: pd.Timestamp, most: float) -> float:
    """How long each publisher may take, so that the forecast and the bid are ready before noon."""
    until_noon = gate_closure(delivery_day) - now
    if until_noon < timedelta(0):
        return most
    return min(most, max(until_noon - KEPT_FOR_THE_BID, SHORTEST_DOWNLOAD).total_seconds())


def complete_days(store: SeriesStore, series: str, first: date, last: date) -> set[date]:
    """The days that are stored whole; for auction prices, at the auction's own resolution."""
    rows = store.read(series, first, last)
    by_day = rows["minutes"].groupby(delivery_days(rows["start"]).astype(object)).agg(["sum", "max"])
    is_auction = lookup(series).publisher == "OMIE"
    complete = set()
    for day, total_minutes, longest_minutes in by_day.itertuples():
        too_coarse = is_auction and longest_minutes > auction_minutes(day)
        if total_minutes >= hours_in(day) * 60 and not too_coarse:
            complete.add(day)
    return complete


def as_ranges(days: Iterable[date], most: int = 3) -> str:
    """Days as ranges for a message: `2025-01-01 to 2025-01-05, 2025-02-01 and 2 more`."""
    ordered = np.array(sorted(set(days)), dtype="datetime64[D]")
    breaks = np.flatnonzero(np.diff(ordered).astype(int) > 1) + 1
    runs = np.split(ordered, breaks) if len(ordered) else []
    text = ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs[:most])
    return text if len(runs) <= most else f"{text} and {sum(map(len, runs[most:]))} more"


class KnownGaps:
    """Old days that a publisher answered for without filling them.

    Routine runs leave them alone for a month. Otherwise every morning would spend its requests on the same
    holes. A run with a first day always asks again.
    """

    def __init__(self, home: Home, source: str, window: Window) -> None:
        self._path = home.cache / f"{source}-gaps.json"
        self._window = window
        oldest = str(window.today - GAP_MEMORY)
        try:
            saved = json.loads(self._path.read_bytes()).items()
            self._asked_on = {gap: asked for gap, asked in saved if asked > oldest}
        except (OSError, ValueError, AttributeError, TypeError):
            self._asked_on = {}

    def without(self, series: str, days: list[date]) -> list[date]:
        if not self._window.routine:
            return days
        return [day for day in days if f"{series} {day}" not in self._asked_on]

    def remember(self, series: str, days: Iterable[date], last_asked: date) -> None:
        newest = last_asked - RECENT_GAP
        if gaps := {f"{series} {day}": str(self._window.today) for day in days if day < newest}:
            self._asked_on |= gaps
            write_atomically(self._path, json.dumps(self._asked_on, indent=0, sort_keys=True))
