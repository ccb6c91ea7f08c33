"""What the commands share: options, starting a flow, printing its outcome."""

import logging
import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from flows.outcome import Outcome, outcome_of
from vispera.core.days import parse_day
from vispera.core.errors import VisperaError
from vispera.core.home import Home

# Libraries read these from the environment alone, so they are copied there from the home's .env.
NETWORK_VARIABLES = (
    "HTTP_PROXY",
    "HTTPS_PROXY",
    "ALL_PROXY",
    "NO_PROXY",
    "REQUESTS_CA_BUNDLE",
    "SSL_CERT_FILE",
)


@dataclass
class GlobalOptions:
    home: Path | None = None
    verbose: bool = False
    show_steps: bool = False


options = GlobalOptions()


def current_home() -> Home:
    from vispera.core.settings import secret

    home = Home.at(options.home)
    if home.root.is_file():
        raise VisperaError(f"The home {home.root} is a file: give --home a folder.")
    with suppress(VisperaError):  # whoever reads the settings reports a broken .env
        for name in NETWORK_VARIABLES:
            if value := secret(home, name, name.lower()):
                os.environ.setdefault(name, value)
    return home


def day_option(flag: str, description: str) -> Any:
    return typer.Option(flag, help=description, parser=parse_day, metavar="YYYY-MM-DD")


_FROM, _TO = day_option("--from", "First delivery day."), day_option("--to", "Last delivery day, included.")
From = Annotated[date, _FROM]
To = Annotated[date, _TO]
MaybeFrom = Annotated[date | None, _FROM]
MaybeTo = Annotated[date | None, _TO]
Day = Annotated[date, day_option("--day", "Delivery day.")]


def _writable(path: Path | None) -> Path | None:
    """Checked before the work rather than after it."""
    if path:
        from vispera.retailer.outputs import check_output

        check_output(current_home(), path)
    return path


Output = Annotated[
    Path | None,
    typer.Option("--output", help="Write the result to this file.", dir_okay=False, callback=_writable),
]


def check_range(first: date | None, last: date | None) -> None:
    if first and last and first > last:
        raise VisperaError(f"--from {first} is after --to {last}: swap them.")


def run_flow(name: str, home: Home | None = None, **parameters: Any) -> None:
    """Run the flow `name` of `flows/<name>.py` (or `module:flow`) with `home=`, and print its outcome."""
    from flows.runtime.server import orchestrator

    home = home or current_home()
    module, _, function = name.partition(":")
    with orchestrator(home, verbose=options.verbose) as wait_until_ready:
        flow = getattr(import_module(f"flows.{module}"), function or module)
        if options.show_steps:
            import_module("tasks.reporting").announce_tasks()
        _open_mlflow(home)
        wait_until_ready()
        outcome = outcome_of(lambda: flow(home=home.root, **parameters))
    show(outcome, home)


def _open_mlflow(home: Home) -> None:
    """Spend the wait for Prefect on this. A fault shows when the run is tracked, after the work is saved."""
    from tasks.tracking.store import connect
    from vispera.core.files import lock_patience

    with suppress(Exception), lock_patience(1):
        connect(home)


def show(outcome: Outcome, home: Home) -> None:
    for warning in outcome.warnings:
        complain("Warning", warning)
    for failure in outcome.failures:
        complain("Failed", failure)
    if home.simulated:
        print("SIMULATED DATA: these are not market figures.")
    for line in outcome.lines:
        print(line)
    for label, path in (("Output", outcome.output), ("Report", outcome.report)):
        if path:
            print(f"{label}: {path}")
    if outcome.failures:
        raise typer.Exit(1)


def complain(kind: str, message: str) -> None:
    label = typer.style(f"{kind}:", fg="yellow" if kind == "Warning" else "red", bold=True)
    typer.echo(f"{label} {message}", file=sys.stderr)


class _TerminalLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def show_library_log(*, verbose: bool) -> None:
    """What cannot wait for the notices, such as a wait for a lock; and with `verbose`, tracebacks."""
    logger = logging.getLogger("vispera")
    logger.setLevel(logging.INFO if verbose else logging.WARNING)
    if not any(isinstance(handler, _TerminalLog) for handler in logger.handlers):
        logger.addHandler(_TerminalLog())
