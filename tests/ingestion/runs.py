"""Running one scraper without Prefect, and reading back what it stored."""

from tasks.ingestion import ingest_source
from vispera.market.calendar import delivery_days
from vispera.store.series import SeriesStore


def run(home, source, first, last, series=(), *, named=False):
    return ingest_source.fn(home, source, first, last, series, named=named)


def prices_by_day(home, series="price_es"):
    rows = SeriesStore(home).read(series)
    days = delivery_days(rows["start"]).astype(object)
    return {day: values.tolist() for day, values in rows["value"].groupby(days)}
