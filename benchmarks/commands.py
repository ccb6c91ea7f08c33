"""How long a routine morning takes, each command with a Prefect server of its own.

VISPERA_TEST_DATA=... python benchmarks/commands.py [OTHER]

The home has the real history and Lleida's 21 postcodes as customers. OTHER is the `vispera` program of
another version, which is timed in turn on a home of its own.
"""

import os
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil
from measuring import history_files, real_data

WARMING_DAYS = ("2023-05-09",)
ROUTINE_DAYS = ("2023-05-10", "2023-05-11", "2023-05-12")  # on which only `lear` is refitted
OURS = (sys.executable, "-P", "-m", "flows.cli")
EMPTY_FLOW = """
from flows.ending import Job, job_flow
empty = job_flow("empty")(lambda home: Job(home, "empty").end([]))
"""
EMPTY_COMMAND = """
import flows, flows.cli as cli
flows.__path__.append({folder!r})
cli.app.command("empty")(lambda: cli.common.run_flow("empty"))
cli.main()
"""

Times = tuple[float, float]
"""Seconds on the clock, and CPU seconds of the command and all that it started."""


def timed(arguments: Sequence[object], file: Path | None = None) -> tuple[Times, Times | None]:
    """The times at the command's end, and when it had written `file`."""
    started, cpu_by_process, at_file = time.perf_counter(), {}, None
    process = psutil.Popen(list(map(str, arguments)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            for member in (process, *process.children(recursive=True)):
                cpu_by_process[member.pid] = sum(member.cpu_times()[:2])
        if file and not at_file and file.exists():
            at_file = time.perf_counter() - started, sum(cpu_by_process.values())
        time.sleep(0.2)
    if process.returncode:
        sys.exit(f"This failed: {arguments}")
    return (time.perf_counter() - started, sum(cpu_by_process.values())), at_file


def main(folder: Path, other: Sequence[str]) -> None:
    programs = {"this version": OURS} | ({"the other": other} if other else {})
    homes = {name: folder / name for name in programs}
    for name, program in programs.items():
        curves = real_data() / "customers/lleida_postcodes.csv.gz"
        timed([*program, "--home", homes[name], "import", *history_files(), curves])
        (homes[name] / "vispera.toml").write_text('[consumption]\nholidays = "ES-CT"\n')
    (folder / "empty.py").write_text(EMPTY_FLOW)
    empty = [sys.executable, "-P", "-c", EMPTY_COMMAND.format(folder=str(folder)), "empty"]

    runs = defaultdict(list)
    for day in (*WARMING_DAYS, *ROUTINE_DAYS):
        kind = "routine" if day in ROUTINE_DAYS else "first"
        for name, program in programs.items():
            morning = [*program, "--home", homes[name], "daily", "--offline", "--day", day]
            whole, to_bid = timed(morning, homes[name] / f"reports/daily-{day}-bid.csv")
            runs[f"{kind} daily, {name}"].append(whole)
            runs[f"{kind} daily, to its bid, {name}"].append(to_bid or whole)
        if day in ROUTINE_DAYS:
            in_home = ["--home", homes["this version"]]
            runs["bid"].append(timed([*OURS, *in_home, "bid", "--day", day])[0])
            runs["empty flow"].append(timed([*empty, *in_home])[0])
    for label, times in sorted(runs.items()):
        seconds, cpu = map(median, zip(*times, strict=True))
        each = ", ".join(f"{seconds:.1f}/{cpu:.1f}" for seconds, cpu in times)
        print(f"{label}: {seconds:.1f} s, {cpu:.1f} CPU s (the median of {each})")


if __name__ == "__main__":
    os.environ.pop("PREFECT_API_URL", None)
    with TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1:])
