"""The answers of Datadis's `get-consumption-data`: a list (version 1), or one in `timeCurve` (version 2)."""

import re

from pydantic import BaseModel, Field, RootModel

from vispera.core.errors import BadFile
from vispera.sources.json_files import json_head, read_json
from vispera.sources.meters.curves import KWH, both_ways, energies
from vispera.sources.meters.placing import place
from vispera.sources.reader import Parsed, Reader
from vispera.tables.cells import Column
from vispera.tables.document import Document
from vispera.tables.formats.text import decode
from vispera.tables.table import CellTable
from vispera.tables.times.columns import time_columns


class _Record(BaseModel):
    cups: str
    date: str
    time: str
    kwh: float | str | None = Field(alias="consumptionKWh")
    surplus_kwh: float | str | None = Field(None, alias="surplusEnergyKWh")


class _Version1(RootModel[list[_Record]]):
    pass


class _Version2(BaseModel):
    records: list[_Record] | None = Field(alias="timeCurve")


def _recognises(document: Document) -> bool:
    return bool(re.search(r'"(consumptionKWh|timeCurve)"\s*:', json_head(document)))


def _parse(document: Document) -> Parsed:
    listed = json_head(document).startswith("[")
    records = read_json(document, _Version1).root if listed else read_json(document, _Version2).records
    if not records:
        raise BadFile(document.label, "an answer from Datadis with no readings: check the distributor's code")
    lines = _lines(decode(document), len(records))

    cells = {
        "cups": [record.cups for record in records],
        "date": [record.date for record in records],
        "time": [record.time for record in records],
        "consumptionKWh": [_as_text(record.kwh) for record in records],
        "surplusEnergyKWh": [_as_text(record.surplus_kwh) for record in records],
    }
    columns = [Column.of(document.label, name, texts, lines) for name, texts in cells.items()]
    points, _, _, consumption, surplus = columns
    table = CellTable(
        document.label,
        list(cells),
        [(column.texts, column.codes) for column in columns],
        points.lines,
        choices=document.choices,
    )
    kwh = both_ways(energies(consumption, KWH, decimal="."), energies(surplus, KWH, decimal="."))
    return place(table, time_columns(table, points.codes), points, kwh, layout="ends")


def _as_text(kwh: float | str | None) -> str:
    return f"{kwh:.9f}" if isinstance(kwh, float) else kwh or ""


def _lines(text: str, records: int) -> list[int]:
    """The line of each record's energy."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        lines += [number] * line.count('"consumptionKWh"')
    return lines if len(lines) == records else [1] * records


READER = Reader("Datadis curve", _recognises, _parse, takes=("timezone", "times"))
