"""Running an outlook."""

from pathlib import Path

from tasks.step import step
from tasks.workers import mapper
from vispera.core.home import Home
from vispera.outlook.engine import price_outlook
from vispera.outlook.result import Outlook


@step("fit the outlook and run its scenarios")
def run_outlook(home: Home, model: Path | None) -> Outlook:
    return price_outlook(model, home.root, mapper=mapper(home))
