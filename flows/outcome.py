"""What a flow tells the person who started it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Outcome:
    """`lines` are the result. `failures` are parts left undone: the rest stands, and the command exits 1."""

    lines: Sequence[str]
    warnings: Sequence[str] = ()
    failures: Sequence[str] = ()
    report: Path | None = None
    output: Path | None = None
