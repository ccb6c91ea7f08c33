"""Meter curves: the distributors' files, the customers' downloads and the plain table."""

from vispera.sources.meters import datadis, ide, register, simel, table
from vispera.sources.reader import Reader

READERS: tuple[Reader, ...] = (datadis.READER, ide.READER, simel.READER, register.READER, table.READER)
