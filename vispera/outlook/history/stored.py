"""The store's series by month or half-year, as they were known at a given moment."""

from datetime import date

import numpy as np
import pandas as pd

from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.wording import hint
from vispera.market.calendar import DAY, delivery_days, gate_closure
from vispera.market.catalogue import CATALOGUE, MARKET_SERIES, last_days
from vispera.outlook import periods
from vispera.outlook.history.assembly import WHOLE, Records, wanted_columns
from vispera.outlook.model.schema import Model
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

SLOW = ("gdp", "population")
EXTENDED_MONTHS = 20  # a yearly figure may be this old before the next is out
CURE = "load more with `vispera ingest --from YYYY-MM-DD` or `vispera import`"


class StoreSource:
    """History from the store. Prices are means, energy is mean MW, and GDP is million EUR a quarter."""

    def __init__(self, home: Home, model: Model) -> None:
        self._store, self._months = _DailyStore(home), model.months
        self._names = wanted_columns(model, MARKET_SERIES.__contains__)
        for name in self._names:
            if name not in MARKET_SERIES:
                guess = hint(name, MARKET_SERIES)
                raise VisperaError(
                    f"The model needs the history of '{name}', which is not a series{guess}: "
                    "name one in the variable's `observed`, or give the model a `history` table."
                )

    def records(self, before: pd.Timestamp | None = None) -> Records:
        """The whole periods that were public at noon on the day `before`; by default, now."""
        moment = pd.Timestamp.now("UTC") if before is None else gate_closure(before.date() + DAY)
        view = AsOfView(self._store, moment)
        public = {name: rows for name in self._names if len(rows := view.read(name))}
        quick = {name: rows for name, rows in public.items() if name not in SLOW}
        reached = [delivery_days(rows["start"].tail(1))[0] for rows in quick.values()]
        whole = {name: _period_means(name, rows, self._months, max(reached)) for name, rows in quick.items()}
        ends = [means.index[-1] for means in whole.values() if len(means)]
        last_month = periods.later(max(ends), self._months - 1) if ends else None
        notices = []
        for name in (name for name in SLOW if name in public):
            published = _by_month(name, public[name])
            monthly = _extended(published, last_month)
            by_period = monthly.groupby(periods.containing(monthly.index, self._months))
            whole[name] = by_period.mean()[by_period.count() == self._months]
            if filled := len(monthly) - len(published):
                text = f"Months of {name} that are not out yet, and continue its trend: {filled}."
                notices.append(Notice.info("history", text))
        columns = pd.DataFrame(whole, columns=self._names, dtype=float)
        return Records(columns, "the store", CURE, notices)


class _DailyStore(SeriesStore):
    """Reads each series once, with a row a day. Values are published by the day, so the view still holds."""

    def __init__(self, home: Home) -> None:
        super().__init__(home)
        self._days: dict[str, pd.DataFrame] = {}

    def read(self, name: str, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        if name not in self._days:
            rows = super().read(name)
            if CATALOGUE[name].unit == "MWh":
                rows = rows.assign(value=rows["value"] / (rows["minutes"] / 60))
            if name == "demand":
                rows = rows[rows["value"] > 0]  # a zero is a missing reading
            self._days[name] = _whole_days(rows) if CATALOGUE[name].step == "intraday" else rows
        return self._days[name]


def _whole_days(rows: pd.DataFrame) -> pd.DataFrame:
    """The mean of each day that is nearly complete, on its first interval."""
    days = rows.assign(weighted=rows["value"] * rows["minutes"]).groupby(delivery_days(rows["start"]))
    sums = days[["weighted", "minutes"]].sum()
    means = days[["start", "minutes"]].first().assign(value=sums["weighted"] / sums["minutes"])
    return means[sums["minutes"] >= WHOLE * 24 * 60]


def _period_means(name: str, rows: pd.DataFrame, months: int, newest: np.datetime64) -> pd.Series:
    """The mean of each period that is nearly complete, and over by the `newest` day of any series."""
    days = delivery_days(rows["start"])
    covered = _days_covered(name, days)
    means = rows["value"].groupby(periods.containing(days, months)).mean()
    starts = means.index.to_numpy().astype("datetime64[D]")
    ends = (starts.astype("datetime64[M]") + months).astype("datetime64[D]")
    share = (np.searchsorted(covered, ends) - np.searchsorted(covered, starts)) / (ends - starts).astype(int)
    over = ends - 2 <= min(covered[-1], newest)  # the last day may be missing, but no more
    return means[(share >= WHOLE) & over]


def _days_covered(name: str, days: np.ndarray) -> np.ndarray:
    """A quote or a level stands for a week, or for its usual interval; any other value, for its own day."""
    if CATALOGUE[name].step == "intraday" or CATALOGUE[name].unit == "MWh" or len(days) < 2:
        return days
    usual = int(np.median(np.diff(days).astype(int)))
    return np.unique(days[:, None] + np.arange(np.clip(usual, 7, 31)))


def _by_month(name: str, rows: pd.DataFrame) -> pd.Series:
    """Population is interpolated between its readings; a month has the GDP of its quarter."""
    first, last = (days.astype("datetime64[M]") for days in (delivery_days(rows["start"]), last_days(rows)))
    months, values = np.arange(first[0], last[-1] + 1), rows["value"].to_numpy()
    if name == "population":
        monthly = np.interp(months.astype(int), first.astype(int), values)
    else:
        row = np.searchsorted(first, months, side="right") - 1
        monthly = np.where(months <= last[row], (values * 3 / ((last - first).astype(int) + 1))[row], np.nan)
    return pd.Series(monthly, index=periods.containing(months, 1))


def _extended(monthly: pd.Series, last_month: pd.Timestamp | None) -> pd.Series:
    """Carry a slow series on at its latest yearly growth, so that its delay costs the others no history."""
    if last_month is None or len(monthly) < 13:
        return monthly
    missing = periods.between(periods.later(monthly.index[-1], 1), last_month, 1)[:EXTENDED_MONTHS]
    values: list[float] = monthly.tolist()
    growth = values[-1] / values[-13] if values[-13] else 1
    for _ in missing:
        values.append(values[-12] * growth)
    return pd.Series(values, index=monthly.index.append(missing))
