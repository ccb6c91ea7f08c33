"""A module or a folder for each publisher: its settings, its requests and the readers of its files."""

from typing import TYPE_CHECKING

from vispera.core.registry import Registry

if TYPE_CHECKING:
    from vispera.sources.download import Publisher

PUBLISHERS: "Registry[Publisher]" = Registry(
    "source",
    {
        "omie": "vispera.sources.publishers.omie.download:PUBLISHER",
        "esios": "vispera.sources.publishers.ree.esios:PUBLISHER",
        "aemet": "vispera.sources.publishers.aemet.download:PUBLISHER",
        "openmeteo": "vispera.sources.publishers.open_meteo:PUBLISHER",
        "mibgas": "vispera.sources.publishers.mibgas:PUBLISHER",
        "redata": "vispera.sources.publishers.ree.redata:PUBLISHER",
        "sendeco2": "vispera.sources.publishers.sendeco2:PUBLISHER",
        "ine": "vispera.sources.publishers.ine:PUBLISHER",
        "omip": "vispera.sources.publishers.omip:PUBLISHER",
    },
)
"""They are asked side by side, and reported in this order.

A line here gives a publisher its table of settings, its readers in `import` and its name in `ingest`.
"""
