"""The study command."""

import typer

from flows.cli.common import From, To, check_range, run_flow

commands = typer.Typer()


@commands.command()
def study(first: From, last: To) -> None:
    """Statistics and unit-root tests of the 24 hourly price series."""
    check_range(first, last)
    run_flow("study", first=first, last=last)
