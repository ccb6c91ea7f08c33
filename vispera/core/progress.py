"""Progress bars for long work."""

import sys
import threading
from collections.abc import Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

T = TypeVar("T")

_changing_rows = threading.Lock()


def progress(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """Yield `items`, with a bar on standard error when that is a terminal. Each thread's bar gets a row."""
    return _with_row(items, description, total) if sys.stderr.isatty() else items


def _with_row(items: Iterable[T], description: str, total: int | None) -> Iterator[T]:
    with _changing_rows:
        display = _display()
        row = display.add_task(description, total=total)
        display.start()
    try:
        yield from display.track(items, total=total, task_id=row)
    finally:
        with _changing_rows:
            display.remove_task(row)
            if not display.tasks:
                display.stop()


@cache
def _display() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    return Progress(console=Console(stderr=True), transient=True)
