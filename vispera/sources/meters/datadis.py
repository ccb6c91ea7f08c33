"""The answers of Datadis's `get-consumption-data`: a list (version 1), or one in `timeCurve` (version 2)."""

import re

from pydantic import BaseModel, Field, RootModel

from vispera.core.errors import BadFile
from vispera.sources.json_files import json_head, read_json
from vispera.sources.meters import interval_ends
from vispera.sources.meters.curves import energies
from vispera.sources.reader import Parsed, Reader
from vispera.tables.cells import Column
from vispera.tables.document import Document
from vispera.tables.formats.text import decode


class _Record(BaseModel):
    cups: str
    date: str
    time: str
    kwh: float | str | None = Field(alias="consumptionKWh")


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

    def column(name: str, cells: list[str]) -> Column:
        return Column.of(document.label, name, cells, lines)

    return interval_ends.by_day_and_hour(
        column("cups", [record.cups for record in records]),
        column("date", [record.date for record in records]),
        column("time", [record.time for record in records]),
        energies(column("consumptionKWh", [_as_text(record.kwh) for record in records])),
    )


def _as_text(kwh: float | str | None) -> str:
    return f"{kwh:.9f}" if isinstance(kwh, float) else kwh or ""


def _lines(text: str, records: int) -> list[int]:
    """The line of each record's energy."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        lines += [number] * line.count('"consumptionKWh"')
    return lines if len(lines) == records else [1] * records


READER = Reader("Datadis curve", _recognises, _parse)
