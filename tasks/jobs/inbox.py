"""Loading what is new in the home's inbox."""

from tasks.step import step
from vispera.core.home import Home
from vispera.ingestion.inbox import InboxResult, load_inbox


@step("load the inbox")
def load_new_files(home: Home) -> InboxResult:
    return load_inbox(home)
