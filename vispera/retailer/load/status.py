"""Who is supplied on a day, and what their readings lack. A notice counts supply points and names none."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.periods import Period
from vispera.retailer.load.block import PanelBlock
from vispera.retailer.load.curves import (
    HISTORY_DAYS,
    NEVER,
    KnownCurves,
    last_marked,
    mean_of_known,
)
from vispera.retailer.load.false_readings import Fault
from vispera.retailer.load.panel import MAX_STALE_DAYS
from vispera.retailer.register.terms import KWH_PER_MWH
from vispera.retailer.settings import ConsumptionSettings

SHORT_HISTORY_DAYS = 14
FAULT_NAMES = {
    Fault.ZEROS: "zeros",
    Fault.NEAR_ZEROS: "near-zeros",
    Fault.STUCK: "a stuck meter",
    Fault.SPIKE: "a spike",
}


@dataclass(frozen=True)
class SupplyStatus:
    """The supply points at the gate closure of one day. Each array has shape (points,).

    Attributes:
        supplied: Whether it is a customer on the day.
        idle: Whether it is supplied, and has read only zeros for over `silent_days`, or from the start.
        lapsed: Whether it is outside the register, and its readings stopped in the last `MAX_STALE_DAYS`.
        days_late: The days that are due and are unread or not believed; `NEVER` without readings.
        days_read: How many days have a reading.
        usual_kwh: An idle or lapsed point's former day, and 0 for the others.
    """

    supplied: Flags
    idle: Flags
    lapsed: Flags
    days_late: Integers
    days_read: Integers
    usual_kwh: Floats

    @property
    def active(self) -> Flags:
        """Supplied, and expected to use energy."""
        return self.supplied & ~self.idle

    @property
    def never_read(self) -> Flags:
        return self.days_late == NEVER


def supply_status(block: PanelBlock, known: KnownCurves, days_late: Integers) -> SupplyStatus:
    """The status on `known.day`, where `known` is `block.as_of(day, days_late)`.

    Nobody is supplied if the portfolio's curves are all stale. Without any, the register's points are.
    """
    panel, register = block.panel, block.register
    today = panel.day_number(known.day)
    start = today - HISTORY_DAYS
    peaks = block.daily_peak_kwh[:, start : start + known.due_days]
    on_time = last_marked(~np.isnan(peaks))
    peaks = np.where(np.arange(known.due_days) < known.due_days - days_late[:, None], peaks, np.nan)
    last_stored = last_marked(~np.isnan(peaks))
    ever_read = last_stored != NEVER

    last_on_time = panel.dates_of(np.where(ever_read, start + on_time, NEVER))
    gone = panel.gone(register.registered, last_on_time, known.last_due_day)
    supplied = register.contracted[:, today] & ~gone & panel.can_be_estimated(known.last_due_day)
    fresh = last_stored >= known.due_days - MAX_STALE_DAYS

    only_zeros = block.reads_only_zeros(peaks)
    last_trusted = np.where(only_zeros | (known.last_read == NEVER), last_stored, known.last_read)
    days_behind = np.where(ever_read, known.due_days - 1 - last_trusted, NEVER)
    return SupplyStatus(
        supplied,
        idle=supplied & only_zeros,
        lapsed=gone & fresh,
        days_late=days_behind,
        days_read=known.has_reading.sum(axis=1),
        usual_kwh=_usual_daily_kwh(known, gone & fresh | only_zeros),
    )


def _usual_daily_kwh(known: KnownCurves, wanted: Flags) -> Floats:
    points = np.flatnonzero(wanted)
    _, recent = known.window(points, known.last_read[points])
    kwh = np.zeros(len(wanted))
    kwh[points] = 24 * np.nan_to_num(mean_of_known(recent, axis=(1, 2)).ravel())
    return kwh


def false_readings(block: PanelBlock, days: Period, known_days: int | Integers) -> pd.DataFrame:
    """The readings of `days` that are not believed, once each point's first `known_days` of them are known.

    It has a row for each `supply_point`, `fault` and `first_day`, with the `hours`, the `read_kwh`, and the
    `usual_kwh` of as many of the point's believed hours.
    """
    panel, start = block.panel, block.panel.day_number(days.first)
    runs = block.false_runs(start + known_days)
    runs = runs.where(runs.end > 24 * start)
    spans = list(zip(runs.point, runs.start.clip(24 * start), runs.end, strict=True))
    curves = block.kwh.reshape(len(block.kwh), -1)
    mean_kwh = mean_of_known(block.believed(start, len(days), known_days), axis=(1, 2)).ravel()
    hours = np.array([end - first for _, first, end in spans], dtype=np.int64)
    columns = {
        "supply_point": panel.points[runs.point],
        "fault": runs.fault,
        "first_day": panel.dates_of(runs.start // 24).astype("datetime64[s]"),
        "hours": hours,
        "read_kwh": np.array(
            [np.nansum(curves[point, first:end]) for point, first, end in spans], dtype=float
        ),
        "usual_kwh": hours * np.nan_to_num(mean_kwh[runs.point]),
    }
    return pd.DataFrame(columns).groupby(["supply_point", "fault", "first_day"], as_index=False).sum()


def false_readings_text(runs: pd.DataFrame) -> str:
    """`2 supply points (zeros, a spike): 5.0 MWh in 30 hours, where about 1.2 MWh is usual`."""
    faults = ", ".join(FAULT_NAMES[fault] for fault in sorted(set(runs["fault"])))
    return (
        f"{counted(runs['supply_point'].nunique(), 'supply point')} ({faults}): "
        f"{energy_text(runs['read_kwh'].sum())} in {counted(int(runs['hours'].sum()), 'hour')}, "
        f"where about {energy_text(runs['usual_kwh'].sum())} is usual"
    )


def status_notices(status: SupplyStatus, kwh: Floats, settings: ConsumptionSettings) -> list[Notice]:
    """What the readings behind a day's forecast lack. `kwh` is that forecast by point, NaN if not supplied.

    Late readings and new customers are met every day, and are figures. The rest asks for action.
    """
    kwh, silence = np.nan_to_num(kwh), counted(settings.silent_days, "day")
    overdue = status.supplied & (status.days_late > settings.silent_days)
    late = status.supplied & (status.days_late > 0) & ~overdue
    unread = status.supplied & status.never_read
    new = status.supplied & (status.days_read > 0) & (status.days_read < SHORT_HISTORY_DAYS)

    def forecast_of(points: Flags) -> str:
        return points_and_energy(points, kwh)

    def former_use_of(points: Flags) -> str:
        return f"{count_points(points)} (formerly {energy_text(status.usual_kwh[points].sum())} a day)"

    def delay(points: Flags) -> str:
        return counted(status.days_late[points].max(initial=0), "day")

    warnings = [
        (
            overdue,
            f"Readings are over {silence} late for {forecast_of(overdue)}, by up to {delay(overdue)}: import "
            "them, or give last_day in the register for any that has left.",
        ),
        (
            status.idle,
            f"The forecast is 0 for {former_use_of(status.idle)} that read only zeros for over {silence}, "
            "or from the start.",
        ),
        (
            status.lapsed,
            f"The forecast leaves out {former_use_of(status.lapsed)} whose readings stopped over {silence} "
            "before the others': list in the register any that is still supplied.",
        ),
    ]
    figures = [
        (late, f"Readings are late for {forecast_of(late)}, by up to {delay(late)}."),
        (unread, f"There are no readings for {forecast_of(unread)}."),
        (new, f"The forecast of {forecast_of(new)} rests on under {SHORT_HISTORY_DAYS} days of readings."),
    ]
    return [
        *(Notice.warning("readings", text) for points, text in warnings if points.any()),
        *(Notice.info("readings", text) for points, text in figures if points.any()),
    ]


def points_and_energy(marked: Flags, kwh: Floats) -> str:
    """`3 supply points (1.2 MWh, 4% of the energy)`. `kwh` has every point's energy."""
    own, total = np.nansum(kwh[marked]), np.nansum(kwh)
    return f"{count_points(marked)} ({energy_text(own)}, {own / total if total else 0:.0%} of the energy)"


def energy_text(kwh: float) -> str:
    return f"{kwh:,.0f} kWh" if kwh < KWH_PER_MWH else f"{kwh / KWH_PER_MWH:,.1f} MWh"


def count_points(marked: Flags) -> str:
    """`3 supply points`."""
    return counted(int(marked.sum()), "supply point")
