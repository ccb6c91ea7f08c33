"""Delivery days and their periods. Instants are UTC; days are Europe/Madrid days of 23, 24 or 25 hours."""

from calendar import SUNDAY
from datetime import date, datetime, time, timedelta
from typing import TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.arrays import Dates, Floats, Integers

MADRID = ZoneInfo("Europe/Madrid")
DAY = timedelta(days=1)
GATE_CLOSURE = time(12)
CLOCK_CHANGE_MONTHS = (3, 10)
FIRST_QUARTER_HOUR_DAY = date(2025, 10, 1)

Instants: TypeAlias = pd.DatetimeIndex | pd.Series


def today() -> date:
    return datetime.now(MADRID).date()


def days_between(first: date, last: date) -> list[date]:
    """Every day from `first` to `last`, both included."""
    return [first + timedelta(days=n) for n in range((last - first).days + 1)]


def day_start(day: date) -> pd.Timestamp:
    return _in_utc(day, time(0))


def gate_closure(delivery_day: date) -> pd.Timestamp:
    """When bids for the day close: noon on its eve."""
    return _in_utc(delivery_day - DAY, GATE_CLOSURE)


def hours_in(day: date) -> int:
    return (day_start(day + DAY) - day_start(day)) // timedelta(hours=1)


def hours_of_days(days: pd.DatetimeIndex) -> Floats:
    """`hours_in` for many days at once."""
    hours = np.full(len(days), 24.0)
    may_change_clock = days.month.isin(CLOCK_CHANGE_MONTHS) & (days.day_of_week == SUNDAY)
    hours[may_change_clock] = [hours_in(day) for day in days[may_change_clock].date]
    return hours


def auction_minutes(day: date) -> int:
    """The length of the day's auction periods."""
    return 15 if day >= FIRST_QUARTER_HOUR_DAY else 60


def periods(first: date, last: date | None = None, minutes: int | None = None) -> pd.DatetimeIndex:
    """The starts of the periods of one day, or of `first` to `last`; by default, the auction's periods."""
    last = last or first
    if minutes is None and first < FIRST_QUARTER_HOUR_DAY <= last:
        return periods(first, FIRST_QUARTER_HOUR_DAY - DAY).append(periods(FIRST_QUARTER_HOUR_DAY, last))
    step = timedelta(minutes=minutes or auction_minutes(first))
    return pd.date_range(day_start(first), day_start(last + DAY), freq=step, inclusive="left", unit="s")


def wall_clock(instants: Instants) -> Dates:
    """What a clock in Madrid showed at each instant."""
    return pd.DatetimeIndex(instants).tz_convert(MADRID).tz_localize(None).as_unit("s").to_numpy()


def delivery_days(instants: Instants) -> Dates:
    return wall_clock(instants).astype("datetime64[D]")


def clock_hours(instants: Instants) -> Integers:
    """The hour on a Madrid clock, 0 to 23. The long day has hour 2 twice; the short day lacks it."""
    return wall_clock(instants).astype("datetime64[h]").astype(np.int64) % 24


def epoch_seconds(instants: Instants) -> Integers:
    return pd.DatetimeIndex(instants).as_unit("s").asi8


def iso_local(instants: Instants) -> NDArray[np.str_]:
    """ISO 8601 with the Madrid offset, such as `2025-10-26T02:00:00+01:00`."""
    clock = wall_clock(instants)
    offset_seconds = clock.astype(np.int64) - epoch_seconds(instants)
    summer = offset_seconds == 2 * 3600
    return np.char.add(np.datetime_as_string(clock), np.where(summer, "+02:00", "+01:00"))


def _in_utc(day: date, clock: time) -> pd.Timestamp:
    return pd.Timestamp(int(datetime.combine(day, clock, MADRID).timestamp()), unit="s", tz="UTC")
