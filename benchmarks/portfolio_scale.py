"""A large portfolio: one more day's P5D, reading its curves by block, and the hedge's demand.

    python benchmarks/portfolio_scale.py [POINTS...]

The curves are simulated, two years of hours for each point: fit for timing, not for judging accuracy.
Each step runs in a process of its own, so that its peak of memory is its own.
"""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from measuring import own_peak_megabytes, scratch_home

from vispera.core.home import Home
from vispera.hedging.demand.customers import customer_demand
from vispera.ingestion.importing import import_paths
from vispera.market.calendar import DAY, clock_hours, periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.retailer.load.block import PanelBlock
from vispera.retailer.load.cells import load_cells
from vispera.retailer.snapshot import Snapshot
from vispera.store.meters import MeterStore

STORED = Period(date(2023, 1, 31), date(2025, 1, 30))
NEW_DAY = STORED.last + DAY  # the last of a month, when the file to rewrite is at its largest
CHECK_LETTERS = "TRWAGMYFPDXBNJZSQVHLCKE"


def codes(points: int) -> list[str]:
    numbers = 9999_000000000000 + np.arange(points)
    return [f"ES{n}{CHECK_LETTERS[n % 529 // 23]}{CHECK_LETTERS[n % 23]}" for n in numbers]


def store_simulated_curves(home: Home, points: int) -> None:
    random, names = np.random.default_rng(0), codes(points)
    sizes = random.lognormal(-1, 0.7, (points, 1))
    all_hours = periods(STORED.first, STORED.last, 60)
    for hours in all_hours.groupby(all_hours.strftime("%Y-%m")).values():
        shape = 1 + 0.5 * np.sin((clock_hours(hours) - 12) * np.pi / 12)
        kwh = (sizes * shape * random.uniform(0.5, 1.5, (points, len(hours)))).round(3)
        rows = intervals(hours[np.tile(np.arange(len(hours)), points)], 60, kwh.ravel())
        rows["supply_point"] = pd.Categorical.from_codes(np.arange(points).repeat(len(hours)), names)
        MeterStore(home).write([Reading("consumption", rows)])


def write_p5d(folder: Path, points: int) -> Path:
    ends = pd.date_range(NEW_DAY, periods=25, freq="h")[1:].strftime("%Y/%m/%d %H:%M")
    path = folder / f"P5D_9999_0001_{NEW_DAY + DAY:%Y%m%d}.0"
    path.write_text("".join(f"{code}0F;{end};0;350;0;\n" for code in codes(points) for end in ends))
    return path


def import_one_day(home: Home) -> None:
    if refused := import_paths(home, list(home.root.glob("P5D_*"))).refused:
        sys.exit(str(refused[0]))


def read_every_block(home: Home) -> None:
    for block in Snapshot.of(home).panel(Period(NEW_DAY + 2 * DAY, NEW_DAY + 2 * DAY)).blocks():
        PanelBlock.read(block)


def load_of_last_month(home: Home) -> None:
    month = Period.parse("2025-01")
    for cells in load_cells(Snapshot.of(home).panel(month), month):
        cells.by_basis()


def demand_of_next_year(home: Home) -> None:
    customer_demand(Snapshot.of(home).at_noon(NEW_DAY + DAY), Horizon(Period.parse("2025-03/2026-02")))


def timed(step: Callable[[Home], None], home: Home) -> str:
    started = time.perf_counter()
    step(home)
    cpu = psutil.Process().cpu_times()
    seconds = time.perf_counter() - started
    return f"{seconds:.1f} s, {cpu.user + cpu.system:.1f} CPU s with start-up, {own_peak_megabytes():,.0f} MB"


def in_new_process(function: Callable[..., object], *arguments: object) -> object:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


if __name__ == "__main__":
    for points in map(int, sys.argv[1:] or ["2000", "20000"]):
        with scratch_home() as home:
            in_new_process(store_simulated_curves, home, points)
            write_p5d(home.root, points)
            for step in (import_one_day, read_every_block, load_of_last_month, demand_of_next_year):
                label = step.__name__.replace("_", " ")
                print(f"{points:,} points, {label}: {in_new_process(timed, step, home)}", flush=True)
