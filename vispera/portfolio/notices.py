"""What is amiss in the readings. A notice counts supply points and names none, as it goes to MLflow too."""

import numpy as np

from vispera.core.arrays import Flags
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.portfolio.curves import HISTORY_DAYS, RECENT_DAYS, KnownCurves
from vispera.portfolio.portfolio import Portfolio
from vispera.portfolio.status import SupplyStatus

SHORT_HISTORY_DAYS = 14


def reading_notices(portfolio: Portfolio, known: KnownCurves, status: SupplyStatus) -> list[Notice]:
    """A warning for each kind of fault in the readings behind one day's forecast."""
    late = status.supplied & (status.days_late > 0)
    zeroed = status.active & _has_recent_false_zeros(portfolio, known)
    unread = status.supplied & status.never_read
    days_read = known.has_reading.sum(axis=1)
    new = status.supplied & (days_read > 0) & (days_read < SHORT_HISTORY_DAYS)
    delay = counted(status.days_late[late].max(initial=0), "day")
    silence = counted(portfolio.settings.silent_days, "day")
    faults = [
        (late, f"Readings stop short of {known.last_due_day} for {count_points(late)}, by up to {delay}."),
        (zeroed, f"Recent zeros of {count_points(zeroed)} are taken as missing readings."),
        (
            status.idle,
            f"The forecast is 0 for {count_points(status.idle)} that read only zeros for over {silence}, "
            "or from the start.",
        ),
        (
            status.lapsed,
            f"The forecast leaves out {count_points(status.lapsed)} whose readings stopped over {silence} "
            "before the others': list in the register any that is still supplied.",
        ),
        (unread, f"With no readings for {count_points(unread)}, the forecast follows similar ones."),
        (new, f"The forecast of {count_points(new)} rests on under {SHORT_HISTORY_DAYS} days of readings."),
    ]
    return [Notice.warning("readings", text) for points, text in faults if points.any()]


def count_points(marked: Flags) -> str:
    """`3 supply points`."""
    return counted(int(marked.sum()), "supply point")


def _has_recent_false_zeros(portfolio: Portfolio, known: KnownCurves) -> Flags:
    today = portfolio.day_number(known.day)
    stored = portfolio.kwh[:, today - HISTORY_DAYS : today]
    recent = slice(HISTORY_DAYS - RECENT_DAYS, known.due_days)
    false_zeros = (stored[:, recent] == 0) & np.isnan(known.kwh[:, recent])
    return false_zeros.any(axis=(1, 2))
