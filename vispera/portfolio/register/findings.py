"""Doubts about rows of the register, gathered into one notice for each kind."""

from collections import defaultdict
from dataclasses import dataclass

from vispera.core.notices import Notice, Severity
from vispera.core.wording import some_of

SUBJECT = "register"
LINES_SHOWN = 8


@dataclass(frozen=True)
class Finding:
    """`text` says what is amiss with a row, what was done about it and what to do. It names no customer."""

    severity: Severity
    text: str


class Findings:
    """The lines of one file that each finding applies to."""

    def __init__(self, file_name: str) -> None:
        self._file_name = file_name
        self._lines: dict[Finding, set[int]] = defaultdict(set)

    def add(self, finding: Finding, line: int) -> None:
        self._lines[finding].add(line)

    def notices(self) -> list[Notice]:
        return [self._notice(finding, sorted(lines)) for finding, lines in self._lines.items()]

    def _notice(self, finding: Finding, lines: list[int]) -> Notice:
        where = f"line{'s' if len(lines) > 1 else ''} {some_of(map(str, lines), LINES_SHOWN)}"
        return Notice(finding.severity, SUBJECT, f"{self._file_name}, {where}: {finding.text}.")
