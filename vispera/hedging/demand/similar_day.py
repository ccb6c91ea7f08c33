"""The similar-day demand forecast of Yunda Padilla (2010): last year's load, grown by week and by holiday."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import NotEnoughData
from vispera.market.calendar import DAY, days_between
from vispera.market.day_types import FRIDAY, MONDAY, SUNDAY
from vispera.market.holidays import holidays_of, named_holidays
from vispera.market.periods import Period

ORDINARY, BRIDGE = "ordinary", "bridge"
WEEK, YEAR = timedelta(days=7), timedelta(days=364)  # 52 weeks keep the weekday
NEARBY_WEEKS = (0, -1, 1, -2, 2, -3, 3, -4, 4)
BRIDGE_REACH = 45  # days within which one bridge day may stand for another
OUTAGE_SHARE = 0.7  # of the same weekday in the weeks on either side
MAX_OUTAGE_DAYS = 2  # in a week; more is a closure, which will come again


@dataclass(frozen=True)
class DemandHistory:
    """MWh by day and clock hour from `first`, NaN in gaps. `calendar` is the code of its holidays."""

    grid: Floats
    first: date
    calendar: str = "ES"

    @property
    def last(self) -> date:
        return self.first + DAY * (len(self.grid) - 1)

    def load(self, day: date) -> Floats:
        return self.grid[(day - self.first).days]

    @cached_property
    def usable_days(self) -> frozenset[date]:
        """The days that are whole, and not a collapse of one or two days such as a blackout."""
        days = days_between(self.first, self.last)
        energy = pd.Series(self.grid.sum(axis=1))
        ordinary = np.array([occasion(day, self.calendar) == ORDINARY for day in days], bool)
        neighbours = np.fmin(energy.shift(7), energy.shift(-7))
        low = (energy < OUTAGE_SHARE * neighbours) & ordinary
        low_days_in_week = low.rolling(7, center=True, min_periods=1).sum()
        outage = low & (low_days_in_week <= MAX_OUTAGE_DAYS)
        return frozenset(np.array(days)[energy.notna() & ~outage])

    @cached_property
    def weekly_ratios(self) -> list[list[float]]:
        """For each block of seven days from 1 January, its latest two ratios to the year before."""
        years = range(self.first.year, self.last.year + 1)
        starts = [[date(year, 1, 1) + week * WEEK for year in years] for week in range(52)]
        return [_latest_ratios([self._energy_of_week(day) for day in days]) for days in starts]

    @cached_property
    def holiday_days(self) -> dict[str, list[date]]:
        """The days on which each holiday fell, in order."""
        found: dict[str, list[date]] = {}
        for day in days_between(self.first, self.last):
            found.setdefault(occasion(day, self.calendar), []).append(day)
        return {name: days for name, days in found.items() if name not in (ORDINARY, BRIDGE)}

    def holiday_ratios(self, name: str) -> list[float]:
        """The latest two ratios of a holiday's highest load to that of the year before."""
        peaks = {day.year: self.load(day).max() for day in self.holiday_days.get(name, [])}
        return _latest_ratios(
            [peaks.get(year, np.nan) for year in range(self.first.year, self.last.year + 1)]
        )

    def _energy_of_week(self, start: date) -> float:
        week = self.grid[Period(start, start + 6 * DAY).rows(self.first)]
        return week.sum() if len(week) == 7 else np.nan


@cache
def occasion(day: date, calendar: str) -> str:
    """A holiday's name, `bridge` for a working day between a holiday and a weekend, or `ordinary`."""
    if day in holidays_of(calendar, day.year):
        return _holiday_names(calendar, day.year)[day]
    beside = {MONDAY: day + DAY, FRIDAY: day - DAY}.get(day.weekday())
    return BRIDGE if beside and beside in holidays_of(calendar, beside.year) else ORDINARY


def typical_growth(history: DemandHistory) -> float | None:
    """The median of each week's latest growth; None if no week was seen in two years."""
    latest = [ratios[-1] for ratios in history.weekly_ratios if ratios]
    return float(np.median(latest)) - 1 if latest else None


def growth_on(day: date, history: DemandHistory, rule: str | float) -> float:
    """The yearly growth for a day: a stated rate, the typical one, or its own week's or holiday's."""
    if not isinstance(rule, str):
        return rule
    week = min((day.timetuple().tm_yday - 1) // 7, 51)
    ratios = history.holiday_ratios(occasion(day, history.calendar)) or history.weekly_ratios[week]
    if rule == "median" or not ratios:
        return typical_growth(history) or 0.0
    return float(min(ratios) if rule == "minimum" else np.mean(ratios)) - 1


def growth_since(source: date, day: date, history: DemandHistory, rule: str | float) -> float:
    """What the load of `source` is multiplied by to stand for `day`."""
    years_apart = round((day - source) / YEAR)
    return (1 + growth_on(day, history, rule)) ** years_apart


def forecast(history: DemandHistory, period: Period, growth: str | float) -> Floats:
    """MWh by day and clock hour for days after the history."""
    rows = []
    for day in days_between(period.first, period.last):
        source = similar_day(day, history, history.last)
        if source is None:
            raise NotEnoughData(
                f"The demand history ({history.first} to {history.last}) has no whole day like {day} a year "
                "earlier: give it a year of load, or set demand.forecast or demand.monthly_mwh in the plan."
            )
        rows.append(history.load(source) * growth_since(source, day, history, growth))
    return np.array(rows)


def similar_day(day: date, history: DemandHistory, latest: date) -> date | None:
    """The same holiday, a nearby bridge day, or the nearest ordinary day of that weekday, up to `latest`."""
    years_back = max(math.ceil((day - WEEK - latest) / YEAR), 1)
    same_weekday = day - YEAR * years_back
    name = occasion(day, history.calendar)
    if name == ORDINARY:
        candidates = _ordinary_days_near(same_weekday, history.calendar)
    elif name == BRIDGE:
        bridge_days = _bridge_days_near(same_weekday, history.calendar)
        candidates = bridge_days + _ordinary_days_near(same_weekday, history.calendar)
    else:  # a holiday that was never seen is like a Sunday
        same_holidays = history.holiday_days.get(name, [])[::-1]
        candidates = same_holidays + _ordinary_days_near(_nearest_sunday(same_weekday), history.calendar)
    return next((other for other in candidates if other <= latest and other in history.usable_days), None)


def _ordinary_days_near(day: date, calendar: str) -> list[date]:
    """Of the same weekday, nearest first."""
    nearby = (day + WEEK * weeks for weeks in NEARBY_WEEKS)
    return [other for other in nearby if occasion(other, calendar) == ORDINARY]


def _bridge_days_near(day: date, calendar: str) -> list[date]:
    offsets = sorted(range(-BRIDGE_REACH, BRIDGE_REACH + 1), key=abs)
    nearby = (day + DAY * offset for offset in offsets)
    return [other for other in nearby if occasion(other, calendar) == BRIDGE]


def _nearest_sunday(day: date) -> date:
    days_ahead = SUNDAY - day.weekday()
    return day + DAY * (days_ahead if days_ahead <= 3 else days_ahead - 7)


def _latest_ratios(by_year: list[float]) -> list[float]:
    return [after / before for before, after in pairwise(by_year) if before > 0 and after > 0][-2:]


@cache
def _holiday_names(calendar: str, year: int) -> dict[date, str]:
    """A name that comes twice in a year, such as Carnival, is numbered."""
    named = sorted(named_holidays(calendar, year).items())
    names = [name for _, name in named]
    return {day: f"{name} {names[:n].count(name) + 1}" for n, (day, name) in enumerate(named)}
