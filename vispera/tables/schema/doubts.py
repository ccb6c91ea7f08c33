"""Notices about the rows of a user's table."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from vispera.core.notices import Notice, Severity
from vispera.core.wording import some_of

_LINES_SHOWN = 8


@dataclass
class RowDoubts:
    """What is amiss with rows of one file, as one notice for each kind. A text names no customer."""

    subject: str
    file_name: str
    _lines: dict[tuple[Severity, str], set[int]] = field(default_factory=lambda: defaultdict(set))

    def note(self, line: int, text: str) -> None:
        self._lines[Severity.INFO, text].add(line)

    def warn(self, line: int, text: str) -> None:
        self._lines[Severity.WARNING, text].add(line)

    def degrade(self, line: int, text: str) -> None:
        self._lines[Severity.DEGRADED, text].add(line)

    def notices(self) -> list[Notice]:
        return [
            Notice(severity, self.subject, f"{lines_of(self.file_name, lines)}: {text}.")
            for (severity, text), lines in self._lines.items()
        ]


def lines_of(file_name: str, lines: Iterable[int]) -> str:
    """`contracts.csv, lines 2, 5`."""
    numbers = list(map(str, sorted(set(lines))))
    return f"{file_name}, line{'s' if len(numbers) > 1 else ''} {some_of(numbers, _LINES_SHOWN)}"
