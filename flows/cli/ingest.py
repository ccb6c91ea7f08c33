"""The ingest command."""

import typer

commands = typer.Typer()
