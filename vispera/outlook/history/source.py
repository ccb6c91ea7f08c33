"""What the outlook asks of a source of history: the store, or a user's table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from vispera.core.notices import Notice
from vispera.outlook.model.schema import OutlookModel

MIN_SHARE_KNOWN = 0.8  # of a day or a period, for its mean to count


@dataclass(frozen=True)
class Observations:
    """A source's columns by period. If they are too short, the message names their origin and a remedy."""

    columns: pd.DataFrame
    source_name: str
    remedy: str
    notices: Sequence[Notice] = ()


class HistorySource(Protocol):
    def observations(self, before: pd.Timestamp | None = None) -> Observations:
        """What was known when the period `before` began; by default, all there is."""


def wanted_columns(model: OutlookModel, exists: Callable[[str], bool]) -> list[str]:
    """The columns that the variables name in `observed`, or else those with the variables' own names.

    A variable with nothing to fit needs no history, so its column is wanted only if it `exists`.
    """
    names: list[str] = []
    for name, variable in model.variables.items():
        for weights in variable.observed:
            names.extend(weights)
        if not variable.observed and (exists(name) or not variable.fully_given):
            names.append(name)
    return list(dict.fromkeys(names))
