"""How long `import` takes on real files, and how importing scales.

VISPERA_TEST_DATA=... python benchmarks/importing.py
"""

import sys
import time
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np
import pandas as pd
from measuring import history_files, measure, real_data, scratch_home

from vispera.core.home import Home
from vispera.ingestion.importing import import_paths

PAIRS = 7  # one pair's ratio varies by a third from run to run


def time_scaling(label: str, scratch: Path, small: list[Path], large: list[Path]) -> None:
    """In this process and warmed up, since a fixed start-up would flatter the ratio."""
    time_import(scratch, small)
    ratios = [time_import(scratch, large) / time_import(scratch, small) for _ in range(PAIRS)]
    print(
        f"{label}: {np.median(ratios):.1f} times (target 12), "
        f"the median of {PAIRS} pairs from {min(ratios):.1f} to {max(ratios):.1f}"
    )


def time_import(scratch: Path, paths: list[Path]) -> float:
    started = time.perf_counter()
    if refused := import_paths(Home.at(mkdtemp(dir=scratch)), paths).refused:
        sys.exit(str(refused[0]))
    return time.perf_counter() - started


def made_up_demand(scratch: Path, rows: int) -> Path:
    path = scratch / f"demand_{rows}.csv"
    starts = np.datetime64("2010-01-01T00:00") + np.arange(rows) * np.timedelta64(5, "m")
    demand = np.random.default_rng(0).uniform(20_000, 40_000, rows).round(1)
    table = pd.DataFrame({"timestamp": np.datetime_as_string(starts, timezone="UTC"), "demand": demand})
    table.to_csv(path, index=False)
    return path


def time_command(label: str, paths: list[Path]) -> None:
    with scratch_home() as home:
        print(f"{label}: {measure(home, 'import', *paths)} (target 15 s)")


def main(scratch: Path) -> None:
    time_command("History's market tables", history_files())
    archives = sorted((real_data() / "samples" / "omie").glob("*.zip"))
    for archive in archives:
        zipfile.ZipFile(archive).extractall(scratch / "loose")
    files = sorted(path for path in (scratch / "loose").rglob("*") if path.is_file())
    time_command(f"{len(files):,} OMIE files in their archives", archives)
    time_command(f"{len(files):,} OMIE files, loose", [scratch / "loose"])

    time_scaling("A tenth of the OMIE files, and all", scratch, files[::10], files)
    small, large = (made_up_demand(scratch, rows) for rows in (100_000, 1_000_000))
    time_scaling("A table of 100,000 rows, and of a million", scratch, [small], [large])


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        main(Path(temporary))
