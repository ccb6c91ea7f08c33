"""What the benchmarks share: the real history in a scratch home, and timing a command."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import psutil

from vispera.core.home import Home
from vispera.ingestion.importing import import_paths

MARKET_TABLES = (
    "prices",
    "forecasts",
    "actuals",
    "generation",
    "fuels",
    "imbalance",
    "final_price",
    "economy",
)


@dataclass(frozen=True)
class Usage:
    """`megabytes` is the peak of the command and all its children together, shared pages counted once."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def real_data() -> Path:
    if not (folder := os.environ.get("VISPERA_TEST_DATA")):
        sys.exit("Set VISPERA_TEST_DATA to the folder that holds history/ and samples/.")
    return Path(folder)


def history_files(tables: Sequence[str] = MARKET_TABLES) -> list[Path]:
    return [path for table in tables for path in (real_data() / "history").glob(f"{table}.csv*")]


@contextmanager
def scratch_home(tables: Sequence[str] = ()) -> Iterator[Home]:
    """A temporary home, with those tables of the real history."""
    with TemporaryDirectory() as folder:
        home = Home.at(folder)
        if tables:
            import_paths(home, history_files(tables))
        yield home


def own_peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def command(home: Home, *arguments: object) -> list[str]:
    return [sys.executable, "-m", "flows.cli", "--home", str(home.root), *map(str, arguments)]


def measure(home: Home, *arguments: object) -> Usage:
    """Run `vispera` as a user would, start-up included."""
    started, peak = time.perf_counter(), 0
    with (
        TemporaryFile() as output,
        subprocess.Popen(command(home, *arguments), stdout=output, stderr=output) as process,
    ):
        while process.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(process.pid)
                peak = max(
                    peak, sum(p.memory_full_info().pss for p in (parent, *parent.children(recursive=True)))
                )
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.3 if time.perf_counter() - started < 3 else 2)  # looking costs CPU too
        if process.returncode:
            output.seek(0)
            sys.exit(output.read().decode())
    return Usage(time.perf_counter() - started, peak / 2**20)
