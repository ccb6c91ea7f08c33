"""Regressors that are waves over the year, each multiplied by each driver.

The year is 365 days of 24 clock hours, so that the daily waves keep time; 29 February repeats the 28th.
Columns run driver by driver: the driver itself, then a sine and a cosine for each of `CYCLES`.
"""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from vispera.consumption.models.regression.elimination import CrossProducts
from vispera.core.arrays import Complexes, Dates, Floats, Integers

YEAR_HOURS = 365 * 24
# Cycles a year, as in Flores Andújar (2020): from one a year to one a week, then one to five a day.
CYCLES = np.array([*range(1, 53), *range(365, 6 * 365, 365)])
_FEBRUARY_29 = 60  # as a day of the year

# Wave j is the real part of _PHASE[j] * exp(i * _FREQUENCY[j] * T).
_FREQUENCY = np.concatenate([[0], np.repeat(CYCLES, 2)])
_PHASE = np.concatenate([[1], np.tile([-1j, 1], len(CYCLES))])
WAVES = ["", *(f"{wave} {cycles}T" for cycles in CYCLES for wave in ("sin", "cos"))]


def hours_of_year(dates: Dates) -> Integers:
    """Shape (days, 24), from 0 to 8759."""
    days = pd.DatetimeIndex(dates)
    from_leap_day = days.is_leap_year & (days.day_of_year >= _FEBRUARY_29)
    day_number = days.day_of_year.to_numpy() - 1 - from_leap_day
    return day_number[:, None] * 24 + np.arange(24)


def waves(hours: Integers) -> Floats:
    """Shape (hours, 115)."""
    return (_PHASE * np.exp(2j * np.pi * np.outer(hours, _FREQUENCY) / YEAR_HOURS)).real


def partners(drivers: int) -> Integers:
    """For each column, that of its sine or cosine; a driver alone is its own partner."""
    step = np.concatenate([[0], np.tile([1, -1], len(CYCLES))])
    return np.arange(drivers * len(WAVES)) + np.tile(step, drivers)


def cross_products(hours: Integers, drivers: Floats, y: Floats) -> CrossProducts:
    """The cross products of the regressors, without building them. `drivers` has shape (drivers, rows).

    Two waves multiply to waves at the sum and the difference of their frequencies, so each block of X'X is
    read off one Fourier transform of the product of two drivers.
    """

    def spectrum(values: Floats) -> Complexes:
        return np.fft.fft(np.bincount(hours, values, YEAR_HOURS)).conj()

    sum_frequency, sum_phase = np.add.outer(_FREQUENCY, _FREQUENCY), np.outer(_PHASE, _PHASE)
    difference_frequency = np.subtract.outer(_FREQUENCY, _FREQUENCY)
    difference_phase = np.outer(_PHASE, _PHASE.conj())
    xx = np.empty((len(drivers), len(WAVES), len(drivers), len(WAVES)))
    for a, b in combinations_with_replacement(range(len(drivers)), 2):
        product = spectrum(drivers[a] * drivers[b])
        at_sums = sum_phase * product[sum_frequency]
        at_differences = difference_phase * product[difference_frequency]
        xx[a, :, b] = xx[b, :, a] = (at_sums + at_differences).real / 2
    xy = np.concatenate([(_PHASE * spectrum(driver * y)[_FREQUENCY]).real for driver in drivers])
    return CrossProducts(xx.reshape(len(xy), len(xy)), xy, float(y @ y), len(y))
