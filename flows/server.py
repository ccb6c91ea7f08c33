"""Giving a command a Prefect server: the user's, the one `vispera serve` runs, or one of its own."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from vispera.home import Home


@contextmanager
def orchestrator(home: Home, *, verbose: bool = False) -> Iterator[Callable[[], None]]:
    os.environ.setdefault("PREFECT_HOME", str(home.data / "prefect"))
    os.environ["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"] = "120"
    if not verbose:
        os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
    yield lambda: None
