"""The outlook command."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.common import Output, run_flow

commands = typer.Typer()


@commands.command()
def outlook(
    model: Annotated[
        Path | None,
        typer.Argument(metavar="[MODEL.toml]", help="A model file; else the default model, on stored data."),
    ] = None,
    output: Output = None,
) -> None:
    """Long-term price scenarios, with bands and a backtest."""
    if model:
        from vispera.outlook.model.file import load_model

        load_model(model)  # a mistake in it need not wait for Prefect
    run_flow("outlook", model=model and model.absolute(), output=output and output.absolute())
