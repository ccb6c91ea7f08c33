"""Writing reports."""

from pathlib import Path

from prefect import task

from vispera.core.home import Home
from vispera.reports.page import Page, publish


@task(name="report")
def write_report(home: Home, name: str, page: Page) -> Path:
    return publish(home, name, page)
