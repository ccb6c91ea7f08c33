"""Many small, made-up curves: a drop of them, one file in an old home, kills and flipped bits.

python benchmarks/archive.py drop [RELEASED_VISPERA]
python benchmarks/archive.py age [CUSTOMERS]
python benchmarks/archive.py kills
python benchmarks/archive.py flips
"""

import json
import os
import random
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import cache, partial
from itertools import count
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from measuring import command

from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.ingestion.importing import import_paths, undo_paths
from vispera.ingestion.loading import load
from vispera.market.calendar import MADRID, periods
from vispera.market.cups import check_letters
from vispera.store import kinds
from vispera.store.verifying import damaged_files
from vispera.tables.document import Document

LAST_DAY = date(2025, 12, 31)
ROUNDS = 5
FLIPS = 40  # in each file


@cache
def hours_of(day: date) -> list[str]:
    ends = (periods(day, minutes=60) + pd.Timedelta(hours=1)).tz_convert(MADRID)
    return [f"{end:%Y/%m/%d %H:%M};{int(bool(end.dst()))}" for end in ends]


def p5d(customer: int, day: date, issue: int = 0) -> Document:
    chance, digits = random.Random(f"{customer} {day} {issue}"), f"9999{customer:012}"
    rows = (
        f"ES{digits}{check_letters(digits)}0F;{hour};{chance.randrange(3000)};0;\n" for hour in hours_of(day)
    )
    return Document(f"P5D_9999_{customer:04}_{day:%Y%m%d}.{issue}", "".join(rows).encode())


