"""The JSON of i-DE's customer site: the first and last day, and a bare array of Wh for those days."""

import numpy as np
from pydantic import BaseModel, Field, RootModel

from vispera.core.errors import BadFile
from vispera.sources.json_files import Number, json_head, read_json
from vispera.sources.meters.curves import WH, Metered, both_ways, combine, energies, to_readings
from vispera.sources.reader import Parsed, Reader
from vispera.tables.cells import Column
from vispera.tables.document import Document
from vispera.tables.times import steps
from vispera.tables.times.parsing import dates


class _Curve(BaseModel):
    cups: str | None = None
    first_day: str = Field(alias="fechaDesde")
    last_day: str = Field(alias="fechaHasta")
    wh: list[Number | None] = Field(alias="valores")


class _Curves(RootModel[list[_Curve]]):
    pass


def _recognises(document: Document) -> bool:
    return any(key in json_head(document) for key in ('"fechaDesde"', '"valoresPeriodosTarifarios"'))


def _parse(document: Document) -> Parsed:
    listed = json_head(document).startswith("[")
    curves = read_json(document, _Curves).root if listed else [read_json(document, _Curve)]
    return combine(document.label, [_parse_curve(document, curve) for curve in curves if curve.wh])


def _parse_curve(document: Document, curve: _Curve) -> Parsed:
    def column(name: str, cells: list[str]) -> Column:
        return Column.of(document.label, name, cells, np.ones(len(cells), int))

    if not (code := document.choices.supply_point or curve.cups):
        raise BadFile(document.label, "a curve from i-DE with no CUPS: give it with --supply-point CODE")
    first, last = dates(
        column("fechaDesde' or 'fechaHasta", [curve.first_day, curve.last_day]), day_first=True
    )
    hours, count = int(steps.minutes_between([first], [last + 1])[0]) // 60, len(curve.wh)
    if count not in (hours, 4 * hours):
        cause = (
            f"has {count:,} values for the {hours:,} hours of {first} to {last}, so their times are unknown"
        )
        raise BadFile(document.label, f"{cause}: download whole days, by the hour")
    minutes = 60 * hours // count
    starts = steps.midnights([first]).repeat(count) + np.arange(count) * np.timedelta64(minutes, "m")
    kwh = energies(column("valores", ["" if wh is None else f"{wh:.6f}" for wh in curve.wh]), WH)
    is_surplus = document.choices.series == "surplus"  # the site gives it in a file of the same form
    kwh = both_ways(np.full(count, np.nan), kwh) if is_surplus else both_ways(kwh)
    return to_readings(Metered(column("cups", [code] * count), kwh), starts, minutes)


READER = Reader("i-DE curve", _recognises, _parse, takes=("series", "supply_point"))
