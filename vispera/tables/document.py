"""A file to be read."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from vispera.market.catalogue import Series
from vispera.tables.choices import NO_CHOICES, Choices


@dataclass(frozen=True)
class Document:
    """The bytes of one file, out of any archive. `name` is its file name; `origin` its path, for messages.

    `choices` are the user's for this file, and `own_series` those that the home declares. `arrived` is when
    the archive first saw the file, so that reading it again later gives the same. If `as_shown`, a workbook's
    cells are read as the spreadsheet shows them, and not as it keeps them.
    """

    name: str
    content: bytes = field(repr=False)
    origin: str = ""
    choices: Choices = NO_CHOICES
    own_series: tuple[Series, ...] = ()
    arrived: datetime = field(default_factory=lambda: datetime.now(UTC), compare=False)
    as_shown: bool = False

    @property
    def label(self) -> str:
        return self.origin or self.name
