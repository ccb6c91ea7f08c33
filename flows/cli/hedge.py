"""The hedge command."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.common import Output, run_flow

commands = typer.Typer()


@commands.command()
def hedge(
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN.toml", help="Demand, prices, products and risk limits.")
    ],
    output: Output = None,
) -> None:
    """How much to buy forward: the purchase portfolio, its risk and the frontier."""
    from vispera.hedging.plan.schema import read_plan

    read_plan(plan)  # a mistyped key is reported before Prefect starts
    run_flow("hedge", plan=plan.absolute(), output=output and output.absolute())
