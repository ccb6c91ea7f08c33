"""Who is supplied on a day, and how late each supply point's readings are."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from vispera.core.arrays import Flags, Floats, Integers
from vispera.portfolio.curves import HISTORY_DAYS, NEVER, RECENT_DAYS, Curves, KnownCurves, mean_of_known
from vispera.portfolio.portfolio import Portfolio
from vispera.portfolio.roster import MAX_STALE_DAYS, last_marked


@dataclass(frozen=True)
class SupplyStatus:
    """The supply points at the gate closure of one day. Each array has shape (points,).

    An `idle` point is supplied, and has read only zeros for over `silent_days`, or from the start.
    A `lapsed` point is outside the register, and its readings stopped in the last `MAX_STALE_DAYS`.
    `days_late` counts the days that are due and are unread or false zeros. It is `NEVER` without readings.
    `has_false_zeros` is of the recent weeks. `usual_kwh` is an idle or lapsed point's former day, else 0.
    """

    supplied: Flags
    idle: Flags
    lapsed: Flags
    days_late: Integers
    days_read: Integers
    has_false_zeros: Flags
    usual_kwh: Floats

    @classmethod
    def of_blocks(cls, blocks: Sequence["SupplyStatus"]) -> "SupplyStatus":
        return cls(*map(np.concatenate, zip(*map(astuple, blocks), strict=True)))

    @property
    def active(self) -> Flags:
        """Supplied, and expected to use energy."""
        return self.supplied & ~self.idle

    @property
    def never_read(self) -> Flags:
        return self.days_late == NEVER


def supply_status(
    portfolio: Portfolio, known: KnownCurves, days_late: Integers | None = None
) -> SupplyStatus:
    """The status on `known.day`, where `known` is `portfolio.as_of(day, days_late)`.

    Nobody is supplied if the portfolio's curves are all stale. Without any, the register's points are.
    """
    roster, register, silent_days = portfolio.roster, portfolio.register, portfolio.settings.silent_days
    today = portfolio.day_number(known.day)
    start = today - HISTORY_DAYS
    peaks = portfolio.daily_peak_kwh[:, start : start + known.due_days]
    on_time = last_marked(~np.isnan(peaks))
    if days_late is not None:
        peaks = np.where(np.arange(known.due_days) < known.due_days - days_late[:, None], peaks, np.nan)
    last_stored = last_marked(~np.isnan(peaks))
    ever_read = last_stored != NEVER

    gone = roster.gone(register.registered, np.where(ever_read, start + on_time, NEVER), known.last_due_day)
    supplied = register.contracted[:, today] & ~gone & roster.can_be_estimated(known.last_due_day)
    fresh = last_stored >= known.due_days - MAX_STALE_DAYS

    only_zeros = reads_only_zeros(peaks, silent_days)
    last_trusted = np.where(only_zeros, last_stored, known.last_read)
    days_behind = np.where(ever_read, known.due_days - 1 - last_trusted, NEVER)
    recent = slice(HISTORY_DAYS - RECENT_DAYS, known.due_days)
    stored = portfolio.kwh[:, start:today][:, recent]
    was_known = ~np.isnan(peaks[:, recent, None])
    return SupplyStatus(
        supplied,
        idle=supplied & only_zeros,
        lapsed=gone & fresh,
        days_late=days_behind,
        days_read=known.has_reading.sum(axis=1),
        has_false_zeros=((stored == 0) & np.isnan(known.kwh[:, recent]) & was_known).any(axis=(1, 2)),
        usual_kwh=_usual_daily_kwh(known, gone & fresh | only_zeros),
    )


def reads_only_zeros(daily_peaks: Curves, silent_days: int) -> Flags:
    """The points whose last readings are zeros for over `silent_days`, or that never read anything else."""
    last_stored, last_used = last_marked(~np.isnan(daily_peaks)), last_marked(daily_peaks > 0)
    return (last_stored != NEVER) & ((last_used == NEVER) | (last_stored - last_used > silent_days))


def _usual_daily_kwh(known: KnownCurves, wanted: Flags) -> Floats:
    points = np.flatnonzero(wanted)
    _, recent = known.window(points, known.last_read[points])
    kwh = np.zeros(len(wanted))
    kwh[points] = 24 * np.nan_to_num(mean_of_known(recent, axis=(1, 2)).ravel())
    return kwh
