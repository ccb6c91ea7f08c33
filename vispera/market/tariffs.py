"""The peninsula's access tariffs (peajes): their periods and standard losses, from CNMC Circular 3/2020."""

from calendar import SATURDAY
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Annotated, TypeAlias

import numpy as np
import pandas as pd
from pydantic import AfterValidator

from vispera.core.arrays import Flags, Floats, Integers
from vispera.market.calendar import Instants, delivery_days, wall_clock

Losses: TypeAlias = Mapping[str, Sequence[float]]
"""For each tariff, the losses of P1, P2... in % of the metered energy."""

STANDARD_LOSSES: Losses = {
    "2.0TD": (16.7, 16.3, 18.0),
    "3.0TD": (16.6, 17.5, 16.5, 16.5, 13.8, 18.0),
    "6.1TD": (6.7, 6.8, 6.5, 6.5, 4.3, 7.7),
    "6.2TD": (5.2, 5.4, 4.9, 5.0, 3.5, 5.4),
    "6.3TD": (4.2, 4.3, 4.0, 4.0, 3.0, 4.4),
    "6.4TD": (1.6, 1.6, 1.6, 1.6, 1.5, 1.7),
}
TARIFFS = tuple(STANDARD_LOSSES)
TARIFFS_SINCE = date(2021, 6, 1)
# CNMC's table 17, by which distributors and retailers name tariffs to each other. 27 to 29 are for boats.
TARIFF_CODES = {
    18: "2.0TD", 19: "3.0TD", 20: "6.1TD", 21: "6.2TD", 22: "6.3TD", 23: "6.4TD", 24: "3.0TDVE",
    25: "6.1TDVE", 26: "6.2TDVE", 27: "3.0TDVE", 28: "6.1TDVE", 29: "6.2TDVE",
}  # fmt: skip
_SUCCESSORS = {
    **dict.fromkeys(("20A", "20DH", "20DHA", "20DHS", "21A", "21DH", "21DHA", "21DHS"), "2.0TD"),
    "30A": "3.0TD", "31A": "6.1TD", "61A": "6.1TD", "61B": "6.2TD",
}  # fmt: skip
STANDARD_LOSSES_CONFIRMED_TO = date(2025, 12, 31)

# As month * 100 + day. Good Friday and regional holidays count as working days.
_HOLIDAYS = (101, 106, 501, 815, 1012, 1101, 1206, 1208, 1225)
_PEAK_PERIOD_BY_MONTH = np.array([1, 1, 2, 4, 4, 3, 1, 3, 3, 4, 2, 1])


def tariff_named(text: str, *, or_former: bool = False) -> str:
    """The tariff that `2.0 td`, `20TD` or `3.0TDVE` stands for; raises `ValueError` if there is none.

    With `or_former`, one of before `TARIFFS_SINCE` stands for its successor.
    """
    if or_former and is_former_tariff(text):
        return _SUCCESSORS[_letters(text)]
    letters = _letters(text).removesuffix("VE").removesuffix("TD")
    for tariff in STANDARD_LOSSES:
        if letters == tariff[0] + tariff[2]:
            return tariff
    raise ValueError(f"'{text[:40]}' is not an access tariff (choose from {', '.join(STANDARD_LOSSES)})")


Tariff = Annotated[str, AfterValidator(tariff_named)]


def is_day_off(clock: pd.DatetimeIndex) -> Flags:
    """Whether each time on a Madrid clock falls on a weekend or on one of the tariffs' holidays."""
    return (clock.day_of_week >= SATURDAY) | np.isin(clock.month * 100 + clock.day, _HOLIDAYS)


def is_former_tariff(text: str) -> bool:
    return _letters(text) in _SUCCESSORS


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.upper()))


def tariff_periods(tariff: str, instants: Instants) -> Integers:
    """The period of each instant: 1 to 3 for 2.0TD, and 1 to 6 for the others."""
    clock = pd.DatetimeIndex(wall_clock(instants))
    hour, month = clock.hour.to_numpy(), clock.month.to_numpy()
    off_peak = (hour < 8) | is_day_off(clock)
    if tariff == "2.0TD":
        morning_peak_start, peak_period, off_peak_period = 10, np.ones_like(month), 3
    else:
        morning_peak_start, peak_period, off_peak_period = 9, _PEAK_PERIOD_BY_MONTH[month - 1], 6
    peak = ((hour >= morning_peak_start) & (hour < 14)) | ((hour >= 18) & (hour < 22))
    working_period = np.where(peak, peak_period, peak_period + 1)
    return np.where(off_peak, off_peak_period, working_period).astype(np.int64)


def losses_on(day: date, revisions: Mapping[date, Losses]) -> Losses:
    """The standard losses, with the revisions that have come into force by `day`."""
    losses = dict(STANDARD_LOSSES)
    for since in sorted(revisions):
        if since <= day:
            losses.update(revisions[since])
    return losses


def busbar_factors(tariff: str, instants: Instants, losses: Losses = STANDARD_LOSSES) -> Floats:
    """What one metered kWh is at the power stations' busbars (barras de central) at each instant."""
    return 1 + np.asarray(losses[tariff])[tariff_periods(tariff, instants) - 1] / 100


def standard_losses(instants: pd.DatetimeIndex, revisions: Mapping[date, Losses]) -> Floats:
    """The losses on one metered kWh, shape (instants, `TARIFFS`), by each day's coefficients."""
    shares, days = np.empty((len(instants), len(TARIFFS))), delivery_days(instants)
    for since in [date.min, *sorted(revisions)]:
        in_force, losses = days >= np.datetime64(since), losses_on(since, revisions)
        factors = [busbar_factors(tariff, instants[in_force], losses) for tariff in TARIFFS]
        shares[in_force] = np.column_stack(factors) - 1
    return shares
