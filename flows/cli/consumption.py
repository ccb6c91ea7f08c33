"""Commands for the customers' consumption."""

import typer

commands = typer.Typer()
