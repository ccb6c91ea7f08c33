"""Readers of baseload forward quotes."""

from vispera.sources.forwards import meff, plain

READERS = (meff.READER, plain.READER)
