"""Load at busbars, where energy is bought and settled: what the meters read, and the network's losses."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.market.calendar import DAY, MADRID, periods
from vispera.market.periods import Period
from vispera.market.quarters import QUARTERS, on_quarters, quarter_power
from vispera.market.tariffs import TARIFFS, standard_losses
from vispera.retailer.load.cells import LoadCells
from vispera.retailer.settings import ConsumptionSettings
from vispera.store.view import AsOfView

K_SERIES = ("loss_factor_final", "loss_factor")  # measured, and else estimated


def ree_factor(view: AsOfView, days: Period) -> pd.Series:
    """REE's factor K on the standard losses, by quarter-hour; NaN where it has not been imported."""
    quarters = periods(days.first, days.last, 15)
    measured, estimated = (on_quarters(view.read(name, days.first, days.last), quarters) for name in K_SERIES)
    return measured.fillna(estimated)


def usual_factor(view: AsOfView, days: Period) -> pd.Series:
    """As `ree_factor`, with each gap filled from the latest year that has its month, weekday and hour."""
    k = ree_factor(view, days)
    if k.notna().all():
        return k
    since = min(days.first, view.moment.date()) - 2 * 366 * DAY
    known = ree_factor(view, Period(since, days.last)).dropna()
    clock, wanted = known.index.tz_convert(MADRID), k.index.tz_convert(MADRID)
    by_year = known.groupby([clock.month, clock.day_of_week, clock.hour, clock.year]).mean()
    latest = by_year.groupby(level=[0, 1, 2]).last()
    usual = latest.reindex(pd.MultiIndex.from_arrays([wanted.month, wanted.day_of_week, wanted.hour]))
    return k.fillna(pd.Series(usual.to_numpy(), k.index))


def loss_shares(k: pd.Series, settings: ConsumptionSettings) -> Floats:
    """The losses on one metered kWh, shape (the quarter-hours of `k`, `TARIFFS`). An unknown K is 1."""
    return standard_losses(k.index, settings.losses) * k.fillna(1).to_numpy()[:, None]


def busbar_load(blocks: Iterable[LoadCells], k: pd.Series, settings: ConsumptionSettings) -> pd.DataFrame:
    """By quarter-hour: `demand_mw`, with losses, its `metered_mw` and `filled_mw`, and the `surplus_mw`.

    As REE settles it: meters that read quarter-hours count as they read, and the rest is interpolated.
    """
    hours = len(k) // QUARTERS
    read_kw, hourly_kwh = np.zeros((hours, QUARTERS, len(TARIFFS))), np.zeros((hours, len(TARIFFS)))
    by_basis, surplus = np.zeros((hours, 3)), np.zeros(hours)
    for cells in blocks:
        rows, by_quarter = cells.read_by_quarter()
        is_by_quarter = np.zeros(cells.kwh.shape, dtype=bool)
        is_by_quarter[rows] = ~np.isnan(by_quarter[:, :, 0])
        for tariff in np.flatnonzero(np.bincount(cells.tariff.ravel())):
            on_tariff = cells.tariff == tariff
            read_kw[:, :, tariff] += QUARTERS * by_quarter.sum(
                axis=0, where=(on_tariff & is_by_quarter)[rows, :, None]
            )
            hourly_kwh[:, tariff] += cells.kwh.sum(axis=0, where=on_tariff & ~is_by_quarter)
        by_basis += cells.by_basis().to_numpy()
        surplus += cells.surplus.sum(axis=0)

    kw = read_kw.reshape(len(k), len(TARIFFS)) + quarter_power(hourly_kwh)
    demand = (kw * (1 + loss_shares(k, settings))).sum(axis=1)
    total = by_basis.sum(axis=1, keepdims=True)
    metered, filled, _ = np.repeat(by_basis / np.where(total > 0, total, 1), QUARTERS, axis=0).T
    columns = {
        "demand_mw": demand,
        "metered_mw": demand * metered,
        "filled_mw": demand * filled,
        "surplus_mw": quarter_power(surplus),
    }
    return pd.DataFrame(columns, k.index) / 1000
