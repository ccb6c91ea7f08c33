"""The long-running commands: the schedules with Prefect's UI, and MLflow's UI."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from flows.runtime.alarm import alarm_set
from flows.runtime.guard import guarded
from flows.runtime.server import (
    PULSE_FILE,
    Server,
    check_reachable,
    configure,
    free_port,
    local_url,
    prefect_server,
    serving,
    set_aside_if_damaged,
    tell_next_morning,
)
from tasks.settings import run_settings
from vispera.core.errors import VisperaError
from vispera.core.home import Home

RESTART_SECONDS = 5
STUCK_SECONDS = 180


def serve(home: Home, host: str, port: int, *, verbose: bool) -> None:
    """Run until interrupted, on the server of `PREFECT_API_URL` if that is set.

    A fault at the first start is the user's to mend. After that, whatever stops or sticks is started again.
    """
    configure(home, verbose=verbose)
    remote = os.environ.get("PREFECT_API_URL")
    with suppress(KeyboardInterrupt), serving(home) as share, alarm_set(home):
        schedules = run_settings(home).schedules
        schedules.check()
        if remote:
            check_reachable(remote)
        else:
            port = free_port(host, port)
        greeting = [
            *(f"{name:<12}{cron or 'on demand'}" for name, cron in schedules),
            f"Prefect: {'the server of PREFECT_API_URL' if remote else local_url(host, port)}",
            f"Log: {home.prefect / 'schedules.log'}",
            "Stop with Ctrl-C.",
        ]
        while True:
            try:
                with ExitStack() as running:
                    servers = [] if remote else [running.enter_context(_own_server(home, host, port, share))]
                    servers.append(running.enter_context(_runner(home)))
                    print(*greeting or ["Running again."], sep="\n", flush=True)
                    greeting = []
                    _watch(servers, home.prefect / PULSE_FILE)
            except VisperaError as error:
                if greeting:
                    raise
                print(f"{error} Starting again in {RESTART_SECONDS} s.", flush=True)
                time.sleep(RESTART_SECONDS)


@contextmanager
def _own_server(home: Home, host: str, port: int, share: Callable[[], object]) -> Iterator[Server]:
    if damage := set_aside_if_damaged(home):
        print(damage, flush=True)
        tell_next_morning(home, damage)
    with prefect_server(home, host, port, full=True) as server:
        server.wait_until_ready()
        share()
        yield server


@contextmanager
def _runner(home: Home) -> Iterator[Server]:
    log, environment = home.prefect / "schedules.log", {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO"}
    with guarded(["-m", "flows.runtime.schedules", str(home.root)], environment, log) as process:
        yield Server(process, log)


def ui(home: Home, host: str, port: int) -> None:
    from tasks.tracking.store import tracking_uri
    from tasks.tracking.views import run_tables

    uri = tracking_uri(home)
    if uri.startswith("http"):
        print("This home tracks to the server of MLFLOW_TRACKING_URI: open that address.")
        return
    port, log = free_port(host, port), home.mlruns / "ui.log"
    arguments = ["-m", "mlflow", "server", "--host", host, "--port", str(port), "--workers", "1"]
    environment = {"MLFLOW_BACKEND_STORE_URI": uri, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with suppress(KeyboardInterrupt), guarded(arguments, environment, log) as process:
        server = Server(process, log, f"{local_url(host, port)}/health")
        tables = [(name, local_url(host, port) + path) for name, path in run_tables(home).items()]
        others = [f"  {name}: {address}" for name, address in tables[1:]]
        server.wait_until_ready()
        print(f"MLflow: {tables[0][1]}", *others, "Stop with Ctrl-C.", sep="\n", flush=True)
        _watch([server])


def _watch(servers: list[Server], pulse: Path | None = None) -> None:
    """Raises when a server stops, or when the file `pulse` is no longer touched."""
    last_beat, silent_seconds = None, 0
    while silent_seconds < STUCK_SECONDS:
        for server in servers:
            server.check_alive()
        time.sleep(1)
        if pulse:
            beat = pulse.stat().st_mtime if pulse.exists() else None
            last_beat, silent_seconds = beat, silent_seconds + 1 if beat == last_beat else 0
    raise VisperaError(f"The schedules have been stuck for {STUCK_SECONDS} s.")