def daily_files(files: int, customers: int) -> Iterator[Document]:
    for number in reversed(range(files)):
        yield p5d(number % customers, LAST_DAY - timedelta(number // customers))


def saved(folder: Path, document: Document) -> Path:
    folder.mkdir(exist_ok=True)
    (folder / document.name).write_bytes(document.content)
    return folder / document.name


def timed(job: Callable[[], object]) -> tuple[float, float]:
    """Seconds on the clock, and of the processor."""

    def used() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    started, used_before = time.perf_counter(), used()
    job()
    return time.perf_counter() - started, used() - used_before


def exports(home: Home) -> dict[str, str]:
    return {
        name: pd.concat(kinds.exported(home, name, None, None)).to_csv(index=False)
        for name in kinds.stored_names(home)
    }


def drop(scratch: Path, released: str = "") -> None:
    """The whole command, in turn with a release if one is given."""
    for document in daily_files(3000, customers=3000):
        saved(scratch / "drop", document)
    homes = []
    for program in ["", released, ""] if released else [""]:
        homes.append(home := Home(scratch / f"home-{len(homes)}"))
        arguments = [program, "--home", str(home.root)] if program else command(home)
        run = partial(
            subprocess.run, [*arguments, "import", scratch / "drop"], check=True, capture_output=True
        )
        print("{}: {:.1f} s ({:.1f} s of CPU)".format(program or "this version", *timed(run)), flush=True)
    assert all(exports(home) == exports(homes[0]) for home in homes)


def age(scratch: Path, customers: str = "300") -> None:
    """In this process, as a command's start-up would hide the difference. The file corrects a stored day."""
    homes = {files: Home(scratch / str(files)) for files in (10_000, 100_000)}
    for files, home in homes.items():
        filling = timed(partial(load, home, daily_files(files, int(customers))))
        print("Loading {:,} files: {:.0f} s ({:.0f} s of CPU)".format(files, *filling), flush=True)
    times: dict[tuple[str, int], list[tuple[float, float]]] = {}
    for customer in range(ROUNDS):
        path = saved(scratch / "new", p5d(customer, LAST_DAY - timedelta(1), issue=1))
        for files, home in homes.items():
            for name, job in ("Loading", import_paths), ("Undoing", undo_paths):
                times.setdefault((name, files), []).append(timed(partial(job, home, [path])))
    for (name, files), rounds in sorted(times.items()):
        seconds, cpu = map(median, zip(*rounds, strict=True))
        print(f"{name} one file among {files:,}: {seconds:.2f} s ({cpu:.2f} s of CPU)", flush=True)
    (homes[100_000].data / "raw" / "index.sqlite").unlink()
    first_undo = timed(partial(undo_paths, homes[100_000], [path]))
    print("The first undo among 100,000 with a new index: {:.0f} s ({:.0f} s of CPU)".format(*first_undo))


def small_home(scratch: Path) -> tuple[Home, list[Path]]:
    """With files that correct its prices and curves, which are not loaded yet."""

    def prices(value: int) -> Document:
        return Document(f"{value}.csv", f"timestamp,price_es\n2025-12-31 10:00,{value}\n".encode())

    load(home := Home(scratch / "start"), [*daily_files(6, customers=3), prices(50)])
    return home, [saved(scratch / "new", file) for file in (p5d(1, LAST_DAY, issue=1), prices(60))]


def copy_of(home: Home, name: str) -> Home:
    shutil.rmtree(folder := home.root.with_name(name), ignore_errors=True)
    return Home(shutil.copytree(home.root, folder))


def run_until_write(job: Callable[[], object], allowed: int) -> None:
    """In a process of its own, which dies at once before a write to a file or to SQLite."""
    writes, connect = count(), sqlite3.connect

    def before_a_write() -> None:
        if next(writes) == allowed:
            os.kill(os.getpid(), signal.SIGKILL)

    def watched(write: Callable[..., Any], target: Any, *arguments: Any, **options: Any) -> Any:
        path = Path(f"/proc/self/fd/{target}").resolve() if isinstance(target, int) else Path(target)
        if path.is_absolute() and "cache" not in path.parts:  # an undo's scratch homes are thrown away
            before_a_write()
        return write(target, *arguments, **options)

    def watched_connection(path: Path) -> sqlite3.Connection:
        connection = connect(path)
        connection.set_trace_callback(lambda sql: sql.startswith(("SELECT", "BEGIN")) or before_a_write())
        return connection

    for name in "fsync", "replace", "unlink", "rmdir":
        setattr(os, name, partial(watched, getattr(os, name)))
    sqlite3.connect = watched_connection  # type: ignore[assignment]
    job()


def kill_at_each_write(name: str, start: Home, job: Callable[[Home], object]) -> Home:
    job(finished := copy_of(start, name))
    expected = exports(finished)
    processes = get_context("forkserver")
    processes.set_forkserver_preload(["vispera.ingestion.importing", "vispera.store.migrations"])
    for allowed in count():
        home = copy_of(start, "killed")
        process = processes.Process(target=run_until_write, args=(partial(job, home), allowed))
        process.start()
        process.join()
        if process.exitcode != -signal.SIGKILL:
            assert process.exitcode == 0
            break
        job(home)
        assert exports(home) == expected and not list(damaged_files(home)), allowed
    print(f"{name}: killed at each of {allowed} writes, and each rerun finished it", flush=True)
    return finished


def kills(scratch: Path) -> None:
    start, files = small_home(scratch)
    loaded = kill_at_each_write("A load", start, partial(import_paths, paths=files))
    undone = kill_at_each_write("An undo", loaded, partial(undo_paths, paths=files))
    log = loaded.data / "raw" / "index.jsonl"
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    log.write_text(
        "".join(json.dumps({k: v for k, v in line.items() if k != "crc32"}) + "\n" for line in lines)
    )
    for name in "format.json", "stored.json", "raw/index.sqlite":
        (loaded.data / name).unlink()
    migrated = kill_at_each_write("A migration, then an undo", loaded, partial(undo_paths, paths=files))
    assert exports(start) == exports(undone) == exports(migrated)


def flips(scratch: Path) -> None:
    """After each flip, the home is exported, has an import undone, and is exported again."""
    start, files = small_home(scratch)
    before = exports(start)
    import_paths(start, files)
    expected, chance, outcomes = (exports(start), before), random.Random(0), Counter[str]()
    stored = [*start.data.glob("*/*.parquet"), *start.data.glob("raw/index.*"), start.data / "stored.json"]
    for path in sorted(stored) * FLIPS:
        home, content = copy_of(start, "flipped"), bytearray(path.read_bytes())
        position = chance.choice([at for at, byte in enumerate(content) if byte or path.suffix != ".sqlite"])
        content[position] ^= 1 << chance.randrange(8)
        (home.root / path.relative_to(start.root)).write_bytes(content)
        try:
            is_right = (
                exports(home) == expected[0] and undo_paths(home, files) and exports(home) == expected[1]
            )
            outcomes["the right data" if is_right else "WRONG DATA"] += 1
        except VisperaError as error:
            outcomes["an error that names the file" if path.name in str(error) else str(error)] += 1
    print(dict(outcomes))


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        {"drop": drop, "age": age, "kills": kills, "flips": flips}[sys.argv[1]](
            Path(temporary), *sys.argv[2:]
        )
