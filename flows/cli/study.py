"""The study command."""

import typer

commands = typer.Typer()
