"""A month's Parquet file. Its rows are sorted by supply point, so a block of points is read on its own."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from vispera.store.meters.rows import no_rows
from vispera.store.parquet import ParquetWriter, naming_damage, verify

ROW_GROUP_ROWS = 100_000  # the least that is read at once: the hours of about 130 supply points
SCHEMA = pa.schema(
    {
        "supply_point": pa.dictionary(pa.int32(), pa.string()),
        "start": pa.timestamp("ms", "UTC"),
        "minutes": pa.int32(),
        "value": pa.float64(),
        "version": pa.int64(),
    }
)


_verified: set[tuple[Path, int, int]] = set()  # a forecast opens each month once for every block of points


class MonthReader:
    """Holds the file open, so that a later write cannot take it away. Raises `BadFile` if it is damaged."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with naming_damage(path):
            status = path.stat()
            if (state := (path, status.st_size, status.st_mtime_ns + status.st_ctime_ns)) not in _verified:
                verify(path, path.read_bytes())
                _verified.add(state)
            self._file = pa.OSFile(str(path))

    def close(self) -> None:
        self._file.close()

    def read(self, points: pd.Index | None = None, columns: list[str] = SCHEMA.names) -> pd.DataFrame:
        """The rows of `points`, or all."""
        with naming_damage(self.path):
            parquet = pq.ParquetFile(self._file, read_dictionary=["supply_point"])
            tables = [parquet.read(columns)] if points is None else list(_rows_of(parquet, points, columns))
            if not tables:
                return no_rows()[columns]
            rows = pa.concat_tables(tables).to_pandas(use_threads=False)
            seconds = rows["start"].dt.as_unit("ms").array.asi8 // 1000
        rows["start"] = pd.DatetimeIndex(seconds.view("datetime64[s]"), tz="UTC")
        return rows


class MonthWriter(ParquetWriter):
    """Takes a month's rows a block of points at a time, in order."""

    def __init__(self) -> None:
        super().__init__(SCHEMA, write_statistics=["supply_point"])

    def add_rows(self, rows: pd.DataFrame) -> None:
        self.add(pa.Table.from_pandas(rows, SCHEMA, preserve_index=False, nthreads=1), ROW_GROUP_ROWS)


def _rows_of(parquet: pq.ParquetFile, points: pd.Index, columns: list[str]) -> Iterator[pa.Table]:
    """A row group at a time, so that points from all over the month take no more memory than their rows."""
    wanted = pa.array(points.to_numpy(object), pa.string())
    for group in _groups_of(parquet, points):
        table = parquet.read_row_group(group, columns, use_threads=False)
        codes = table["supply_point"].combine_chunks()
        yield table.filter(pc.is_in(codes.dictionary, wanted).take(codes.indices))


def _groups_of(parquet: pq.ParquetFile, points: pd.Index) -> list[int]:
    """The row groups whose range of codes takes in any of `points`."""
    codes = np.sort(points.to_numpy(object))
    column = parquet.schema_arrow.names.index("supply_point")

    def may_hold_any(group: int) -> bool:
        span = parquet.metadata.row_group(group).column(column).statistics
        if span is None or not span.has_min_max:
            return True
        return bool(codes.searchsorted(span.min) < codes.searchsorted(span.max, side="right"))

    return [group for group in range(parquet.num_row_groups) if may_hold_any(group)]
