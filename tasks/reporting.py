"""Showing a result: as a page under reports/, and in Prefect's UI."""

import logging
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from prefect import Task, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, hide_cups

# Twenty such lines would bury a morning's notices. The tasks' states say the same.
_ROUTINE_LINES = ("Finished in state Completed()", "Running hook '_announce'", "Hook '_announce' finished")
logging.getLogger("prefect.task_runs").addFilter(lambda line: not str(line.msg).startswith(_ROUTINE_LINES))


@task(task_run_name="write {name}.html", cache_policy=NO_CACHE)
def write_report(home: Home, name: str, render: Callable[[], str]) -> Path:
    return write_atomically(home.reports / f"{name}.html", render())


def announce_tasks() -> None:
    """From now on, each task that has been imported prints its name as it starts."""
    modules = [module for name, module in sys.modules.items() if name.startswith("tasks.")]
    for member in (member for module in modules for member in vars(module).values()):
        if isinstance(member, Task) and member.task_run_name and _announce not in member.on_running_hooks:
            member.on_running(_announce)


def _announce(task: Any, task_run: Any, state: Any) -> None:
    print(f"{task_run.name[0].upper()}{task_run.name[1:]}…", file=sys.stderr, flush=True)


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
