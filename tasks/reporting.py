"""Showing a result: as a page under reports/, and in Prefect's UI."""

import logging
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from prefect import get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, hide_cups

# Twenty such lines would bury a morning's notices. The tasks' states say the same.
logging.getLogger("prefect.task_runs").addFilter(lambda line: line.msg != "Finished in state Completed()")


@task(task_run_name="write {name}.html", cache_policy=NO_CACHE)
def write_report(home: Home, name: str, render: Callable[[], str]) -> Path:
    return write_atomically(home.reports / f"{name}.html", render())


def show_in_prefect(lines: Sequence[str], notices: Sequence[Notice], files: Sequence[Path]) -> None:
    """Log the result, and keep it as the run's artifact. One key gathers the results of all a flow's runs."""
    if lines:
        get_run_logger().info("%s", hide_cups("\n".join(lines)))
    alerts = [f"{n.severity.name.capitalize()}: {n.text}" for n in notices if n.severity >= Severity.WARNING]
    paragraphs = ["\n".join(map(str, part)) for part in (lines, alerts, files) if part]
    text = hide_cups("\n\n".join(paragraphs))
    as_code = "\n".join(f"    {line}" for line in text.splitlines())  # so that no text is read as Markdown
    key = re.sub(r"[^a-z0-9]+", "-", f"{flow_run.flow_name} result")
    with suppress(Exception):  # the result is safe on disk, and the run's state says how it went
        create_markdown_artifact(as_code, key=key, description="The result, as the terminal shows it")
