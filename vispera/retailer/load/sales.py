"""The customers' load by what it is sold at: a fixed price, which the retailer risks, or an indexed one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vispera.core.arrays import Flags, Floats
from vispera.market.horizon import Horizon
from vispera.market.tariffs import STANDARD_LOSSES, TARIFFS, tariff_periods
from vispera.retailer.load.curves import Curves
from vispera.retailer.register.terms import TermsByDay


class Sales(NamedTuple):
    """Sums over customers, at their meters. Each has a row for each of `TARIFFS`, and then the time.

    Attributes:
        used: All the energy.
        fixed: The part of it at a fixed price.
        unstated: The part of that which is taken as fixed because the register does not say.
        priced_fixed: The fixed energy whose price is known.
        revenue: That energy times its price, tolls included.
        priced_indexed: The indexed energy whose fee is known.
        fees: That energy times its fee.
    """

    used: Floats
    fixed: Floats
    unstated: Floats
    priced_fixed: Floats
    revenue: Floats
    priced_indexed: Floats
    fees: Floats


def sum_sales(
    kwh: Curves, counted: Flags, tariffs: NDArray[np.signedinteger], terms: TermsByDay, fixed_share: Floats
) -> Floats:
    """The arrays of `Sales`, stacked: shape (7, `TARIFFS`, days, 24), with prices in EUR/MWh times kWh.

    `kwh` has shape (points, days, 24). The others are by point and day, and say which are `counted`.
    """
    totals = np.zeros((len(Sales._fields), len(TARIFFS), *kwh.shape[1:]))
    for tariff in np.flatnonzero(np.bincount(tariffs[counted])):
        on_tariff = counted & (tariffs == tariff)
        rows = np.flatnonzero(on_tariff.any(axis=1))
        own_terms, fixed = terms.of_points(rows), fixed_share[rows] * on_tariff[rows]
        indexed = on_tariff[rows] - fixed
        totals[:, tariff] = _tariff_sales(kwh[rows], fixed, indexed, own_terms, TARIFFS[tariff])
    return totals


def weighted_sums(kwh: Curves, weights: Sequence[NDArray[np.floating]]) -> Floats:
    """Shape (weights, days, 24): sums over the points of `kwh`, with each weight by point and day."""
    by_day = np.transpose(weights, (2, 0, 1)) @ kwh.transpose(1, 0, 2).astype(float)
    return by_day.transpose(1, 0, 2)


def _tariff_sales(kwh: Curves, fixed: Floats, indexed: Floats, terms: TermsByDay, tariff: str) -> Sales:
    prices, fee = terms.prices[:, :, : len(STANDARD_LOSSES[tariff])], terms.fee
    with_price, with_fee = fixed * ~np.isnan(prices).any(axis=2), indexed * ~np.isnan(fee)
    at_each_price = [with_price * price for price in np.nan_to_num(prices).transpose(2, 0, 1)]
    energies = [fixed + indexed, fixed, fixed * terms.unstated, with_price]
    used, at_fixed, unstated, priced_fixed, priced_indexed, fees, *by_period = weighted_sums(
        kwh, [*energies, with_fee, with_fee * np.nan_to_num(fee), *at_each_price]
    )
    horizon, period = Horizon(terms.days), np.zeros(kwh.shape[1:], int)
    period[horizon.day, horizon.clock] = tariff_periods(tariff, horizon.starts) - 1
    return Sales(used, at_fixed, unstated, priced_fixed, np.choose(period, by_period), priced_indexed, fees)
