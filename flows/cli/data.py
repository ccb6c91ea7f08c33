"""Commands that load and read the store, without Prefect."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.common import MaybeFrom, MaybeTo, check_range, complain, current_home, options, show
from flows.outcome import Outcome
from vispera.core.wording import counted

if TYPE_CHECKING:
    from vispera.store.quality import Inspection

commands = typer.Typer()

MAX_NOTES = 20
NEWEST_OF_A_KIND = 2


@commands.command("import")
def import_files(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files, folders, zip, gz or bz2.")],
) -> None:
    """Load files, folders or archives, recognised by content."""
    from vispera.ingestion.importing import import_paths

    home = current_home()
    result = import_paths(home, paths)
    lines = [
        f"{name}: {change.added:,} added, {change.revised:,} revised"
        if change.added or change.revised
        else f"{name}: nothing new"
        for name, change in result.changes.items()
    ]
    refused = f"; refused {len(result.refused):,}" if result.refused else ""
    lines.append(f"Imported {counted(result.files, 'file')}{refused}.")
    show(Outcome(lines, _first_few(result.notes), [str(refusal) for refusal in result.refused]), home)


@commands.command()
def status(first: MaybeFrom = None, last: MaybeTo = None) -> None:
    """Coverage, gaps and staleness of each series. With --from or --to, every finding in those days."""
    from vispera.store.quality import inspect

    check_range(first, last)
    home = current_home()
    result = inspect(home, first, last)
    if result.coverage.empty and not result.damaged:
        lines = [f"No data in {home.root}: run `vispera ingest`, or `vispera import` on your files."]
    else:
        lines = [*_coverage(result), *_findings(result, every=bool(first or last))]
    show(Outcome(lines, failures=result.damaged), home)


@commands.command()
def export(
    series: Annotated[str, typer.Argument(help="A series, such as price_es; `status` lists them.")],
    first: MaybeFrom = None,
    last: MaybeTo = None,
) -> None:
    """Write a series as CSV on standard output."""
    from vispera.store.exporting import write_series

    check_range(first, last)
    home = current_home()
    if not write_series(home, series, sys.stdout, first, last):
        complain("Warning", f"{series} has no values on those days; `vispera status` shows what it covers.")
    if home.simulated:
        complain("Warning", "SIMULATED DATA: these are not market figures.")


@commands.command()
def rebuild() -> None:
    """Make the store again from the raw archive."""
    from vispera.ingestion.rebuilding import rebuild as rebuild_store

    home = current_home()
    result = rebuild_store(home)
    kept = [
        f"{name} is left as it was, since the archive may hold less: to rebuild it anyway, delete {path}."
        for name, path in result.kept.items()
    ]
    line = f"Rebuilt {len(result.restored)} series from {counted(result.replay.files, 'archived file')}."
    passed_over = _first_few([f"passed over {refusal}" for refusal in result.replay.refused])
    show(Outcome([line], passed_over, [*map(str, result.lost), *kept]), home)


def _coverage(result: "Inspection") -> list[str]:
    rows = [("series", "first", "last", "step", "values", "gaps", "state")]
    for name, first, last, step, values, gaps, behind, stale in result.coverage.itertuples(index=False):
        state = f"stale: {behind:,} days behind" if stale else "current"
        rows.append((name, str(first), str(last), step, f"{values:,}", f"{gaps:,}", state))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip("<<<<>><", widths, strict=True))
    absent = [f"No data: {', '.join(result.absent)}."] if result.absent else []
    return [*(layout.format(*row).rstrip() for row in rows), *absent]


def _findings(result: "Inspection", *, every: bool) -> list[str]:
    by_series: dict[str, list[str]] = {}
    digest = result.digest(len(result.findings) if every else NEWEST_OF_A_KIND)
    for finding, more in digest:
        if finding.kind != "stale":
            line = f"  {finding.kind:<12}  {finding.days}: {finding.detail}{more}"
            by_series.setdefault(finding.subject, []).append(line)
    lines = [line for series in sorted(by_series) for line in ("", series, *by_series[series])]
    if len(digest) < len(result.findings):
        lines += ["", "With --from or --to, every finding in those days is listed."]
    return lines or ["", "No gaps, conflicts or odd values."]


def _first_few(notes: Sequence[str]) -> Sequence[str]:
    if options.verbose or len(notes) <= MAX_NOTES:
        return notes
    return [*notes[:MAX_NOTES], f"{len(notes) - MAX_NOTES:,} more notes; --verbose shows them all."]
