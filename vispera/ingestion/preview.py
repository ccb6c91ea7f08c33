"""What an import would store, found without writing anything."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from vispera.core.home import Home
from vispera.ingestion.loading import as_arriving, batches
from vispera.ingestion.storing import LoadResult, readings_of
from vispera.market.catalogue.readings import Reading
from vispera.tables.document import Document

FIRST_ROWS = 5


@dataclass
class SeriesPreview:
    """`span` has the first and last start, and `minutes` the steps; both are empty for weather and quotes."""

    first_rows: pd.DataFrame
    values: int = 0
    total: float = 0
    span: list[pd.Timestamp] = field(default_factory=list)
    minutes: set[int] = field(default_factory=set)
    points: set[str] = field(default_factory=set)

    def add(self, rows: pd.DataFrame) -> None:
        self.values += len(rows)
        self.total += rows["value"].sum()
        if "start" in rows:
            starts = [*self.span, rows["start"].min(), rows["start"].max()]
            self.span = [min(starts), max(starts)]
            self.minutes.update(rows["minutes"].unique().tolist())
        if "supply_point" in rows:
            self.points.update(rows["supply_point"].unique())


@dataclass
class Preview:
    """`read` has the files that would load, with their notices, and those that would be refused."""

    read: LoadResult = field(default_factory=LoadResult)
    series: dict[str, SeriesPreview] = field(default_factory=dict)

    def add(self, reading: Reading) -> None:
        if len(rows := reading.rows):
            self.series.setdefault(reading.series, SeriesPreview(rows.head(FIRST_ROWS).copy())).add(rows)


def preview(home: Home, documents: Iterable[Document]) -> Preview:
    result = Preview()
    for batch in batches(documents):
        files, _ = as_arriving(home, batch, result.read)
        for reading in readings_of(files, result.read):
            result.add(reading)
    result.read.tell_files_of_no_use()
    return result
