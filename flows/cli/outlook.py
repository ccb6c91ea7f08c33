"""The outlook command."""

import typer

commands = typer.Typer()
