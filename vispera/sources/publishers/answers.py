"""What the publishers' readers share: JSON checked against a model, and rows made into readings."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Annotated, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.calendar import DAY, iso_local, wall_clock
from vispera.market.readings import Reading, intervals
from vispera.sources.download import NoValues
from vispera.sources.reader import Parsed, file_warning
from vispera.tables.cells import Column
from vispera.tables.document import Document
from vispera.tables.formats.text import decode, head
from vispera.tables.times.steps import infer_minutes, midnights, minutes_between

MAX_JSON_BYTES = 200_000_000

Moment = Annotated[
    AwareDatetime, Field(gt=datetime(1950, 1, 1, tzinfo=UTC), lt=datetime(2101, 1, 1, tzinfo=UTC))
]
Number = Annotated[float, Field(gt=-1e15, lt=1e15)]
Model = TypeVar("Model", bound=BaseModel)


def json_head(document: Document) -> str:
    """The start of a JSON file, for recognising it; empty for any other file."""
    text = head(document).lstrip()
    return text if text.startswith(("{", "[")) else ""


def read_json(document: Document, model: type[Model]) -> Model:
    if len(document.content) > MAX_JSON_BYTES:
        raise BadFile(document.label, f"larger than the limit of {MAX_JSON_BYTES / 1e6:g} MB for JSON")
    try:
        return model.model_validate(json.loads(decode(document)))
    except json.JSONDecodeError as error:
        raise BadFile(document.label, f"cut short or not valid JSON: {error.msg}", error.lineno) from None
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"])) or "its content"
        raise BadFile(document.label, f"{where}: {fault['msg'].lower()}") from None
    except (RecursionError, ValueError):
        raise BadFile(document.label, "its JSON is nested too deeply, or has a number far too long") from None


def in_utc(moments: Iterable[datetime]) -> pd.DatetimeIndex:
    return pd.to_datetime([int(moment.timestamp()) for moment in moments], unit="s", utc=True)


def intraday_rows(label: str, starts: pd.DatetimeIndex, values: ArrayLike) -> pd.DataFrame:
    """Intervals whose length is told from their starts, since it changes within a series."""
    if len(starts) and (wall_clock(starts).astype(np.int64) % 86_400 == 0).all():
        raise BadFile(label, "has one value a day or fewer: get it again by the hour, or more finely")
    try:
        minutes = infer_minutes(starts, Column.of(label, "datetime", iso_local(starts), np.ones(len(starts))))
    except BadFile as error:
        raise BadFile(label, error.cause) from None  # the time says where; lines mean little in JSON
    return intervals(starts, minutes, values)


def daily_rows(days: NDArray[np.datetime64], values: ArrayLike) -> pd.DataFrame:
    """Intervals of one Madrid day each."""
    return intervals(midnights(days), minutes_between(days, days + np.timedelta64(DAY)), values)


def collect(
    label: str, series: Mapping[str, pd.DataFrame], notices: Sequence[Notice] = (), version: int = 0
) -> Parsed:
    """Readings without empty values. Two values for one time get a warning; the store keeps the later."""
    readings, notices = [], list(notices)
    for name, rows in series.items():
        rows = rows.dropna(subset="value")
        distinct = rows.drop_duplicates(["start", "value"])
        if len(clashes := distinct["start"][distinct.duplicated("start")]):
            more = f" and {len(clashes) - 1} more" if len(clashes) > 1 else ""
            clash = f"{name} has different values for {iso_local(clashes)[0]}{more}"
            notices.append(file_warning(f"{clash}; the last in the file is kept"))
        if len(rows):
            readings.append(
                Reading(name, rows.sort_values("start", kind="stable", ignore_index=True), version)
            )
    if not readings:
        raise NoValues(label)
    return Parsed(readings, tuple(notices))
