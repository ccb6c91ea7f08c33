"""The hedge command."""

import typer

commands = typer.Typer()
