"""The commands of the book: what is held, and what to buy forward."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.common import Output, day_option, run_flow

commands = typer.Typer()


@commands.command()
def position(
    day: Annotated[date | None, day_option("--day", "As known at noon on this day; else today.")] = None,
    output: Output = None,
) -> None:
    """What is bought, what is still open and what it is worth, from the home's contracts.csv."""
    run_flow("position", day=day, output=output and output.absolute())


@commands.command()
def hedge(
    plan: Annotated[
        Path | None,
        typer.Argument(
            metavar="[PLAN.toml]",
            help="Demand, prices, products and risk limits; else the home's, for the next twelve months.",
        ),
    ] = None,
    day: Annotated[
        date | None, day_option("--day", "Decide at noon on this day; else the plan's as_of, or today.")
    ] = None,
    output: Output = None,
) -> None:
    """How much to buy forward: the purchase portfolio, its risk and the frontier."""
    from vispera.hedging.plan.schema import read_plan

    read_plan(plan, day)  # a mistyped key is reported before Prefect starts
    run_flow("hedge", plan=plan and plan.absolute(), day=day, output=output and output.absolute())
