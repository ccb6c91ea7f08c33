"""What the user says about a file that the file does not show. It is archived with the file."""

import shlex
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

from vispera.core.errors import BadFile

Marks = Literal["starts", "ends"]
"""Which side of its interval a time is."""

DECIMAL_MARKS: dict[str | None, str] = {"point": ".", "comma": ","}
OVERRIDES = ("series", "supply_point", "unit", "timezone", "times")


class NeedsChoice(BadFile):
    """A refusal that an option of `import` also cures. Only an import tells the `option`."""

    def __init__(self, file: str, cause: str, line: int | None = None, option: str = "") -> None:
        super().__init__(file, cause, line)
        self.option = option


@dataclass(frozen=True)
class Choices:
    """The options of `import`. `columns` pairs a heading, as normalised, with the name to read it under."""

    series: str | None = None
    supply_point: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    unit: str | None = None
    timezone: str | None = None
    times: Marks | None = None
    decimal: str | None = None
    keep_last: bool = False
    sheet: str | None = None
    place: str | None = None

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        columns = tuple((heading, name) for heading, name in saved.get("columns", ()))
        return cls(**{**saved, "columns": columns})

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value}

    def __bool__(self) -> bool:
        return self != NO_CHOICES

    def __str__(self) -> str:
        """As typed on the command line."""
        words = []
        for name, value in self.to_json().items():
            if name == "columns":
                words += [word for pair in self.columns for word in ("--column", "=".join(pair))]
            else:
                words += [flag(name)] if value is True else [flag(name), value]
        return shlex.join(words)

    @property
    def overrides(self) -> list[str]:
        """The choices made about things that a publisher's own format settles."""
        return [name for name in (*OVERRIDES, "place") if getattr(self, name)]

    def renamed(self, names: list[str]) -> list[str]:
        """A header's names under the mapping. A column gives way to one that is mapped to its name."""
        new_names = dict(self.columns)
        if new_names.keys().isdisjoint(names):
            return names
        taken = {new_names[name] for name in names if name in new_names}
        return [new_names.get(name, "" if name in taken else name) for name in names]


NO_CHOICES = Choices()


def flag(choice: str) -> str:
    return "--" + choice.replace("_", "-")
