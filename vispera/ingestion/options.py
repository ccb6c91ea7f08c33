"""The options of `import`, checked before any file is read."""

from collections.abc import Sequence
from typing import cast, get_args

from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.market.catalogue import CATALOGUE, lookup
from vispera.market.catalogue.own_series import catalogue_of
from vispera.store.meters import METER_SERIES
from vispera.tables.choices import DECIMAL_MARKS, Choices, Marks
from vispera.tables.formats.text import normalise
from vispera.tables.times.zones import zone_in


def checked_choices(
    home: Home,
    *,
    series: str | None = None,
    supply_point: str | None = None,
    columns: Sequence[str] = (),
    unit: str | None = None,
    timezone: str | None = None,
    times: str | None = None,
    decimal: str | None = None,
    keep_last: bool = False,
    sheet: str | None = None,
    place: str | None = None,
) -> Choices:
    """Each of `columns` is `HEADING=NAME`."""
    if series is not None and (series := series.strip().lower()) not in (*METER_SERIES, *CATALOGUE):
        lookup(series, catalogue_of(home) | dict.fromkeys(METER_SERIES, CATALOGUE["consumption"]))
    if supply_point is not None and not supply_point.strip():
        raise VisperaError("--supply-point is empty: give a CUPS or any other code.")
    if supply_point and series not in (None, *METER_SERIES):
        raise VisperaError(f"--supply-point is for meter curves, and {series} is none: leave one out.")
    if unit is not None and not normalise(unit):
        raise VisperaError(f"--unit '{unit}' names no unit: give one such as kWh, MW or EUR/kWh.")
    if timezone is not None and zone_in(timezone) is None:
        raise VisperaError(
            f"--timezone '{timezone}' is unknown: give one such as UTC, UTC+1 or Atlantic/Canary."
        )
    if place is not None and not (place := place.strip()):
        raise VisperaError("--place is empty: give a province's name or code, or any other name.")
    if sheet == "":
        raise VisperaError("--sheet is empty: give the name of a sheet.")
    mapping, marks, mark = _mapping(columns), _marks(times), _decimal(decimal)
    return Choices(series, supply_point, mapping, unit, timezone, marks, mark, keep_last, sheet, place)


def _mapping(columns: Sequence[str]) -> tuple[tuple[str, str], ...]:
    names: dict[str, str] = {}
    for column in columns:
        heading, equals, name = column.rpartition("=")
        if not equals or not normalise(heading):
            raise VisperaError(
                f"--column '{column}' should be HEADING=NAME, such as --column Precio=price_es."
            )
        if names.setdefault(normalise(heading), normalise(name)) != normalise(name):
            raise VisperaError(f"--column gives '{heading}' two names: keep one.")
    return tuple(sorted(names.items()))


def _marks(times: str | None) -> Marks | None:
    if times is None:
        return None
    if (marks := times.lower().removesuffix("s") + "s") not in get_args(Marks):
        raise VisperaError(f"--times '{times}' should be starts or ends.")
    return cast(Marks, marks)


def _decimal(decimal: str | None) -> str | None:
    for word, mark in DECIMAL_MARKS.items():
        if decimal in (word, mark):
            return word
    if decimal is not None:
        raise VisperaError(f"--decimal '{decimal}' should be point or comma.")
    return None
