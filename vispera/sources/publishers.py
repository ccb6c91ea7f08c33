"""The readers of the publishers' own formats."""

from vispera.sources.document import Reader

READERS: tuple[Reader, ...] = ()
