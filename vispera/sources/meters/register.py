"""The register of supply points, which looks a little like a curve and is kept in the home, not imported."""

import re

from vispera.core.errors import BadFile
from vispera.sources.meters.headings import is_point
from vispera.sources.reader import Parsed, Reader
from vispera.tables.document import Document
from vispera.tables.reading import has_columns
from vispera.tables.times.columns import STAMPS, WHEN

REGISTER_FILE = "supply_points.csv"
_DESCRIBES_A_POINT = re.compile(
    r"tariff|tarifa(_atr)?|region|ccaa|provincia|first_day|last_day|fecha_(de_)?(alta|baja)|consumo_anual.*|annual_kwh"
)


def _recognises(document: Document) -> bool:
    describes_points = has_columns(document, is_point, _DESCRIBES_A_POINT.fullmatch)
    has_times = has_columns(document, ("hora", "hour", *STAMPS))  # a download may describe its point above
    return describes_points and not (has_times or has_columns(document, is_point, (*WHEN, "kwh")))


def _refuse(document: Document) -> Parsed:
    cause = f"a register of supply points needs no import: save it in the home as {REGISTER_FILE}"
    raise BadFile(document.label, cause)


READER = Reader("register of supply points", _recognises, _refuse)
