"""Running an outlook."""

from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.workers import mapper
from vispera.core.home import Home
from vispera.outlook.engine import price_outlook
from vispera.outlook.result import Outlook


@task(task_run_name="fit the outlook and run its scenarios", cache_policy=NO_CACHE)
def run_outlook(home: Home, model: Path | None) -> Outlook:
    return price_outlook(model, home.root, mapper=mapper(home))
