"""A series of the real history, for the hedging benchmarks."""

import pandas as pd
from measuring import real_data

from vispera.sources import plain
from vispera.tables.reading import open_document


def series(file: str, name: str) -> pd.DataFrame:
    """Rows of `start`, `minutes` and `value`."""
    readings = plain.parse(open_document(real_data() / "history" / file)).readings
    return next(reading.rows for reading in readings if reading.series == name)
