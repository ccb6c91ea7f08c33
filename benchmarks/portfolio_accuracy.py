"""How far the filled load and the hedge's demand are from what real customers went on to use.

    VISPERA_TEST_DATA=... python benchmarks/portfolio_accuracy.py

The curves are real. Their delays, missing months and late joins are simulated, with a fixed seed.
"""

from datetime import date

import numpy as np
import pandas as pd
from measuring import real_data, scratch_home

from vispera.core.home import Home
from vispera.hedging.demand.customers import customer_demand
from vispera.ingestion.importing import import_paths
from vispera.market.calendar import DAY, day_start
from vispera.market.catalogue.readings import Reading, intervals
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.retailer.load.cells import Shares, load_cells
from vispera.retailer.snapshot import Snapshot
from vispera.store.meters import MeterStore

CASES = {
    "Cambridge": ("history/meter_curves.csv.gz", "GB-ENG", Period.parse("2023")),
    "Lleida": ("customers/lleida_postcodes.csv.gz", "ES-CT", Period.parse("2023-01/2023-06")),
}


def real_curves(file: str) -> pd.DataFrame:
    with scratch_home() as home:
        import_paths(home, [real_data() / file])
        return MeterStore(home).hourly()


def with_faults(curves: pd.DataFrame, last: date) -> pd.DataFrame:
    """Each curve is 3 to 30 days late. A third lack 30 days more, and a sixth began 90 days ago."""
    random, known = np.random.default_rng(0), curves.copy()
    days_ago = (day_start(last + DAY) - curves.index) / DAY
    for number, point in enumerate(curves):
        gap_end = random.integers(40, 330)
        lost = days_ago <= random.integers(3, 31)
        lost |= (number % 3 == 1) & (days_ago > gap_end) & (days_ago <= gap_end + 30)
        lost |= (number % 6 == 0) & (days_ago > 90)
        known.loc[lost, point] = np.nan
    return known


def fill_home(home: Home, curves: pd.DataFrame, holidays: str) -> None:
    rows = [intervals(curves.index, 60, curves[point]).assign(supply_point=point) for point in curves]
    MeterStore(home).write([Reading("consumption", pd.concat(rows, ignore_index=True))])
    home.settings_file.write_text(f'[consumption]\nholidays = "{holidays}"\n')


def errors(estimate: pd.Series, curves: pd.DataFrame) -> str:
    """Over the hours in which every curve has a reading above zero."""
    actual = curves[(curves > 0).all(axis=1)].sum(axis=1)
    error = (estimate - actual).dropna()
    total = actual[error.index].sum()
    return f"hourly error {error.abs().sum() / total:.1%}, bias {error.sum() / total:+.1%}"


def main() -> None:
    for name, (file, holidays, ahead) in CASES.items():
        curves, last = real_curves(file), ahead.first - 2 * DAY
        horizon, last_month = Horizon(ahead, holidays), Period(last - 29 * DAY, last)
        for label, known in (("whole curves", curves), ("with faults", with_faults(curves, last))):
            with scratch_home() as home:
                fill_home(home, known, holidays)
                demand = customer_demand(Snapshot.of(home).at_noon(last + DAY), horizon)
                blocks = load_cells(Snapshot.of(home).panel(last_month), last_month)
                past = sum(cells.by_basis() for cells in blocks)
            kwh = pd.Series(demand.consumption * 1000, horizon.starts)
            print(f"{name}, {label}: {ahead}, {errors(kwh, curves)} ({demand.shares})")
            print(f"  growth {demand.growth:+.1%}, from {demand.stayers}")
            print(f"  the last 30 days: {errors(past.sum(axis=1), curves)} ({Shares.of(*past.sum())})")


if __name__ == "__main__":
    main()
