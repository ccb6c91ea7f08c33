"""Loading what is new in the home's inbox."""

from prefect import task

from vispera.core.home import Home
from vispera.ingestion.inbox import InboxResult, load_inbox


@task(name="load inbox")
def load_new_files(home: Home) -> InboxResult:
    return load_inbox(home)
