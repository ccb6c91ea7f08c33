"""Meter curves: the distributors' files, the customers' downloads and the plain table."""

from vispera.sources.document import Reader

READERS: tuple[Reader, ...] = ()
