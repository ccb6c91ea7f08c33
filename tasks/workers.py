"""Choosing where independent pieces of work run: this machine's cores, or a Dask cluster."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import Context, copy_context
from functools import partial
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.settings import fallback_settings
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.parallel import Mapper, on_all_cores, single_threaded


def mapper(home: Home, *, or_here: bool = False) -> Mapper:
    """With `or_here`, as for a bid, this machine does the work if the cluster cannot take it."""
    address = fallback_settings(home).dask_address
    if address and or_here:
        try:
            with _cluster(address):
                pass
        except VisperaError as error:
            logging.getLogger("vispera").warning("Warning: %s This machine does the work.", error)
            address = None
    return partial(_on_dask, address) if address else on_all_cores


@task(name="piece", cache_policy=NO_CACHE, persist_result=False)
def _piece(work: Callable[[], Any]) -> Any:
    return work()


def _on_dask(address: str, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    # Prefect sends its context with each piece. That of whoever reads the results may not pickle.
    return _results_from_dask(address, function, items, copy_context())


def _results_from_dask(
    address: str, function: Callable[[Any], Any], items: Sequence[Any], context: Context
) -> Iterator[Any]:
    with _cluster(address) as (runner, threads):
        running: deque[Any] = deque()
        for item in items:  # each carries its data, so only a few wait in the scheduler's memory
            work = partial(single_threaded, function, item)
            running.append(context.run(partial(runner.submit, _piece, {"work": work})))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Any, int]]:
    """Prefect's runner for it, and the number of its workers' threads."""
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError as error:
        raise VisperaError(
            "dask_address is set, but Dask is not installed: install the `dask` extra."
        ) from error
    with DaskTaskRunner(address=address, client_kwargs={"timeout": 10}) as runner:
        try:
            threads = sum(runner.client.nthreads().values())
        except OSError as error:
            raise VisperaError(
                f"No Dask scheduler answers at {address}: start it, or unset dask_address."
            ) from error
        if not threads:
            raise VisperaError(
                f"The Dask scheduler at {address} has no workers: start some, or unset dask_address."
            )
        yield runner, threads
