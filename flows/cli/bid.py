"""The command for the bid."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.common import day_option, run_flow
from flows.cli.consumption import Days
from vispera.core.errors import VisperaError

commands = typer.Typer()


@commands.command()
def bid(
    day: Annotated[date | None, day_option("--day", "The first delivery day; tomorrow by default.")] = None,
    days: Days = 1,
    sent: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Make no bid: record this bid file as what was sent.",
            exists=True,
            dir_okay=False,
        ),
    ] = None,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="With --sent: why it is not the model's bid.")
    ] = "",
) -> None:
    """Make, check and record the bids alone, with no download and no price forecast."""
    if sent and days > 1:
        raise VisperaError("A bid file holds one day: give --sent with --day, once for each.")
    if reason and not sent:
        raise VisperaError("--reason goes with --sent, which names the file that was sent.")
    run_flow("bid", day=day, days=days, sent=sent.absolute() if sent else None, reason=reason)
