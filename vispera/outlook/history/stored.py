"""The store's series by month or half-year, as they were known at a given moment."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.wording import hint
from vispera.market.calendar import DAY, delivery_days, gate_closure
from vispera.market.catalogue import Series, last_days
from vispera.outlook import timeline
from vispera.outlook.history.source import MIN_SHARE_KNOWN, Observations, wanted_columns
from vispera.outlook.model.schema import OutlookModel
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

SLOW_SERIES = ("gdp", "population")  # published by quarter or by year, and months late
METERED = ("consumption", "surplus")  # kept by supply point, apart from the market
MAX_DAYS_MISSING_AT_END = 1  # of a period that counts as over
MIN_QUOTE_DAYS, MAX_QUOTE_DAYS = 7, 31  # how long a quote or a level may stand for
MAX_EXTENDED_MONTHS = 20  # a yearly figure may be this old before the next is out
REMEDY = "load more with `vispera ingest --from YYYY-MM-DD` or `vispera import`"


class StoreSource:
    """History from the store. Prices are means, energy is mean MW, and GDP is million EUR a quarter."""

    def __init__(self, home: Home, model: OutlookModel) -> None:
        self._now = pd.Timestamp.now("UTC")
        store = SeriesStore(home)
        view = AsOfView(store, self._now)
        self._catalogue = {name: series for name, series in store.catalogue.items() if name not in METERED}
        self._months = model.months
        self._names = wanted_columns(model, self._catalogue.__contains__)
        for name in self._names:
            if name not in self._catalogue:
                guess = hint(name, self._catalogue)
                raise VisperaError(
                    f"The model needs the history of '{name}', which is not a series{guess}: "
                    "name one in the variable's `observed`, or give the model a `history` table."
                )
        # Read once for all of a backtest's origins. A day's values are published together.
        self._days = {name: _by_day(self._catalogue[name], view.read(name)) for name in self._names}

    def observations(self, before: pd.Timestamp | None = None) -> Observations:
        """The whole periods that were public at noon on the day `before`; by default, now."""
        moment = self._now if before is None else gate_closure(before.date() + DAY)
        known = {name: self._catalogue[name].public(rows, moment) for name, rows in self._days.items()}
        public = {name: rows for name, rows in known.items() if len(rows)}
        columns = self._frequent_columns({name: public[name] for name in public if name not in SLOW_SERIES})
        last_month = self._last_month(columns)
        notices = []
        for name in SLOW_SERIES:
            if name not in public:
                continue
            published = _monthly_values(name, public[name])
            monthly = _extended(published, last_month)
            by_period = monthly.groupby(timeline.containing(monthly.index, self._months))
            columns[name] = by_period.mean()[by_period.count() == self._months]
            if added := len(monthly) - len(published):
                text = f"Months of {name} that are not out yet, and continue its trend: {added}."
                notices.append(Notice.info("history", text))
        table = pd.DataFrame(columns, columns=self._names, dtype=float)
        return Observations(table, "the store", REMEDY, notices)

    def _frequent_columns(self, series: Mapping[str, pd.DataFrame]) -> dict[str, pd.Series]:
        if not series:
            return {}
        newest_day = max(delivery_days(rows["start"].tail(1))[0] for rows in series.values())
        return {
            name: _period_means(self._catalogue[name], rows, self._months, newest_day)
            for name, rows in series.items()
        }

    def _last_month(self, columns: Mapping[str, pd.Series]) -> pd.Timestamp | None:
        last_periods = [column.index[-1] for column in columns.values() if len(column)]
        return timeline.add_months(max(last_periods), self._months - 1) if last_periods else None


def _by_day(series: Series, rows: pd.DataFrame) -> pd.DataFrame:
    """One row a day, with energy as mean MW."""
    if series.unit == "MWh":
        rows = rows.assign(value=rows["value"] / (rows["minutes"] / 60))
    if series.name == "demand":
        rows = rows[rows["value"] > 0]  # a zero is a missing reading
    return _daily_means(rows) if series.step == "intraday" else rows


def _daily_means(rows: pd.DataFrame) -> pd.DataFrame:
    """The mean of each day that is nearly complete, on its first interval."""
    days = rows.assign(weighted=rows["value"] * rows["minutes"]).groupby(delivery_days(rows["start"]))
    sums = days[["weighted", "minutes"]].sum()
    means = days[["start", "minutes"]].first().assign(value=sums["weighted"] / sums["minutes"])
    return means[sums["minutes"] >= MIN_SHARE_KNOWN * 24 * 60]


def _period_means(series: Series, rows: pd.DataFrame, months: int, newest_day: np.datetime64) -> pd.Series:
    """The mean of each period that is nearly complete, and over by the `newest_day` of any series."""
    days = delivery_days(rows["start"])
    covered = _days_covered(series, days)
    means = rows["value"].groupby(timeline.containing(days, months)).mean()
    starts = means.index.to_numpy().astype("datetime64[D]")
    next_starts = (starts.astype("datetime64[M]") + months).astype("datetime64[D]")
    days_known = np.searchsorted(covered, next_starts) - np.searchsorted(covered, starts)
    share_known = days_known / (next_starts - starts).astype(int)
    last_day_needed = next_starts - 1 - MAX_DAYS_MISSING_AT_END
    is_over = last_day_needed <= min(covered[-1], newest_day)
    return means[(share_known >= MIN_SHARE_KNOWN) & is_over]


def _days_covered(series: Series, days: np.ndarray) -> np.ndarray:
    """A quote or a level stands for a week, or for its usual interval; any other value, for its own day."""
    if series.step == "intraday" or series.unit == "MWh" or len(days) < 2:
        return days
    usual_interval = int(np.median(np.diff(days).astype(int)))
    days_each = np.clip(usual_interval, MIN_QUOTE_DAYS, MAX_QUOTE_DAYS)
    return np.unique(days[:, None] + np.arange(days_each))


def _monthly_values(name: str, rows: pd.DataFrame) -> pd.Series:
    """Population is interpolated between its readings; a month has the GDP of its quarter."""
    first_months = delivery_days(rows["start"]).astype("datetime64[M]")
    last_months = last_days(rows).astype("datetime64[M]")
    months = np.arange(first_months[0], last_months[-1] + 1)
    values = rows["value"].to_numpy()
    if name == "population":
        monthly = np.interp(months.astype(int), first_months.astype(int), values)
    else:
        months_in_row = (last_months - first_months).astype(int) + 1
        per_quarter = values * 3 / months_in_row
        row = np.searchsorted(first_months, months, side="right") - 1
        monthly = np.where(months <= last_months[row], per_quarter[row], np.nan)
    return pd.Series(monthly, index=timeline.containing(months, 1))


def _extended(monthly: pd.Series, last_month: pd.Timestamp | None) -> pd.Series:
    """Carry a slow series on at its latest yearly growth, so that its delay costs the others no history."""
    if last_month is None or len(monthly) <= 12:
        return monthly
    first_missing = timeline.add_months(monthly.index[-1], 1)
    missing = timeline.between(first_missing, last_month, 1)[:MAX_EXTENDED_MONTHS]
    values: list[float] = monthly.tolist()
    latest, a_year_earlier = values[-1], values[-13]
    yearly_growth = latest / a_year_earlier if a_year_earlier else 1
    for _ in missing:
        values.append(values[-12] * yearly_growth)
    return pd.Series(values, index=monthly.index.append(missing))
