"""What every reader takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass, field

from vispera.market.readings import Reading


@dataclass(frozen=True)
class Document:
    """The bytes of one file, out of any archive. `name` is its file name; `origin` its path, for messages."""

    name: str
    content: bytes = field(repr=False)
    origin: str = ""

    @property
    def label(self) -> str:
        return self.origin or self.name


@dataclass(frozen=True)
class Parsed:
    """A document's values, and what the user should know about them (duplicates, columns left out)."""

    readings: list[Reading]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Reader:
    """One file family. `recognises` is cheap and goes by content; `parse` gives all or raises `BadFile`."""

    name: str
    recognises: Callable[[Document], bool]
    parse: Callable[[Document], Parsed]
