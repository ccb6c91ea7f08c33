"""What the hedging benchmarks share: real history from VISPERA_TEST_DATA."""

import os
import resource
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from vispera.home import Home
from vispera.sources import plain
from vispera.sources.tabular import open_document
from vispera.store.series import SeriesStore


def history_file(name: str) -> Path:
    return Path(os.environ["VISPERA_TEST_DATA"], "history", name)


def series(file: str, name: str) -> pd.DataFrame:
    """Rows of `start`, `minutes` and `value`."""
    readings = plain.parse(open_document(history_file(file))).readings
    return next(reading.rows for reading in readings if reading.series == name)


@contextmanager
def home_with_prices() -> Iterator[Home]:
    """A temporary home. On leaving, prints the time and the peak memory of the whole script."""
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        home = Home.at(folder)
        SeriesStore(home).write(plain.parse(open_document(history_file("prices.csv.gz"))).readings)
        yield home
    print(f"{time.perf_counter() - started:.0f} s in all; peak memory {peak_mb():,.0f} MB")


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
