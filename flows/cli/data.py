"""Commands that load and read the store, without Prefect."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flows.cli.common import MaybeFrom, MaybeTo, check_range, complain, current_home, options, show
from flows.outcome import Outcome
from vispera.core.errors import VisperaError
from vispera.core.notices import Notice, Severity

if TYPE_CHECKING:
    from vispera.ingestion.storing import LoadResult

commands = typer.Typer()


def _choice(metavar: str, description: str, *flags: str) -> Any:
    return typer.Option(
        *flags, help=description, metavar=metavar, rich_help_panel="What the file does not show"
    )


@commands.command("import")
def import_files(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files, folders, zip, gz or bz2.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be stored; store nothing.")
    ] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Take back the import of these files.")] = False,
    series: Annotated[
        str | None, _choice("NAME", "The series that the values are, such as price_es.")
    ] = None,
    supply_point: Annotated[str | None, _choice("CODE", "The supply point of a meter curve.")] = None,
    columns: Annotated[
        list[str] | None,
        _choice(
            "HEADING=NAME",
            "Read a column as timestamp, date, hour, quarter, supply_point, consumption, surplus "
            "or a series; with no NAME, leave it out. Repeatable.",
            "--column",
        ),
    ] = None,
    unit: Annotated[
        str | None, _choice("UNIT", "Of the values, such as Wh, kW or EUR/kWh.", "--unit")
    ] = None,
    timezone: Annotated[str | None, _choice("ZONE", "Of times with no offset, such as UTC.")] = None,
    times: Annotated[str | None, _choice("starts|ends", "Which side of its interval a time is.")] = None,
    decimal: Annotated[
        str | None, _choice("point|comma", "The decimal mark, for a number like 1.234.")
    ] = None,
    keep_last: Annotated[
        bool, _choice("", "Of two values for one time, keep the later.", "--keep-last")
    ] = False,
    sheet: Annotated[str | None, _choice("NAME", "The one sheet of a workbook to read.")] = None,
    place: Annotated[str | None, _choice("CODE", "The province, or other place, of a weather table.")] = None,
) -> None:
    """Load files, folders or archives, recognised by content. The options are archived with each file."""
    from vispera.ingestion import importing
    from vispera.ingestion.options import checked_choices
    from vispera.reports.data import text

    home = current_home()
    choices = checked_choices(
        home,
        series=series,
        supply_point=supply_point,
        columns=columns or (),
        unit=unit,
        timezone=timezone,
        times=times,
        decimal=decimal,
        keep_last=keep_last,
        sheet=sheet,
        place=place,
    )
    if undo and choices:
        raise VisperaError(f"--undo reads a file as it was imported: leave out {choices}.")
    if undo:
        undone = importing.undo_paths(home, paths, dry_run=dry_run)
        lines = text.undo_lines(undone, dry_run=dry_run)
        notices = [notice.at_most(Severity.WARNING) for notice in undone.notices]
    elif dry_run:
        preview = importing.preview_paths(home, paths, choices)
        lines, notices = text.preview_lines(preview), _with_refusals(preview.read)
    else:
        result = importing.import_paths(home, paths, choices)
        lines = [*text.import_lines(result), *text.superseded_lines(result.superseded)]
        notices = _with_refusals(result)
    show(Outcome(lines, _shown(notices)), home)


@commands.command()
def status(first: MaybeFrom = None, last: MaybeTo = None) -> None:
    """Coverage, gaps and staleness of each series. With --from or --to, every finding in those days."""
    from vispera.reports.data.text import status_lines
    from vispera.store.quality import inspect

    check_range(first, last)
    home = current_home()
    inspection = inspect(home, first, last)
    lines = status_lines(inspection, home.root, every_finding=bool(first or last))
    show(Outcome(lines, [Notice.failure("store", damage) for damage in inspection.damaged]), home)


@commands.command()
def export(
    series: Annotated[
        str, typer.Argument(help="A series, such as price_es, or consumption, surplus, forwards or weather.")
    ],
    first: MaybeFrom = None,
    last: MaybeTo = None,
) -> None:
    """Write a series as CSV on standard output."""
    from vispera.store.kinds import write_series

    check_range(first, last)
    home = current_home()
    if not write_series(home, series, sys.stdout, first, last):
        complain("Warning", f"{series} has no values on those days; `vispera status` shows what it covers.")
    if home.simulated:
        complain("Warning", "SIMULATED DATA: these are not market figures.")


@commands.command()
def rebuild() -> None:
    """Make the store again from the raw archive, and say what changed."""
    from vispera.ingestion.rebuilding import rebuild as rebuild_store
    from vispera.reports.data.text import rebuild_lines

    home = current_home()
    result = rebuild_store(home)
    show(Outcome(rebuild_lines(result), _shown(result.notices)), home)


def _with_refusals(result: "LoadResult") -> list[Notice]:
    return [*(Notice.failure("files", str(refusal)) for refusal in result.refused), *result.notices]


def _shown(notices: Sequence[Notice]) -> Sequence[Notice]:
    from vispera.reports.data.text import with_few_warnings

    return notices if options.verbose else with_few_warnings(notices)
