"""What a job has to say beside its result. The terminal, the report, MLflow and the webhook all tell it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

_CUPS = re.compile(r"ES ?\d[\d ]{13,20}[A-Z]{2}(\d[A-Z])?", re.IGNORECASE)  # loosely, to catch mistyped ones


class Severity(IntEnum):
    """How much a notice matters. The worst one of a run decides how the run ends."""

    INFO = 0
    """Worth knowing, and nothing to do about it."""
    WARNING = 1
    """The result is sound, and something asks for action."""
    DEGRADED = 2
    """There is a result, made with less than usual or in doubt: check it before acting on it."""
    FAILURE = 3
    """Part of the job was left undone. The rest stands, and the command exits with 1."""


@dataclass(frozen=True)
class Notice:
    """`subject` is a word or two for what it is about, such as `bid` or `OMIE`. `text` stands alone."""

    severity: Severity
    subject: str
    text: str

    @classmethod
    def info(cls, subject: str, text: str) -> "Notice":
        return cls(Severity.INFO, subject, text)

    @classmethod
    def warning(cls, subject: str, text: str) -> "Notice":
        return cls(Severity.WARNING, subject, text)

    @classmethod
    def degraded(cls, subject: str, text: str) -> "Notice":
        return cls(Severity.DEGRADED, subject, text)

    @classmethod
    def failure(cls, subject: str, text: str) -> "Notice":
        return cls(Severity.FAILURE, subject, text)

    def at_most(self, severity: Severity) -> "Notice":
        """For a job that can do without the step: a failed download only degrades the morning."""
        return Notice(min(self.severity, severity), self.subject, self.text)

    def __str__(self) -> str:
        return self.text


def worst(notices: Iterable[Notice]) -> Severity:
    return max((notice.severity for notice in notices), default=Severity.INFO)


def worst_first(notices: Iterable[Notice]) -> list[Notice]:
    """Each text once, at its highest severity. Notices of one severity keep their order."""
    by_text: dict[str, Notice] = {}
    for notice in sorted(notices, key=lambda notice: -notice.severity):
        by_text.setdefault(notice.text, notice)
    return list(by_text.values())


def texts(notices: Iterable[Notice], at_least: Severity = Severity.WARNING) -> list[str]:
    """The texts of the notices that are `at_least` so severe, worst first."""
    return [notice.text for notice in worst_first(notices) if notice.severity >= at_least]


def hide_cups(text: str) -> str:
    """For text that leaves the home: a supply point's code, its CUPS, is personal data."""
    return _CUPS.sub("(a CUPS)", text)
