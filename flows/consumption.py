"""The customers' consumption: tomorrow's forecast and bid, and the backtest of its models."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path

from prefect import flow

from flows.outcome import Outcome
from tasks.consumption import backtest_consumption, forecast_consumption
from tasks.reporting import write_report
from tasks.tracking.consumption import backtest_run, forecast_run
from tasks.tracking.runs import track
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.reports.consumption.backtest import backtest_lines, backtest_page
from vispera.reports.consumption.forecast import forecast_lines, forecast_page
from vispera.reports.page import Page, render
from vispera.tables.writing import write_csv


@flow(name="consumption forecast")
def consumption_forecast(
    home: Path,
    day: date,
    models: list[str] | None = None,
    output: Path | None = None,
    holidays: str | None = None,
    least_cost: bool | None = None,
) -> Outcome:
    """Forecast `day` by supply point, and write the bid of the first of `models`."""
    place, name = Home.at(home), f"consumption-{day}"
    settings = ConsumptionSettings.of(place, holidays=holidays, least_cost=least_cost)
    result = forecast_consumption(place, settings, day, models or [])
    output = result.forecasts.write(output or place.reports / f"{name}.csv")
    bid = write_csv(result.bid, place.reports / f"{name}-bid.csv")
    page = partial(forecast_page, result)
    report = write_report(place, name, page(named=True))
    with _for_mlflow(place, settings, page, report, output) as files:
        track(place, "consumption", forecast_run(result, [bid, *files]))
    return Outcome(
        [*forecast_lines(result), f"Bid file: {bid}"], result.warnings, report=report, output=output
    )


@flow(name="consumption backtest")
def consumption_backtest(
    home: Path,
    first: date,
    last: date,
    models: list[str] | None = None,
    output: Path | None = None,
    holidays: str | None = None,
) -> Outcome:
    """Score `models`, by default all of them, on the days from `first` to `last`."""
    place = Home.at(home)
    settings = ConsumptionSettings.of(place, holidays=holidays)
    result = backtest_consumption(place, settings, first, last, models or [])
    if output:
        result.forecasts.write(output, with_actual=True)
    page = partial(backtest_page, result)
    report = write_report(place, f"consumption-backtest-{first}-{last}", page(named=True))
    with _for_mlflow(place, settings, page, report, output) as files:
        track(place, "consumption", backtest_run(result, files))
    return Outcome(backtest_lines(result), result.warnings, report=report, output=output)


@contextmanager
def _for_mlflow(
    home: Home, settings: ConsumptionSettings, page: Callable[..., Page], report: Path, output: Path | None
) -> Iterator[list[Path]]:
    """The report without its supply points; or, if the user has asked, the whole report and the output."""
    if settings.track_supply_points:
        yield [path for path in (report, output) if path and path.is_file()]
        return
    with tempfile.TemporaryDirectory() as folder:
        yield [
            write_atomically(Path(folder, report.name), render(page(named=False), simulated=home.simulated))
        ]
