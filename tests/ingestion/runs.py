"""Running one scraper without Prefect, and reading back what it stored."""

from tasks.ingestion import ingest_source
from vispera.core.notices import Severity
from vispera.market.calendar import delivery_days
from vispera.reports.data.text import download_lines
from vispera.store.series import SeriesStore


def run(home, source, first, last, series=(), *, named=False):
    return ingest_source.fn(home, source, first, last, series, named=named)


def summary(result):
    return download_lines([result])[0]


def warnings(result):
    return [notice.text for notice in result.notices if notice.severity == Severity.WARNING]


def failures(result):
    return [notice.text for notice in result.notices if notice.severity == Severity.FAILURE]


def prices_by_day(home, series="price_es"):
    rows = SeriesStore(home).read(series)
    days = delivery_days(rows["start"]).astype(object)
    return {day: values.tolist() for day, values in rows["value"].groupby(days)}
