"""The commands that ask the publishers: ingest and check."""

from typing import Annotated, Literal

import typer

from flows.cli.common import MaybeFrom, MaybeTo, check_range, current_home, options, run_flow
from vispera.sources.publishers import PUBLISHERS

commands = typer.Typer()

_SOURCE = f"{PUBLISHERS.choices}; repeat it for several. Default: all that are enabled."


@commands.command()
def ingest(
    source: Annotated[list[str] | None, typer.Option("--source", help=_SOURCE, metavar="S")] = None,
    first: MaybeFrom = None,
    last: MaybeTo = None,
) -> None:
    """Download what is missing: by default, from two years ago to tomorrow."""
    from vispera.core.errors import VisperaError
    from vispera.core.settings import load_settings
    from vispera.market.calendar import DAY, today
    from vispera.sources.settings import SourceSettings

    check_range(first, last)  # mistakes are told before Prefect starts
    if first and first > today() + DAY:
        raise VisperaError(f"Nothing is published for {first} yet: give --from a day up to tomorrow.")
    load_settings(current_home(), "sources", SourceSettings)
    sources = [PUBLISHERS.checked_name(name) for name in source or ()]
    run_flow("ingest", first=first, last=last, sources=sources)


@commands.command()
def init(
    language: Annotated[
        Literal["en", "es"], typer.Option(help="Of the workbooks' headings: en or es.")
    ] = "en",
) -> None:
    """Make a private home: settings, .env, inbox/ and the three tables, empty. Replaces nothing."""
    from vispera.retailer.new_home import start_home

    home = current_home()
    for path, is_new in start_home(home, in_spanish=language == "es"):
        print(f"{'Made' if is_new else 'Kept'} {path}")
    print("Fill in the tables that you need, and then run vispera check.")


@commands.command()
def check(
    offline: Annotated[bool, typer.Option("--offline", help="Ask no publisher and send no message.")] = False,
) -> None:
    """Read back your three tables, and test the settings, each publisher and the notifications."""
    from flows.runtime.server import configure

    home = current_home()
    configure(home, verbose=options.verbose)  # before Prefect is imported; no server is started
    from tasks.checking import check_home
    from vispera.reports.data.check import check_lines, has_failed

    verdicts = check_home(home, offline=offline)
    print("\n".join(check_lines(verdicts)))
    if has_failed(verdicts):
        raise typer.Exit(1)
