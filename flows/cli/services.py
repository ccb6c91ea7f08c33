"""The demo and the servers."""

import typer

commands = typer.Typer()
