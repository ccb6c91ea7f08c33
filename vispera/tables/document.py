"""A file to be read."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Document:
    """The bytes of one file, out of any archive. `name` is its file name; `origin` its path, for messages."""

    name: str
    content: bytes = field(repr=False)
    origin: str = ""

    @property
    def label(self) -> str:
        return self.origin or self.name
