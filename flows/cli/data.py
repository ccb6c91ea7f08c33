"""Commands that load and read the store, without Prefect."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.common import MaybeFrom, MaybeTo, check_range, complain, current_home, options, show
from flows.outcome import Outcome
from vispera.core.notices import Notice

commands = typer.Typer()


@commands.command("import")
def import_files(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files, folders, zip, gz or bz2.")],
) -> None:
    """Load files, folders or archives, recognised by content."""
    from vispera.ingestion.importing import import_paths
    from vispera.reports.data.text import import_lines

    home = current_home()
    result = import_paths(home, paths)
    refusals = [Notice.failure("files", str(refusal)) for refusal in result.refused]
    show(Outcome(import_lines(result), _shown([*refusals, *result.notices])), home)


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
    from vispera.reports.data.text import rebuild_lines

    home = current_home()
    result = rebuild_store(home)
    show(Outcome(rebuild_lines(result), _shown(result.notices)), home)


def _shown(notices: Sequence[Notice]) -> Sequence[Notice]:
    from vispera.reports.data.text import with_few_warnings

    return notices if options.verbose else with_few_warnings(notices)
