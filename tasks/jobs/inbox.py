"""Loading what is new in the home's inbox."""

from datetime import date

import pandas as pd

from tasks.step import step
from vispera.core.home import Home
from vispera.ingestion.inbox import InboxResult, load_inbox
from vispera.ingestion.planning import morning_seconds


@step("load the inbox")
def load_new_files(home: Home, day: date, most_seconds: float) -> InboxResult:
    """With less time as the auction for `day` nears."""
    return load_inbox(home, seconds=morning_seconds(day, pd.Timestamp.now("UTC"), most_seconds))
