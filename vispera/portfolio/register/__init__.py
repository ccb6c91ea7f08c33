"""The optional register of supply points: a table with a row for each supply contract."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.market.calendar import delivery_days
from vispera.portfolio.register.codes import is_cups
from vispera.portfolio.register.contract import SupplyContract
from vispera.portfolio.register.findings import SUBJECT
from vispera.portfolio.register.matching import match_to_curves
from vispera.portfolio.register.places import RegionText, is_abroad
from vispera.portfolio.register.reading import read_register
from vispera.portfolio.settings import PortfolioSettings
from vispera.sources.meters.register import REGISTER_FILE
from vispera.store.meters import MeterStore
from vispera.tables.limits import MB
from vispera.tables.reading import open_document

FILE_NAMES = (REGISTER_FILE, "supply_points.xlsx")
MAX_BYTES = 20 * MB


@dataclass(frozen=True)
class Register:
    """The contracts, under the codes that their curves have, and what the user should know of them.

    `points` has every supply point with a contract or a curve, in order. `exists` is false in a home
    without a register. The notices name lines, and never a supply point.
    """

    points: pd.Index
    contracts: Sequence[SupplyContract]
    notices: Sequence[Notice]
    exists: bool

    @classmethod
    def load(cls, home: Home, settings: PortfolioSettings, last_known: date = date.max) -> "Register":
        """From `register_file`, or the home's `supply_points.csv`. Curves count up to `last_known`."""
        files = _register_files(home, settings)
        rows, notices = read_register(open_document(files[0], MAX_BYTES)) if files else ([], [])
        curves = MeterStore(home).summary()
        file_name = files[0].name if files else REGISTER_FILE
        contracts, of_matching = match_to_curves(rows, _last_days_read(curves, last_known), file_name)
        points = {*curves["supply_point"], *(contract.supply_point for contract in contracts)}
        without_region = points - {contract.supply_point for contract in contracts if contract.region}
        notices += [*of_matching, *_newer_twins(files), *_foreign_default(settings.holidays, without_region)]
        return cls(pd.Index(sorted(points), dtype="str"), contracts, notices, bool(files))


def _register_files(home: Home, settings: PortfolioSettings) -> list[Path]:
    """The first is the one to read."""
    if settings.register_file:
        return [home.root / settings.register_file.expanduser()]
    found = [path for path in home.root.glob("[sS]*") if path.name.lower() in FILE_NAMES]
    return sorted(found, key=lambda path: (path.name != REGISTER_FILE, path.name.lower()))


def _newer_twins(files: Sequence[Path]) -> list[Notice]:
    return [
        Notice.warning(
            SUBJECT, f"{other.name} is newer than {files[0].name}, which is the one read: keep one."
        )
        for other in files[1:]
        if other.stat().st_mtime > files[0].stat().st_mtime
    ]


def _last_days_read(curves: pd.DataFrame, last_known: date) -> dict[str, date]:
    first_days, last_days = (
        delivery_days(pd.DatetimeIndex(curves[end])).tolist() for end in ("first", "last")
    )
    spans = zip(curves["supply_point"], first_days, last_days, strict=True)
    return {point: min(last, last_known) for point, first, last in spans if first <= last_known}


def _foreign_default(calendar: str, points: set[str]) -> list[Notice]:
    """`holidays = "MD"` is Moldova's calendar, and surely a slip where the customers have a CUPS."""
    if not is_abroad(calendar) or not any(map(is_cups, points)):
        return []
    text = f"The holidays are set to '{calendar}', a foreign calendar, and some customers have a Spanish CUPS"
    if meant := sorted(RegionText.read(calendar.strip()).spanish):
        raise VisperaError(f"{text}: write {' or '.join(meant)}.")
    return [Notice.warning(SUBJECT, f"{text}: set them to ES, or give those customers a region.")]
