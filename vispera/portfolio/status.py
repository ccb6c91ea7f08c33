"""Who is supplied on a day, and how late each supply point's readings are."""

from dataclasses import dataclass

import numpy as np

from vispera.core.arrays import Flags, Integers
from vispera.core.errors import NotEnoughData
from vispera.portfolio.curves import HISTORY_DAYS, NEVER, KnownCurves
from vispera.portfolio.portfolio import Portfolio

MAX_STALE_DAYS = 90  # unless some point has been read within these days, nobody counts as supplied


@dataclass(frozen=True)
class SupplyStatus:
    """The supply points at the gate closure of one day. Each array has shape (points,).

    An `idle` point is supplied, and has read only zeros for over `silent_days`, or from the start.
    A `lapsed` point is outside the register, and its readings stopped in the last `MAX_STALE_DAYS`.
    `days_late` counts the days that are due and are unread or false zeros. It is `NEVER` without readings.
    """

    supplied: Flags
    idle: Flags
    lapsed: Flags
    days_late: Integers

    @property
    def active(self) -> Flags:
        """Supplied, and expected to use energy."""
        return self.supplied & ~self.idle

    @property
    def never_read(self) -> Flags:
        return self.days_late == NEVER


def supply_status(portfolio: Portfolio, known: KnownCurves) -> SupplyStatus:
    """The status on `known.day`, where `known` is `portfolio.as_of(day)`.

    A point outside the register counts as gone once its readings stop `silent_days` before those of the
    median point. It is held against the others and not the calendar, since whole portfolios are read late.
    """
    register, silent_days = portfolio.register, portfolio.settings.silent_days
    today = portfolio.day_number(known.day)
    start = today - HISTORY_DAYS
    peaks = portfolio.daily_peak_kwh[:, start : start + known.due_days]
    last_stored, last_used = _last_day_of(~np.isnan(peaks)), _last_day_of(peaks > 0)
    ever_read = last_stored != NEVER

    fresh = last_stored >= known.due_days - MAX_STALE_DAYS
    usual_last_day = np.quantile(last_stored[fresh], 0.5, method="higher") if fresh.any() else np.inf
    gone = ~register.registered & (usual_last_day - last_stored > silent_days)
    supplied = register.contracted[:, today] & ~gone & fresh.any()

    only_zeros = ever_read & ((last_used == NEVER) | (last_stored - last_used > silent_days))
    last_trusted = np.where(only_zeros, last_stored, known.last_read)
    days_late = np.where(ever_read, known.due_days - 1 - last_trusted, NEVER)
    return SupplyStatus(supplied, idle=supplied & only_zeros, lapsed=gone & fresh, days_late=days_late)


def require_supplied(known: KnownCurves, status: SupplyStatus) -> None:
    """Raise `NotEnoughData`, with the likely cause, if no point is supplied."""
    if status.supplied.any():
        return
    lately_read = ~status.never_read & (status.days_late < MAX_STALE_DAYS)
    if lately_read.any():
        raise NotEnoughData(
            f"No supply point is supplied on {known.day}: check first_day and last_day in the register."
        )
    raise NotEnoughData(
        f"A forecast of {known.day} needs meter readings from the {MAX_STALE_DAYS} days up to "
        f"{known.last_due_day}, and there are none: import some, or see `vispera status` for the days that "
        "are stored."
    )


def _last_day_of(marked: Flags) -> Integers:
    """For each row of shape (points, days), the last marked day, or `NEVER`."""
    return np.where(marked, np.arange(marked.shape[1]), NEVER).max(axis=1, initial=NEVER)
