"""The readers of the publishers' own formats, and the scrapers."""

from vispera.core.errors import VisperaError
from vispera.core.wording import hint
from vispera.sources.download import Publisher
from vispera.sources.publishers import (
    esios,
    ine,
    liquicomun,
    mibgas,
    omie,
    omie_download,
    omie_report,
    redata,
    ree_profiles,
    sendeco2,
)
from vispera.sources.reader import Reader

READERS: tuple[Reader, ...] = (
    omie.READER,
    esios.JSON_READER,
    redata.JSON_READER,
    ine.READER,
    mibgas.READER,
    omie_report.READER,
    esios.EXPORT_READER,
    redata.EXPORT_READER,
    liquicomun.READER,
    sendeco2.READER,
    ree_profiles.READER,
)

PUBLISHERS = {
    module.PUBLISHER.name: module.PUBLISHER
    for module in (omie_download, esios, mibgas, redata, sendeco2, ine)
}
"""In the order in which they are asked: what the forecast needs most comes first."""


def publisher_named(name: str) -> Publisher:
    if name.lower() not in PUBLISHERS:
        raise VisperaError(f"There is no source '{name}'{hint(name, PUBLISHERS)}.")
    return PUBLISHERS[name.lower()]
