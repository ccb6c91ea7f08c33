"""The long-running commands: the schedules with Prefect's UI, and MLflow's UI."""

import os
import time
from contextlib import ExitStack, suppress

from flows.runtime.guard import guarded
from flows.runtime.server import (
    Server,
    check_reachable,
    configure,
    free_port,
    local_url,
    prefect_folder,
    prefect_server,
    serving,
)
from vispera.core.home import Home


def serve(home: Home, host: str, port: int, *, verbose: bool) -> None:
    """Run until interrupted, on the server of `PREFECT_API_URL` if that is set."""
    configure(home, verbose=verbose)
    with suppress(KeyboardInterrupt), ExitStack() as running:
        share = running.enter_context(serving(home))
        servers, where = [], "the server of PREFECT_API_URL"
        if url := os.environ.get("PREFECT_API_URL"):
            check_reachable(url)
        else:
            port = free_port(host, port)
            servers.append(running.enter_context(prefect_server(home, host, port, full=True)))
            where = local_url(host, port)
        schedules = _schedules(home)
        for server in servers:
            server.wait_until_ready()
            share()
        log = prefect_folder(home) / "schedules.log"
        logging = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO"}
        runner = running.enter_context(
            guarded(["-m", "flows.runtime.schedules", str(home.root)], logging, log)
        )
        print(*schedules, f"Prefect: {where}", f"Log: {log}", "Stop with Ctrl-C.", sep="\n", flush=True)
        _watch([*servers, Server(runner, log)])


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


def _schedules(home: Home) -> list[str]:
    """A line for each deployment. Building them here shows a mistyped schedule before anything runs."""
    from flows.runtime.schedules import deployments
    from tasks.settings import run_settings

    crons = run_settings(home).schedules.model_dump()
    return [f"{f'{d.flow_name}/{d.name}':<20}{crons.get(d.name) or 'on demand'}" for d in deployments(home)]


def _watch(servers: list[Server]) -> None:
    while True:
        for server in servers:
            server.check_alive()
        time.sleep(0.5)
