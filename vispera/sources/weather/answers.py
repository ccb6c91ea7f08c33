"""What the weather services' downloads share: naming an answer, and reading it before it is kept."""

from collections.abc import Sequence

import pandas as pd

from vispera.core.errors import BadFile
from vispera.sources.download import checked_readings, unreadable
from vispera.sources.reader import Reader
from vispera.sources.weather.rows import SERIES, STAMP_FORMAT
from vispera.tables.document import Document


def stamped_name(stem: str, extension: str) -> str:
    """A forecast's name in the raw archive says when it came, so that a rebuild dates it the same."""
    return f"{stem}_{pd.Timestamp.now('UTC'):{STAMP_FORMAT}}.{extension}"


def checked_weather(document: Document, reader: Reader, provinces: Sequence[str]) -> Document | None:
    """The answer, if it reads and is about the provinces asked for; None if it has no temperatures."""
    readings = checked_readings(document, reader, SERIES)
    if any(not reading.rows["place"].isin(provinces).all() for reading in readings):
        raise unreadable(BadFile(document.name, "is about another place"))
    return document if readings else None
