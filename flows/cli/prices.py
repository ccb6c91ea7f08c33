"""Commands for day-ahead prices."""

from datetime import date
from typing import Annotated

import typer

from flows.cli.common import Day, From, Output, To, check_range, day_option, run_flow
from vispera.prices.models import MODELS

commands = typer.Typer()

Models = Annotated[list[str] | None, typer.Option("--model", help=f"{MODELS.choices}. Repeat it to compare.")]
Model = Annotated[str | None, typer.Option("--model", help="Use this model instead of the champion.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="MODEL.KEY=VALUE", help="Change a setting, such as sarima.refit_days=7."),
]
Sweeps = Annotated[
    list[str] | None,
    typer.Option(
        "--sweep", metavar="MODEL.KEY=A,B,C", help="Try each value of a setting. Repeat it for a grid."
    ),
]
Tomorrow = Annotated[date | None, day_option("--day", "Delivery day; tomorrow by default.")]
Offline = Annotated[bool, typer.Option("--offline", help="Download nothing.")]


@commands.command()
def daily(
    day: Tomorrow = None,
    offline: Offline = False,
    wait: Annotated[
        bool, typer.Option("--wait", help="Wait for REE's forecasts until the deadline.")
    ] = False,
    model: Model = None,
) -> None:
    """The morning: load the inbox, download, forecast a day's prices, bid, score and report."""
    run_flow("daily", day=day, offline=offline, wait=wait, model=model)


@commands.command()
def forecast(
    day: Day,
    days: Annotated[int, typer.Option(min=1, max=7, help="How many days.")] = 1,
    models: Models = None,
    overrides: Overrides = None,
    output: Output = None,
) -> None:
    """Forecast prices from stored data, as of noon on the eve."""
    run_flow("forecast", day=day, days=days, models=models, overrides=overrides, output=output)


@commands.command()
def backtest(
    first: From,
    last: To,
    models: Models = None,
    overrides: Overrides = None,
    sweeps: Sweeps = None,
    days: Annotated[
        int | None, typer.Option(min=1, max=7, help="Forecast this many days ahead, and score each apart.")
    ] = None,
    output: Output = None,
) -> None:
    """Roll day-ahead forecasts over a range, with errors and tests between models."""
    check_range(first, last)
    run_flow(
        "backtest",
        first=first,
        last=last,
        models=models,
        overrides=overrides,
        sweeps=sweeps,
        days=days,
        output=output,
    )


@commands.command()
def backfill(first: From, last: To, offline: Offline = False, model: Model = None) -> None:
    """Ingest a range and issue its missing forecasts, each as of its own eve."""
    check_range(first, last)
    run_flow("backfill", first=first, last=last, offline=offline, model=model)


@commands.command()
def score(day: Tomorrow = None, offline: Offline = False, output: Output = None) -> None:
    """Fetch the auction's result and score its forecast and the earlier bids, which --output lists by day."""
    run_flow("score", day=day, offline=offline, output=output.absolute() if output else None)


@commands.command()
def challenge(
    last: Annotated[date | None, day_option("--to", "Last delivery day; today by default.")] = None,
) -> None:
    """Backtest the champion against its challengers, and replace it if one is significantly better."""
    run_flow("challenge", last=last)
