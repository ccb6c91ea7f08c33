"""Things that users choose by name, such as models and publishers."""

from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import TypeVar

from vispera.core.errors import VisperaError
from vispera.core.wording import hint

T = TypeVar("T")


class Registry(Mapping[str, T]):
    """Each entry is `module:attribute`, imported on first use, so that `--help` can list the names.

    Plain words for the name may follow, as in `models.gbm:Gbm, boosted trees`.
    """

    def __init__(self, kind: str, entries: Mapping[str, str]) -> None:
        self.kind = kind
        parts = {name: entry.partition(", ") for name, entry in entries.items()}
        self._entries = {name: location for name, (location, _, _) in parts.items()}
        self._words = {name: words for name, (_, _, words) in parts.items()}

    def __getitem__(self, name: str) -> T:
        return resolve_name(self._entries[name])

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def checked_name(self, typed: str) -> str:
        """The registered name for what a user typed, in any letter case."""
        name = typed.strip().lower().replace("_", "-")
        if name not in self:
            raise VisperaError(f"There is no {self.kind} '{typed}'{hint(typed, self)}.")
        return name

    def described(self, name: str) -> str:
        """`boosted trees (gbm)`, for a reader who does not know the names."""
        words = self._words.get(name)
        return f"{words} ({name})" if words else name

    @property
    def choices(self) -> str:
        """`a, b or c`, for help texts."""
        *others, last = self
        return f"{', '.join(others)} or {last}" if others else last
