"""How long a download may go on, whatever the network does."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from vispera.sources.download import Unavailable

T = TypeVar("T")
POLL_SECONDS = 0.1  # how soon a request in flight is given up


class TimeLimit:
    """Ends `seconds` from now, or as soon as another thread sets `stop`. Then all raises `Unavailable`."""

    def __init__(self, seconds: float = math.inf, stop: threading.Event | None = None) -> None:
        self._ends_at = time.monotonic() + seconds
        self._stop = stop or threading.Event()

    def require(self, seconds: float = 0) -> None:
        """That so many seconds are left."""
        if self._stop.is_set():
            raise Unavailable("was interrupted")
        if time.monotonic() + seconds > self._ends_at:
            raise Unavailable("took longer than this run can wait; run `vispera ingest`, which has no limit")

    def sleep(self, seconds: float) -> None:
        self.require(seconds)
        if self._stop.wait(seconds):
            self.require()

    def run(self, work: Callable[[], T]) -> T:
        """The result of `work`. It has a thread of its own, as nothing can interrupt a waiting socket."""
        outcome: Future[T] = Future()

        def fulfil() -> None:
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=fulfil, daemon=True).start()
        while not wait([outcome], POLL_SECONDS).done:
            self.require()
        return outcome.result()
