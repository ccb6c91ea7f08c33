"""What every reader takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.market.catalogue.readings import Reading
from vispera.tables.document import Document


@dataclass(frozen=True)
class Parsed:
    """A document's values, and what the user should know about them (duplicates, columns left out)."""

    readings: list[Reading]
    notices: tuple[Notice, ...] = ()


class WrongValues(BadFile):
    """A file whose values are known to be false. If its `readings` were once stored, a rebuild drops them."""

    def __init__(self, file: str, cause: str, readings: list[Reading]) -> None:
        super().__init__(file, cause)
        self.readings = readings


class OfNoUse(BadFile):
    """A sound file of a kind that comes among those that are read. Such files are counted in one note."""


def file_warning(text: str) -> Notice:
    """A warning about the file being read. The loader puts the file's name before `text`."""
    return Notice.warning("files", text)


def file_note(text: str) -> Notice:
    """How the file was read, where there is little doubt."""
    return Notice.info("files", text)


@dataclass(frozen=True)
class Reader:
    """One file family. `recognises` is cheap and goes by content; `parse` gives all or raises `BadFile`.

    A family that `has_signature` is told by its first bytes or a sheet's name. Such readers are tried first,
    as the others must search the file for a header. `takes` are the `Choices.overrides` that it heeds.
    """

    name: str
    recognises: Callable[[Document], bool]
    parse: Callable[[Document], Parsed]
    has_signature: bool = False
    takes: tuple[str, ...] = ()
