"""The ingest command."""

from typing import Annotated

import typer

from flows.cli.common import MaybeFrom, MaybeTo, check_range, current_home, run_flow

commands = typer.Typer()

_SOURCE = (
    "omie, esios, mibgas, redata, sendeco2 or ine; repeat it for several. Default: all that are enabled."
)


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
    from vispera.sources.publishers.registry import publisher_named
    from vispera.sources.settings import SourceSettings

    check_range(first, last)  # mistakes are told before Prefect starts
    if first and first > today() + DAY:
        raise VisperaError(f"Nothing is published for {first} yet: give --from a day up to tomorrow.")
    load_settings(current_home(), "sources", SourceSettings)
    run_flow("ingest", first=first, last=last, sources=[publisher_named(name).name for name in source or ()])
