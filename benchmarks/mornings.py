"""`vispera serve` through thirty mornings on a shifted clock, with a fault planted on most of them.

python benchmarks/mornings.py [SEED [DAYS]]

It needs Linux and a C compiler, for the clock. The clock runs at its true speed, and jumps over
the hours in which nothing is due. The home is small and simulated, and its publishers are on loopback.
"""

import json
import os
import random
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd
import psutil
from measuring import command, scratch_home

from tasks.settings import Schedules
from vispera.bidding.issuing import daily_files
from vispera.bidding.record import IssuedBids
from vispera.core.home import Home
from vispera.ingestion.importing import import_paths
from vispera.market.calendar import DAY, MADRID
from vispera.reports.index import morning_has_ended

sys.path.append(str(Path(__file__).parents[1]))
from tests.publishers import Publishers

FIRST_EVE = date(2025, 3, 10)  # the thirty days take in the change to summer time
SETTINGS = """
[prices]
model = "naive"
calibration_days = 14
[consumption]
model = "replica"
[run.schedules]
""" + "\n".join(f'{name} = ""' for name in Schedules.model_fields if name != "morning")
FAULTS = {
    2: "power cut",
    3: "run killed",
    5: "publishers down",
    6: "frozen run",
    8: "power cut at the bid",
    10: "prefect.db damaged",
    12: "switched off",
    13: "up at 11:00",
    15: "power cut",
    17: "mlflow.db damaged",
    19: "server killed",
    21: "power cut",
    23: "contracts unreadable",
    25: "runner killed",
    27: "publishers down",
    29: "power cut",
}
PATIENCE_SECONDS = 900


class Machine:
    """A home's `serve`, its clock, and the messages that its webhook has received, each with its time."""

    def __init__(self, home: Home) -> None:
        self.home, self.offset = home, 0
        self.messages: list[tuple[datetime, dict[str, str]]] = []
        self.serve: psutil.Popen | None = None
        machine = self

        class Webhook(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                machine.messages.append((machine.now, message))
                self.send_response(204)
                self.end_headers()

            def log_message(self, *_: object) -> None:
                pass

        webhook = ThreadingHTTPServer(("127.0.0.1", 0), Webhook)
        threading.Thread(target=webhook.serve_forever, daemon=True).start()
        source, shim = Path(__file__).with_name("shifted_clock.c"), home.root / "clock.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-o", shim, source], check=True)
        self.clock = (home.root / "clock").open("wb", buffering=0)
        self.environment = os.environ | {
            "VISPERA_RUN__WEBHOOK_URL": f"http://127.0.0.1:{webhook.server_port}",
            "VISPERA_RUN__PASSWORD": "simulated",
            "LD_PRELOAD": str(shim),
            "CLOCK_OFFSET": str(home.root / "clock"),
        }

    @property
    def now(self) -> datetime:
        return datetime.fromtimestamp(time.time() + self.offset, MADRID)

    def skip_to(self, day: date, clock: str) -> None:
        self.offset = round(pd.Timestamp(f"{day} {clock}", tz=MADRID).timestamp() - time.time())
        os.pwrite(self.clock.fileno(), struct.pack("q", self.offset), 0)

    def switch_on(self) -> None:
        if self.serve is None:
            with (self.home.root / "serve.log").open("ab") as log:
                arguments = command(self.home, "serve", "--port", 0)
                self.serve = psutil.Popen(
                    arguments, env=self.environment, stdout=log, stderr=subprocess.STDOUT
                )

    def switch_off(self) -> None:
        """As a power cut: all are stopped first, so that none sees another die."""
        if self.serve:
            family = [self.serve, *self.serve.children(recursive=True)]
            for act in (psutil.Process.suspend, psutil.Process.kill):
                for process in family:
                    with suppress(psutil.NoSuchProcess):
                        act(process)
            self.serve.wait()
            self.serve = None

    def process(self, module: str) -> psutil.Process | None:
        for child in self.serve.children(recursive=True) if self.serve else ():
            with suppress(psutil.Error):
                if module in child.cmdline()[:4]:
                    return child
        return None

    def run(self) -> psutil.Process | None:
        """The process of the flow run that is under way."""
        runner = self.process("flows.runtime.schedules")
        for child in runner.children(recursive=True) if runner else ():
            with suppress(psutil.Error):
                if "resource_tracker" not in " ".join(child.cmdline()) and cpu_seconds(child) > 1:
                    return child
        return None


def cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def wait_for(condition: Callable[[], object], pause: float = 0.5) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition() and time.monotonic() < deadline:
        time.sleep(pause)


def at_a_random_moment(machine: Machine, latest: float) -> psutil.Process | None:
    """Wait until the morning has had a random share of the `latest` CPU seconds, as wall times vary."""
    wait_for(machine.run)
    run, moment = machine.run(), random.uniform(1, latest)
    with suppress(psutil.NoSuchProcess):
        wait_for(lambda: run is None or cpu_seconds(run) > moment, 0.05)
    return run


