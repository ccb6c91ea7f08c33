"""Steps whose failure must not stop a flow."""

from collections.abc import Callable
from typing import Any, TypeVar

from vispera.core.errors import describe

T = TypeVar("T")


def spared(failures: list[str], label: str, step: Callable[..., T], *arguments: Any) -> T | None:
    """The step's result, or None after adding a sentence to `failures`."""
    try:
        return step(*arguments)
    except Exception as error:
        failures.append(f"{label} failed: {describe(error)}")
        return None
