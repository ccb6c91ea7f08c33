"""Commands for day-ahead prices."""

import typer

commands = typer.Typer()
