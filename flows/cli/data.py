"""Commands that load and read the store, without Prefect."""

import typer

commands = typer.Typer()
