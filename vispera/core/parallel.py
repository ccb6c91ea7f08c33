"""Spreading independent pieces of work. Jobs take a `Mapper` and never learn where the pieces ran."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

T = TypeVar("T")
R = TypeVar("R")

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like `map`: results come in order. The function and the items must pickle."""


def in_process(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """One piece after another, on one thread, so that sums round as they do in a worker."""
    for item in items:
        yield single_threaded(function, item)


def on_all_cores(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """One worker process a core; `LOKY_MAX_CPU_COUNT` caps their number."""
    if len(items) < 2 or cpu_count() < 2:
        return in_process(function, items)
    pool = Parallel(
        n_jobs=-1,
        return_as="generator",
        batch_size=1,
        max_nbytes=None,
        initializer=_exit_with_parent,
        initargs=(os.getpid(),),
    )
    return pool(delayed(single_threaded)(function, item) for item in items)


def single_threaded(function: Callable[[T], R], item: T) -> R:
    with threadpool_limits(1):
        return function(item)


def _exit_with_parent(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
