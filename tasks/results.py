"""How a result passes from one task to the next, and how its notices become a state in Prefect."""

from collections.abc import Sequence
from typing import Any, TypeVar, cast

from prefect.states import Completed, Failed, State
from prefect.utilities.annotations import opaque

from vispera.core.notices import Notice, Severity, hide_cups, texts

T = TypeVar("T")


def large(result: T) -> T:
    """Prefect's `opaque`, with the type that the task receives. It draws the edge, and searches nothing."""
    return cast(T, opaque(result))


def state_of(data: object, notices: Sequence[Notice]) -> State[Any]:
    """Failed, Degraded or Completed, by the worst notice. Each holds `data`."""
    if failures := texts(notices, Severity.FAILURE):
        return Failed(message=hide_cups(" ".join(failures)), data=data)
    if reasons := texts(notices, Severity.DEGRADED):
        return Completed(name="Degraded", message=hide_cups(" ".join(reasons)), data=data)
    return Completed(data=data)
