"""The terminal text of `import`, `ingest`, `status` and `rebuild`.

These commands answer at once, so this module imports neither the charts nor the readers.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from vispera.core.notices import Notice, Severity, worst
from vispera.core.wording import counted, some_of
from vispera.ingestion.planning import as_ranges
from vispera.market.calendar import iso_local
from vispera.tables.writing import to_csv

if TYPE_CHECKING:
    from vispera.ingestion.downloading import SourceResult
    from vispera.ingestion.preview import Preview, SeriesPreview
    from vispera.ingestion.rebuilding import RebuildResult
    from vispera.ingestion.storing import LoadResult
    from vispera.store.base import WriteCounts
    from vispera.store.quality import Inspection

MAX_WARNINGS_SHOWN = 20
NEWEST_OF_A_KIND = 2
COVERAGE_HEADINGS = ("series", "first", "last", "step", "values", "gaps", "state")
RIGHT_ALIGNED = ("values", "gaps")


def import_lines(result: LoadResult) -> list[str]:
    series_lines = [f"{name}: {_written(counts)}" for name, counts in result.changes.items()]
    return [*_note_lines(result), *series_lines, f"Imported {_files(result)}."]


def preview_lines(preview: Preview) -> list[str]:
    lines = _note_lines(preview.read)
    for name, series in preview.series.items():
        lines += [f"{name}: {_extent(series)}", *(f"  {line}" for line in _first_rows(series))]
    return [*lines, f"Nothing was stored. Would import {_files(preview.read)}."]


def undo_lines(result: RebuildResult, *, dry_run: bool = False) -> list[str]:
    names = some_of(arrival.name for arrival in result.undone)
    if dry_run:
        return [*_change_lines(result), f"Nothing was changed. Would undo the import of {names}."]
    return [
        *(_change_lines(result) or ["No stored value changed."]),
        f"Undid the import of {names}, which the archive keeps.",
    ]


def superseded_lines(result: RebuildResult | None) -> list[str]:
    """A file that had been refused leaves nothing to tell."""
    if result is None or not result.changes:
        return []
    names = some_of(arrival.name for arrival in result.undone)
    return [f"This replaces the earlier import of {names}, which had other options.", *_change_lines(result)]


def download_lines(results: Sequence[SourceResult]) -> list[str]:
    """A line for each publisher."""
    return [f"{result.title}: {_downloaded(result)}" for result in results]


def ingest_lines(results: Sequence[SourceResult]) -> list[str]:
    return download_lines(results) or ["Every source is switched off."]


def status_lines(inspection: Inspection, home: Path, *, every_finding: bool) -> list[str]:
    if inspection.coverage.empty and not inspection.damaged:
        return [f"No data in {home}: run `vispera ingest`, or `vispera import` on your files."]
    absent = [f"No data: {', '.join(inspection.absent)}."] if inspection.absent else []
    hidden = [inspection.hidden_text] if inspection.hidden else []
    return [*_coverage_table(inspection), *absent, *hidden, *_finding_lines(inspection, every_finding)]


def rebuild_lines(result: RebuildResult) -> list[str]:
    rebuilt = f"Rebuilt {len(result.restored)} series from {counted(result.replay.files, 'archived file')}."
    is_unchanged = result.restored and not any(result.changes.get(name, True) for name in result.restored)
    return [*(_change_lines(result) or (["No stored value changed."] if is_unchanged else [])), rebuilt]


def with_few_warnings(notices: Sequence[Notice]) -> list[Notice]:
    """Every failure and the first warnings: a folder of files can give thousands."""
    warnings = [notice for notice in notices if notice.severity == Severity.WARNING]
    others = [notice for notice in notices if notice.severity != Severity.WARNING]
    hidden = len(warnings) - MAX_WARNINGS_SHOWN
    if hidden <= 0:
        return list(notices)
    remainder = Notice.warning("files", f"{hidden:,} more notes; --verbose shows them all.")
    return [*others, *warnings[:MAX_WARNINGS_SHOWN], remainder]


def _note_lines(result: LoadResult) -> list[str]:
    notes = [notice.text for notice in result.notices if notice.severity == Severity.INFO]
    hidden = len(notes) - MAX_WARNINGS_SHOWN
    return notes if hidden <= 0 else [*notes[:MAX_WARNINGS_SHOWN], f"{hidden:,} more notes like these."]


def _files(result: LoadResult) -> str:
    return counted(result.files, "file") + (f"; refused {len(result.refused):,}" if result.refused else "")


def _extent(series: SeriesPreview) -> str:
    facts = [counted(series.values, "value")]
    if series.span:
        first, last = iso_local(pd.DatetimeIndex(series.span))
        steps = sorted(minutes for minutes in series.minutes if minutes <= 60)
        facts[0] += f" of {' and '.join(map(str, steps))} minutes" if steps else ""
        facts.append(f"starting from {first} to {last}")
    if series.points:
        facts += [counted(len(series.points), "supply point"), f"{series.total:,.3f} kWh in all"]
    return ", ".join(facts)


def _first_rows(series: SeriesPreview) -> list[str]:
    """Much as `export` writes them."""
    rows = series.first_rows
    if series.points:
        rows = rows[["start", "supply_point", "value"]].rename(columns={"value": "kwh"})
    rows = rows.drop(columns=["minutes", "issued", "issued_at"], errors="ignore")
    rows = rows.rename(columns={"start": "timestamp"})
    return to_csv(rows, decimals=None).splitlines()


def _change_lines(result: RebuildResult) -> list[str]:
    return [
        f"{name}: {change.added:,} added, {change.revised:,} revised, {change.removed:,} removed"
        for name, change in result.changes.items()
        if change
    ]


def _written(counts: WriteCounts) -> str:
    if not counts.added and not counts.revised:
        return "nothing new"
    return f"{counts.added:,} added, {counts.revised:,} revised"


def _downloaded(result: SourceResult) -> str:
    if result.skipped:
        return "skipped"
    facts = []
    if result.added:
        facts.append(f"{counted(result.added, 'value')} added")
    if result.revised:
        facts.append(f"{result.revised:,} revised")
    if result.awaited_days:
        facts.append(f"{as_ranges(result.awaited_days)} not published yet")
    if worst(result.notices) == Severity.FAILURE:
        facts.append("incomplete" if result.added else "failed")
    if facts:
        return ", ".join(facts)
    return "nothing new" if result.notices else "up to date"


def _coverage_table(inspection: Inspection) -> list[str]:
    rows = [COVERAGE_HEADINGS]
    for name, first, last, step, values, gaps, behind, stale in inspection.coverage.itertuples(index=False):
        state = f"stale: {behind:,} days behind" if stale else "current"
        rows.append((name, str(first), str(last), step, f"{values:,}", f"{gaps:,}", state))
    columns = [_padded(column) for column in zip(*rows, strict=True)]
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def _padded(column: Sequence[str]) -> list[str]:
    width = max(map(len, column))
    pad = str.rjust if column[0] in RIGHT_ALIGNED else str.ljust
    return [pad(cell, width) for cell in column]


def _finding_lines(inspection: Inspection, every_finding: bool) -> list[str]:
    shown = inspection.newest_findings(len(inspection.findings) if every_finding else NEWEST_OF_A_KIND)
    by_series: dict[str, list[str]] = {}
    for finding, more in shown:
        if finding.kind != "stale":  # the coverage table says so
            line = f"  {finding.kind:<12}  {finding.days}: {finding.detail}{more}"
            by_series.setdefault(finding.subject, []).append(line)
    lines = []
    for series in sorted(by_series):
        lines += ["", series, *by_series[series]]
    if len(shown) < len(inspection.findings):
        lines += ["", "With --from or --to, every finding in those days is listed."]
    return lines or ["", "No gaps, conflicts or odd values."]
