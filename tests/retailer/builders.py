"""Flat customers, whose true load is known whatever their curves lack."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd

from vispera.market.calendar import day_start, periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.market.tariffs import TARIFFS
from vispera.retailer.load.cells import Basis, Shares, load_cells
from vispera.retailer.snapshot import Snapshot
from vispera.store.meters import MeterStore
from vispera.store.series import SeriesStore


def on(text):
    return date.fromisoformat(text) if isinstance(text, str) else text


def flat(kwh, first, last):
    return pd.Series(float(kwh), periods(on(first), on(last), 60))


def without(curve, first, last):
    return curve.drop(periods(on(first), on(last), 60), errors="ignore")


def since(curve, day):
    return curve.index >= day_start(on(day))


def store(home, series="consumption", **curves):
    rows = [intervals(curve.index, 60, curve).assign(supply_point=name) for name, curve in curves.items()]
    MeterStore(home, series).write([Reading(series, pd.concat(rows, ignore_index=True))])


def register(home, text):
    home.root.mkdir(exist_ok=True)
    (home.root / "supply_points.csv").write_text(text)


def store_profile(home, year, name="p_2_0td"):
    """A simulated profile, twice as high from noon as before it. Returns its shares by hour."""
    hours = periods(date(year, 1, 1), date(year, 12, 31), 60)
    weights = np.where(hours.tz_convert("Europe/Madrid").hour >= 12, 2.0, 1.0)
    shares = pd.Series(weights / weights.sum(), hours)
    SeriesStore(home).write([Reading(name, intervals(hours, 60, shares))])
    return shares


def past_load(home, days, known_until=None):
    """The cells of all blocks, summed in the ways that the tests look at them."""
    blocks = list(load_cells(Snapshot.of(home).panel(days, known_until), days))
    hourly = sum(cells.by_basis().assign(surplus=cells.surplus.sum(axis=0)) for cells in blocks)
    by_tariff = {
        name: sum(cells.kwh.sum(axis=0, where=cells.tariff == index) for cells in blocks)
        for index, name in enumerate(TARIFFS)
    }

    def daily(kwh_of):
        table = pd.concat([cells.by_day(kwh_of(cells)) for cells in blocks]).sort_index().T
        return table.set_axis(days.dates())

    return SimpleNamespace(
        hourly=hourly,
        consumption=hourly.drop(columns="surplus").sum(axis=1),
        shares=Shares.of(*hourly.drop(columns="surplus").sum()),
        by_tariff=pd.DataFrame(by_tariff, hourly.index),
        daily=daily(lambda cells: cells.kwh),
        daily_metered=daily(lambda cells: cells.kwh * (cells.basis == Basis.METERED)),
    )
