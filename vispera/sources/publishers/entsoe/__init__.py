"""ENTSO-E's Transparency Platform: its web exports and the XML of its API. Nothing is downloaded."""

from vispera.sources.publishers.entsoe import export, market_document
from vispera.sources.reader import Reader

READERS: tuple[Reader, ...] = (market_document.READER, export.READER)
