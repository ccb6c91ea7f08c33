"""Spreading independent pieces of work. Jobs take a `Mapper` and never learn where the pieces ran."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

T = TypeVar("T")
R = TypeVar("R")

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like `map`: results come in order. The function and the items must pickle."""

WORKER_START_SECONDS = 3.0  # of CPU time

_workers_are_up = threading.Event()
_taking = threading.Lock()


def in_process(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """One piece after another, on one thread, so that sums round as they do in a worker."""
    for item in items:
        yield single_threaded(function, item)


def on_all_cores(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """One worker process a core; `LOKY_MAX_CPU_COUNT` caps their number.

    Workers take seconds to start. So the first pieces run here, and the rest go to the workers only once
    this process has spent about as long on them.
    """
    if len(items) < 2 or cpu_count() < 2:
        yield from in_process(function, items)
        return
    waiting, finished = deque(items), threading.Event()
    with ThreadPoolExecutor(1) as beside:
        handed_over = beside.submit(_hand_over_when_it_pays, function, waiting, finished)
        try:
            while not _workers_are_up.is_set() and (piece := _take(waiting, 1)):
                yield single_threaded(function, piece[0])
            if waiting:
                handed_over.result()
        finally:
            finished.set()
    yield from handed_over.result()


def _hand_over_when_it_pays(
    function: Callable[[T], R], waiting: deque[T], finished: threading.Event
) -> Iterable[R]:
    started = time.process_time()
    while not _workers_are_up.is_set() and time.process_time() - started < WORKER_START_SECONDS:
        if finished.wait(0.1):
            return ()
    if not (rest := _take(waiting, len(waiting))):
        return ()
    _workers_are_up.set()
    pool = Parallel(
        n_jobs=-1,
        return_as="generator",
        batch_size=1,
        max_nbytes=None,
        initializer=_exit_with_parent,
        initargs=(os.getpid(),),
    )
    return pool(delayed(single_threaded)(function, item) for item in rest)


def _take(waiting: deque[T], most: int) -> list[T]:
    with _taking:
        return [waiting.popleft() for _ in range(min(most, len(waiting)))]


def single_threaded(function: Callable[[T], R], item: T) -> R:
    with threadpool_limits(1):
        return function(item)


def _exit_with_parent(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
