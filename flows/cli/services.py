"""The demo and the servers."""

from typing import Annotated

import typer

from flows.cli.common import current_home, options, run_flow
from vispera.core.home import Home

commands = typer.Typer()

Host = Annotated[str, typer.Option(help="The address to listen on. The UI has no login: keep it private.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")]


@commands.command()
def demo() -> None:
    """Run every job on a simulated market, in the subfolder demo/. Needs no network or account."""
    from vispera.demo.home import claim

    run_flow("demo", claim(Home.at(current_home().root / "demo")))


@commands.command()
def serve(host: Host = "127.0.0.1", port: Port = 4200) -> None:
    """Run the schedules, with Prefect's server and UI."""
    from flows.runtime import services

    services.serve(current_home(), host, port, verbose=options.verbose)


@commands.command()
def ui(host: Host = "127.0.0.1", port: Port = 5000) -> None:
    """Open MLflow's UI on this home."""
    from flows.runtime import services

    services.ui(current_home(), host, port)
