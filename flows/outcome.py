"""What a flow tells the person who started it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from vispera.core.errors import VisperaError
from vispera.core.notices import Notice, Severity, texts, worst_first


@dataclass(frozen=True)
class Outcome:
    """`lines` are the result as terminal text, and `output` and `report` the files that hold it."""

    lines: Sequence[str]
    notices: Sequence[Notice] = ()
    report: Path | None = None
    output: Path | None = None

    @property
    def failures(self) -> list[str]:
        return texts(self.notices, Severity.FAILURE)

    @property
    def warnings(self) -> list[str]:
        severities = (Severity.WARNING, Severity.DEGRADED)
        return [notice.text for notice in worst_first(self.notices) if notice.severity in severities]


class PartlyFailed(VisperaError):
    """Ends a flow in Prefect's Failed state, and carries what the flow did get done."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.outcome = outcome

    def __str__(self) -> str:
        return " ".join(self.outcome.failures)


def outcome_of(run_flow: Callable[[], Outcome]) -> Outcome:
    """What a flow got done, whether or not a part of it failed."""
    try:
        return run_flow()
    except PartlyFailed as failed:
        return failed.outcome
