"""The long-term price outlook."""

from pathlib import Path

from prefect import flow

from flows.outcome import Outcome
from tasks.notifying import notify_failure
from tasks.outlook import run_outlook
from tasks.reporting import write_report
from tasks.tracking.outlook import outlook_run
from tasks.tracking.runs import track
from vispera.core.files import refuse_to_overwrite
from vispera.core.home import Home
from vispera.outlook.engine import Outlook
from vispera.outlook.model.file import load_model
from vispera.reports.outlook.page import outlook_page
from vispera.tables.writing import write_csv

YEARS_SHOWN = 8


@flow(name="outlook", on_failure=[notify_failure], on_crashed=[notify_failure])
def outlook(home: Path, model: Path | None = None, output: Path | None = None) -> Outcome:
    """Fit the model in that file (else the default one), validate it and run its scenarios."""
    if output and model:
        refuse_to_overwrite(output, [model, *load_model(model).files], "model")
    place = Home.at(home)
    result = run_outlook(place, model)
    if output:
        write_csv(result.prices, output)
    name = f"{result.model_file.stem[:100].removeprefix('outlook-')}-{result.label(result.next_year[0])}"
    report = write_report(place, f"outlook-{name}", outlook_page(result))
    track(place, "outlook", outlook_run(result, report))
    return Outcome(_summary(result), result.warnings, report=report, output=output)


def _summary(result: Outlook) -> list[str]:
    years = result.yearly_prices.iloc[:, :YEARS_SHOWN]
    lines = [f"Mean price by year, {result.unit}:"]
    lines += years.to_string(float_format="{:.1f}".format, na_rep="–", col_space=7).splitlines()
    if result.envelope is not None:
        period = result.envelope["period"].max()
        lowest, highest = result.envelope.loc[result.envelope["period"] == period, "price"]
        lines.append(
            f"Within the envelope's ranges, {result.label(period)} is {lowest:.1f} to {highest:.1f}."
        )
    mean, low, high = result.baseline.mean_price(result.next_year)
    band = f"{result.model.bands.level:.0%} band {low:.1f} to {high:.1f}"
    return [*lines, f"Baseline, {result.label(*result.next_year)}: {mean:.1f} {result.unit} ({band})."]