def one_morning(machine: Machine, publishers: Publishers, eve: date, fault: str) -> None:
    home, day = machine.home, eve + DAY
    if fault == "switched off":
        return machine.switch_off()
    if fault.endswith("damaged"):
        machine.switch_off()
        database = next(home.root.rglob(fault.split()[0]))
        database.write_bytes(random.randbytes(8192) + database.read_bytes()[8192:])
        database.with_name(f"{database.name}-wal").unlink(missing_ok=True)
    if fault == "publishers down":
        publishers.fail("", "500")
    if fault == "contracts unreadable":
        (home.root / "contracts.csv").write_text("desde,hasta,mw,precio\n2025,2025,two,60\n")
    machine.skip_to(eve, "11:00" if fault == "up at 11:00" else "10:29:55")
    machine.switch_on()

    if fault == "power cut at the bid":
        wait_for(lambda: list((home.data / f"bids/{day}").glob("0001.parquet")), 0.01)
    elif fault == "power cut":
        at_a_random_moment(machine, 9)
    elif fault.endswith(("killed", "run")) and (run := at_a_random_moment(machine, 5)):
        others = {"server killed": "flows.runtime.prefect_server", "runner killed": "flows.runtime.schedules"}
        victim = machine.process(others[fault]) if fault in others else run
        victim.suspend() if fault == "frozen run" else victim.kill()
    if fault.startswith("power cut"):
        machine.switch_off()
        machine.switch_on()
    if fault != "frozen run":
        wait_for(lambda: morning_has_ended(home, day))
        wait_for(lambda: not machine.run())

    machine.skip_to(eve, "11:40")
    watched = home.data / "watched_until"
    wait_for(lambda: watched.exists() and watched.read_text() == str(day))
    if fault == "frozen run":
        frozen = machine.run()
        machine.skip_to(eve, "14:01")
        wait_for(lambda: not frozen or not frozen.is_running())
    publishers.heal()
    (home.root / "contracts.csv").unlink(missing_ok=True)
    if fault == "mlflow.db damaged":  # as its message advises
        database.unlink()
    return None


def verdict(machine: Machine, eve: date, fault: str) -> tuple[str, bool]:
    day, home = eve + DAY, machine.home
    sent = [(at, message) for at, message in machine.messages if at.date() == eve]
    bids = IssuedBids(home).revisions(day)
    has_bid = len(bids) == 1 and bids[0].is_live and daily_files(home, day).hold(bids[0])
    is_sent = any(f"daily-{day}-bid.csv" in message["text"] for _, message in sent)
    alarms = [at for at, message in sent if f"{day} is not done" in message["text"]]
    if fault == "switched off":
        text, is_kept = (
            f"{len(bids)} bids",
            not bids and "Missed" in (home.reports / "index.html").read_text(),
        )
    elif alarms:
        text, is_kept = f"alarm at {alarms[0]:%H:%M}", f"{alarms[0]:%H:%M}" < "11:45" and len(alarms) == 1
    else:
        issued = [f"{bid.issued_at.tz_convert(MADRID):%H:%M}" for bid in bids]
        text, is_kept = f"bid at {', '.join(issued)}", has_bid and is_sent
    return f"{text}; messages: {', '.join(message['event'] for _, message in sent) or 'none'}", is_kept


def main(seed: int = 1, days: int = 30) -> None:
    random.seed(seed)
    eves = [FIRST_EVE + timedelta(days=number) for number in range(days)]
    with Publishers() as publishers, scratch_home() as home:
        publishers.configure(home, SETTINGS, history_days=20, token=None)
        publishers.omie_days(eves[0] - timedelta(days=21), eves[-1])
        hours = pd.date_range(eves[0] - timedelta(days=60), eves[-1], freq="h", tz=MADRID)
        curve = pd.DataFrame({"supply_point": "mill", "timestamp": hours, "kwh": 1000.0})
        curve.to_csv(home.root / "curve.csv", index=False)
        import_paths(home, [home.root / "curve.csv"])
        machine, faults = (
            Machine(home),
            {eve: FAULTS.get(number, "none") for number, eve in enumerate(eves, 1)},
        )
        try:
            for eve, fault in faults.items():
                one_morning(machine, publishers, eve, fault)
                print(f"{eve}  {fault:<22}{verdict(machine, eve, fault)[0]}", flush=True)
        finally:
            machine.switch_off()
        broken = [str(eve) for eve, fault in faults.items() if not verdict(machine, eve, fault)[1]]
        print(f"{days - len(broken)} of {days} mornings kept the promise.", *broken)
        sys.exit(bool(broken))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
