"""Commands for the customers' consumption."""

from typing import Annotated, Any

import typer

from flows.cli.common import Day, From, Output, To, check_range, current_home, run_flow
from flows.cli.prices import Sweeps
from vispera.consumption.models import MAX_DAYS, MODELS
from vispera.core.errors import NotEnoughData

commands = typer.Typer(
    help="The customers' consumption, the bid and its imbalance cost.", no_args_is_help=True
)

Models = Annotated[
    list[str] | None,
    typer.Option("--model", metavar="NAME", help=f"{MODELS.choices}; may be repeated."),
]
Holidays = Annotated[
    str | None,
    typer.Option(metavar="CODE", help="The holidays of supply points with no region: ES, ES-MD, GB-ENG..."),
]
LeastCost = Annotated[
    bool | None,
    typer.Option(
        "--least-cost/--no-least-cost", help="Bid the quantile with the lowest expected imbalance cost."
    ),
]
Days = Annotated[
    int, typer.Option(min=1, max=MAX_DAYS, help="How many days from --day, all as of noon on its eve.")
]
ReplayDelays = Annotated[
    bool,
    typer.Option("--replay-delays", help="Hold the curves back as late as this home's mornings had them."),
]


@commands.command()
def forecast(
    day: Day,
    model: Models = None,
    output: Output = None,
    holidays: Holidays = None,
    least_cost: LeastCost = None,
    days: Days = 1,
) -> None:
    """One day by supply point, as of noon on its eve, and the bid of the first model (default: gbm)."""
    _run("forecast", model, output, holidays, day=day, least_cost=least_cost, days=days)


@commands.command()
def backtest(
    first: From,
    last: To,
    model: Models = None,
    output: Output = None,
    holidays: Holidays = None,
    replay_delays: ReplayDelays = False,
    sweeps: Sweeps = None,
) -> None:
    """Each model's errors by month and its imbalance cost (default: all models)."""
    check_range(first, last)
    _run(
        "backtest",
        model,
        output,
        holidays,
        first=first,
        last=last,
        replay_delays=replay_delays,
        sweeps=sweeps,
    )


def _run(job: str, models: Models, output: Output, holidays: Holidays, **parameters: Any) -> None:
    """Mistakes that are cheap to find are reported before Prefect starts."""
    from vispera.consumption.forecasting.backtest import NO_CURVES
    from vispera.retailer.settings import ConsumptionSettings
    from vispera.retailer.snapshot import Snapshot

    home = current_home()
    snapshot = Snapshot.of(home, ConsumptionSettings.of(home, holidays=holidays))
    for name in models or [snapshot.settings.model]:
        MODELS.checked_name(name)
    if snapshot.view.meters().spans().empty and (job == "backtest" or not snapshot.files.has_customers):
        raise NotEnoughData(NO_CURVES)
    output = output.absolute() if output else None
    run_flow(f"consumption:consumption_{job}", models=models, output=output, holidays=holidays, **parameters)
