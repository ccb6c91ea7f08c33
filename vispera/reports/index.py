"""A page that leads to other reports in its folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from vispera.reports.page import Link, Page, Preformatted, Section


@dataclass(frozen=True)
class Entry:
    title: str
    lines: Sequence[str]
    report: Path


def index_page(title: str, entries: Sequence[Entry]) -> Page:
    sections = [
        Section(
            entry.title,
            [Preformatted("\n".join(entry.lines)), Link("Open the report", quote(entry.report.name))],
        )
        for entry in entries
    ]
    return Page(title, "Each job's result as the terminal shows it, and its report.", sections=sections)
