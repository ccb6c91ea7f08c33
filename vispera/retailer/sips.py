"""An extract of SIPS, the register of each supply point's past use, as CNMC or a vendor gives it.

Only codes, dates, tariffs, energies and powers are read. A holder's name and address never are.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.market.calendar import DAY, periods
from vispera.market.periods import Period
from vispera.market.tariffs import STANDARD_LOSSES, tariff_periods
from vispera.retailer.register.reading import read_tariffs
from vispera.sources.meters.curves import CUPS_LENGTH
from vispera.tables.cells import numbers
from vispera.tables.choices import Choices
from vispera.tables.limits import MB
from vispera.tables.reading import candidate_headers, open_document, read_table
from vispera.tables.table import CellTable
from vispera.tables.times.parsing import dates_together

YEAR = 365 * DAY
MAX_BYTES = 5 * MB  # an extract is of a few points; the national file has over 100 GB
_PERIODS = range(1, 7)

# CNMC's heading, and then the vendors', in lower case and without spaces.
_OPENS = ("fechainiciomesconsumo", "lecturadesde", "fechadesde", "desde")
_CLOSES = ("fechafinmesconsumo", "lecturahasta", "fechahasta", "hasta")
_TARIFF = ("codigotarifaatr", "tarifaatr", "tarifa")
_PER_KWH = {"consumoenergiaactivaenwhp{}": 1000, "energiaactivap{}kwh": 1, "energiaactivap{}wh": 1000}
_WATTS = "potenciascontratadasenwp{}"


@dataclass(frozen=True)
class Bill:
    """The `kwh` of P1 to P6 on `days`. Its `tariff` is None if the extract does not say."""

    days: Period
    kwh: Floats
    tariff: str | None


def read_sips(path: Path, day: date, tariff: str) -> dict[str, list[Bill]]:
    """By supply point, the bills that reach into its newest year up to `day`, oldest first.

    They must have the periods of `tariff`.
    """
    first_energy = tuple(heading.format(1) for heading in _PER_KWH)
    table = _open(path, _OPENS, _CLOSES, first_energy)
    rows = _spans(table)
    rows["closes"] = rows["closes"].where(rows["closes"] <= pd.Timestamp(day))
    is_recent = rows["closes"] > rows.groupby("point")["closes"].transform("max") - YEAR
    if not is_recent.any():
        raise BadFile(table.label, f"has no reading up to {day}, the day of pricing")
    table, rows = table.where(is_recent), rows[is_recent]
    rows = rows.assign(tariff=_tariffs(table, tariff), kwh=list(_energies(table, rows, tariff)))
    bills = defaultdict(list)
    for row in rows.sort_values("closes", kind="stable").itertuples():
        days = Period(min(row.opens, row.closes).date(), row.closes.date())
        bills[row.point].append(Bill(days, row.kwh, row.tariff if isinstance(row.tariff, str) else None))
    return bills


def contracted_kw(path: Path, points: set[str]) -> Floats | None:
    """P1 to P6 of `points` together, if CNMC's file of supply points lies beside that of their use."""
    sibling = path.with_name(re.sub("(?i)_CONSUMOS_", "_PS_", path.name))
    if sibling == path or not sibling.is_file():
        return None
    table = _open(sibling, ("cups",), (_WATTS.format(1),))
    watts = pd.DataFrame(_by_period(table, _WATTS), _points(table)).groupby(level=0).last()
    return watts.loc[sorted(points)].sum().to_numpy() / 1000 if points <= set(watts.index) else None


def _open(path: Path, *wanted: tuple[str, ...]) -> CellTable:
    """With its headings' words run together, as CNMC writes them."""
    document = open_document(path, MAX_BYTES)
    names = dict.fromkeys(name for header in candidate_headers(document) for name in header if "_" in name)
    run_together = Choices(columns=tuple((name, name.replace("_", "")) for name in names))
    return read_table(replace(document, choices=run_together), *wanted)


def _points(table: CellTable) -> list[str]:
    codes = table["cups"].strings() if "cups" in table else [""] * len(table)
    return [code.upper()[:CUPS_LENGTH] for code in codes]


def _spans(table: CellTable) -> pd.DataFrame:
    """Each row's `point`, and the first and last day of its energy, `opens` and `closes`.

    CNMC's bill is dated from the day on which the one before closed. Some copies date it from the day after.
    """
    columns = [table[next(name for name in names if name in table)] for names in (_OPENS, _CLOSES)]
    opens, closes = map(pd.DatetimeIndex, dates_together(*columns))
    columns[1].refuse(
        (closes < opens) | (closes - opens > 2 * YEAR), "is not within two years after the first"
    )
    closed = pd.MultiIndex.from_arrays([points := _points(table), closes])
    on_the_day, the_day_after = (
        pd.MultiIndex.from_arrays([points, days]).isin(closed).sum() for days in (opens, opens - DAY)
    )
    first_days = opens + DAY if on_the_day >= the_day_after else opens
    return pd.DataFrame({"point": points, "opens": first_days, "closes": closes})


def _tariffs(table: CellTable, offered: str) -> list[str | None]:
    if (column := table.find(*_TARIFF)) is None:
        return [None] * len(table)
    tariffs = [each[0] if each else None for each in read_tariffs(column)]
    column.refuse(
        [len(STANDARD_LOSSES[each or offered]) != len(STANDARD_LOSSES[offered]) for each in tariffs],
        f"has other periods than {offered}: correct --tariff, or keep the rows of one tariff",
    )
    return tariffs


def _energies(table: CellTable, spans: pd.DataFrame, tariff: str) -> Floats:
    """kWh of shape (rows, 6). A cell may be empty if its row's days have no hour of that period."""
    heading = next(heading for heading in _PER_KWH if heading.format(1) in table)
    kwh = _by_period(table, heading) / _PER_KWH[heading]
    hours = (periods(min(row.opens, row.closes).date(), row.closes.date(), 60) for row in spans.itertuples())
    has_hours = np.array([np.isin(_PERIODS, tariff_periods(tariff, own)) for own in hours])
    for period, energy, is_due in zip(_PERIODS, kwh.T, has_hours.T, strict=True):
        if (column := table.find(heading.format(period))) is None:
            if is_due.any():
                raise BadFile(
                    table.label, f"has no energy of P{period}, which {tariff} has", table.header_line
                )
        elif period > len(STANDARD_LOSSES[tariff]):
            column.refuse(energy > 0, f"is energy in a period that {tariff} lacks: check --tariff")
        else:
            column.refuse(np.isnan(energy) & is_due, "gives no energy: write 0 if none was used")
    return np.nan_to_num(kwh)


def _by_period(table: CellTable, heading: str) -> Floats:
    """Shape (rows, 6); NaN in an empty cell."""
    values = np.full((len(table), len(_PERIODS)), np.nan)
    for period in _PERIODS:
        if column := table.find(heading.format(period)):
            values[:, period - 1] = numbers(column)
            column.refuse(values[:, period - 1] < 0, "is negative")
    return values
