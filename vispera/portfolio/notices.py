"""What is amiss in the readings. A notice counts supply points and names none, as it goes to MLflow too."""

import numpy as np

from vispera.core.arrays import Flags, Floats
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.portfolio.settings import PortfolioSettings
from vispera.portfolio.status import SupplyStatus

SHORT_HISTORY_DAYS = 14
KWH_PER_MWH = 1000


def status_notices(status: SupplyStatus, kwh: Floats, settings: PortfolioSettings) -> list[Notice]:
    """What the readings behind a day's forecast lack. `kwh` is that forecast by point, NaN if not supplied.

    Late readings, new customers and false zeros are met every day, and are figures. The rest asks for action.
    """
    kwh, silence = np.nan_to_num(kwh), counted(settings.silent_days, "day")
    overdue = status.supplied & (status.days_late > settings.silent_days)
    late = status.supplied & (status.days_late > 0) & ~overdue
    zeroed = status.active & status.has_false_zeros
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
        (zeroed, f"Recent zeros of {forecast_of(zeroed)} are taken as missing readings."),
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
