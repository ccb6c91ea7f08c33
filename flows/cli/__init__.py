"""The command line: parses, starts a flow or a read, prints.

These modules import nothing heavy at the top, which keeps `--help` quick.
"""

import atexit
import gc
import os
import signal
import sys
import traceback
from pathlib import Path
from typing import Annotated

import typer

from flows.cli import bid, consumption, costs, data, hedge, ingest, outlook, prices, services, study
from flows.cli.common import complain, options, show_library_log
from vispera import __version__
from vispera.core.errors import describe

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for module in (services, bid, prices, study, ingest, data, hedge, costs, outlook):
    app.add_typer(module.commands)
app.add_typer(consumption.commands, name="consumption")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"vispera {__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    home: Annotated[
        Path | None, typer.Option(help="The folder for all state; else VISPERA_HOME, else the current one.")
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Show logs and tracebacks.")] = False,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Víspera: prices, consumption, hedging and outlook for a Spanish electricity retailer."""
    options.home, options.verbose = home, verbose
    show_library_log(verbose=verbose)


def main(arguments: list[str] | None = None) -> None:
    _collect_garbage_seldom()
    if arguments is None:  # the process is ours alone
        _hide_scikit_learn()
        options.show_steps = True
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # unwind, so that servers are stopped
    try:
        app(_global_options_first(sys.argv[1:] if arguments is None else arguments), prog_name="vispera")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if options.verbose:
            traceback.print_exc()
        complain("Error", describe(error))
        sys.exit(1)


def _collect_garbage_seldom() -> None:
    """A short command otherwise spends much of its time sweeping the libraries' objects, also on exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _hide_scikit_learn() -> None:
    """LightGBM spends most of a second importing it where it is installed. Only installed models use it."""
    if not (prices.MODELS.entry_points or consumption.MODELS.entry_points):
        sys.modules.setdefault("sklearn", None)  # type: ignore[arg-type]


def _global_options_first(arguments: list[str]) -> list[str]:
    """Let `--home` and `--verbose` stand after the command too."""
    first: list[str] = []
    rest: list[str] = []
    remaining = iter(arguments)
    for argument in remaining:
        if argument == "--":
            rest += [argument, *remaining]
        elif argument == "--home" and (folder := next(remaining, None)) is not None:
            first += [argument, folder]
        elif argument == "--verbose" or argument.startswith("--home="):
            first.append(argument)
        else:
            rest.append(argument)
    return first + rest
