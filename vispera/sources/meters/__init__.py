"""Meter curves: the distributors' files, the customers' downloads and the plain table."""

from vispera.sources.meters import datadis, plain, portals, simel
from vispera.sources.reader import Reader

READERS: tuple[Reader, ...] = (datadis.READER, plain.READER, portals.READER, simel.READER, plain.REGISTER)
