"""Statistics and unit-root tests of the 24 hourly series."""

from datetime import date
from pathlib import Path

from prefect import flow

from flows.outcome import Outcome
from tasks.reporting import write_report
from tasks.study import study_hours
from tasks.tracking.runs import track
from tasks.tracking.study import study_run
from vispera.core.home import Home
from vispera.reports.prices.study import study_page


@flow(name="study")
def study(home: Path, first: date, last: date) -> Outcome:
    """Describe each hour's prices from `first` to `last`, and test them for unit roots."""
    place = Home.at(home)
    result = study_hours(place, first, last)
    report = write_report(place, f"study-{result.first}-{result.last}", study_page(result))
    track(place, "study", study_run(result, report))
    table = result.statistics[["hour", "mean", "std", "min", "median", "max"]].assign(
        hour=lambda rows: rows["hour"].map("{:02}:00".format), order=result.integration["constant"]
    )
    lines = [
        *table.to_string(index=False, float_format="{:.2f}".format, col_space=8).splitlines(),
        f"{result.first} to {result.last}: mean price {result.mean_price:.2f} EUR/MWh; {result.conclusion}.",
    ]
    return Outcome(lines, result.warnings, report=report)
