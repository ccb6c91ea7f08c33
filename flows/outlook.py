"""The long-term price outlook."""

from pathlib import Path

from flows.ending import Job, Report, job_flow
from flows.outcome import Outcome
from tasks.outlook import run_outlook
from tasks.tracking.outlook import outlook_run
from vispera.core.home import Home
from vispera.outlook.model.file import load_model
from vispera.reports.outlook.page import outlook_page, report_name
from vispera.reports.outlook.text import outlook_lines
from vispera.retailer.outputs import check_output
from vispera.tables.writing import write_csv


@job_flow("outlook")
def outlook(home: Path, model: Path | None = None, output: Path | None = None) -> Outcome:
    """Fit the model in that file (else the default one), validate it and run its scenarios."""
    if output and model:
        check_output(Home.at(home), output, [model, *load_model(model).files])
    job = Job(home, "outlook")
    result = run_outlook(job.home, model)
    job.add(result.notices)
    if output:
        write_csv(result.prices, output)
    return job.end(
        outlook_lines(result),
        report=Report(report_name(result), lambda: outlook_page(result), shows=[result]),
        run=lambda: outlook_run(result),
        output=output,
    )
