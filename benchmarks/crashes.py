"""Kill an import, a backfill and a daily run at random moments, and check that a rerun mends each.

    python benchmarks/crashes.py [KILLS]

The market is simulated, and OMIE is a server on loopback. Each trial starts from a home that already holds
prices and an issued forecast, but no Prefect or MLflow database, so kills also land in their creation.
"""

import os
import random
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import psutil
from measuring import command

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.market_builder import SMALL, market
from tests.publishers import Publishers
from vispera.core.home import Home
from vispera.market.calendar import days_between
from vispera.prices.record.issued import IssuedForecasts
from vispera.store.series import SeriesStore
from vispera.tables.writing import write_csv

FIRST, LAST = date(2025, 1, 1), date(2025, 4, 2)
Contents = dict[str, pd.DataFrame]


def contents(home: Home) -> Contents:
    store, record = SeriesStore(home), IssuedForecasts(home)
    issues = [issue for day in days_between(FIRST, LAST) for issue in record.revisions(day)]
    forecasts = {
        f"{issue.day} {issue.revision}": issue.table.set_index("timestamp").round(6).reset_index()
        for issue in issues
    }
    return {name: store.read(name) for name in store.names()} | forecasts


def run(home: Home, arguments: list[str]) -> float:
    started = time.perf_counter()
    done = subprocess.run(command(home, *arguments), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return time.perf_counter() - started


def kill(home: Home, arguments: list[str], delay: float) -> bool:
    """SIGKILL the command and all its children, as a power cut would. False if it had already ended."""
    process = subprocess.Popen(
        command(home, *arguments), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    with suppress(subprocess.TimeoutExpired):
        process.wait(delay)
        return False
    for victim in (parent := psutil.Process(process.pid), *parent.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            victim.kill()
    return process.wait() != 0


def trials(start: Home, arguments: list[str], kills: int) -> None:
    def fresh(name: str) -> Home:
        shutil.rmtree(folder := start.root.with_name(name), ignore_errors=True)
        return Home(shutil.copytree(start.root, folder))

    def trial(number: int) -> None:
        chance = random.Random(f"{arguments[0]} {number}")
        while not kill(home := fresh(f"trial-{number}"), arguments, seconds * chance.uniform(0.15, 1.5)):
            pass
        survived = contents(home)
        for name, rows in before.items():
            assert len(rows.merge(survived[name])) == len(rows), f"{name} lost rows"
        run(home, arguments)
        after = contents(home)
        assert after.keys() == expected.keys(), after.keys() ^ expected.keys()
        assert all(after[name].equals(rows) for name, rows in expected.items())

    before = contents(start)
    undisturbed = fresh("undisturbed")
    seconds = run(undisturbed, arguments)
    expected = contents(undisturbed)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(trial, range(kills)))
    print(
        f"{arguments[0]}: {kills} kills; the store opened, nothing was lost, and each rerun matched",
        flush=True,
    )


if __name__ == "__main__":
    os.environ.pop("PREFECT_API_URL", None)
    total = int(sys.argv[1]) if len(sys.argv) > 1 else 50
    with TemporaryDirectory() as folder, Publishers() as publishers:
        start = Home.at(Path(folder, "start"))
        publishers.configure(start, SMALL.replace("[prices]", '[prices]\nmodel = "lear"'), history_days=50)
        publishers.omie_days(FIRST, LAST)
        run(start, ["daily", "--day", "2025-03-01"])
        for databases in (start.mlruns, start.data / "prefect"):
            shutil.rmtree(databases)
        files = [str(write_csv(table, Path(folder, f"{name}.csv"))) for name, table in market().items()]
        kills_of_a_flow = total * 3 // 10
        trials(start, ["import", *files], total - 2 * kills_of_a_flow)
        trials(start, ["backfill", "--from", "2025-03-10", "--to", "2025-04-01"], kills_of_a_flow)
        trials(start, ["daily", "--day", "2025-04-02"], kills_of_a_flow)
