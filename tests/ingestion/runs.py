"""Running one scraper without Prefect, and reading back what it stored."""

import pandas as pd

from vispera.core.notices import Severity
from vispera.core.settings import load_settings
from vispera.ingestion.downloading import download
from vispera.ingestion.planning import Window
from vispera.market.calendar import delivery_days
from vispera.reports.data.text import download_lines
from vispera.sources.publishers import PUBLISHERS
from vispera.sources.settings import SourceSettings
from vispera.store.series import SeriesStore


def run(home, source, first, last, series=(), *, named=False):
    settings, publisher = load_settings(home, "sources", SourceSettings), PUBLISHERS[source]
    window = Window.of(first, last, settings.history_days, pd.Timestamp.now("UTC"))
    return download(
        home, publisher, settings.endpoint(source), window, series or publisher.series, named=named
    )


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
