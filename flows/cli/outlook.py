"""The outlook command."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.common import Output, run_flow
from vispera.errors import VisperaError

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
        from vispera.outlook.model_file import load_model

        stated = load_model(model)  # a mistake in it need not wait for Prefect
        _check_output(
            output, model, stated.history, *(scenario.paths for scenario in stated.scenarios.values())
        )
    run_flow("outlook", model=model and model.absolute(), output=output and output.absolute())


def _check_output(output: Path | None, *inputs: str | Path | None) -> None:
    if output and output.resolve() in [Path(name).resolve() for name in inputs if name]:
        raise VisperaError(f"--output {output} is one of the model's own files: give it another name.")
