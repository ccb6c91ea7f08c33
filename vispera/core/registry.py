"""Things that users choose by name, such as models and publishers: Víspera's own, and installed ones."""

import logging
import re
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from importlib import metadata
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TypeVar

from vispera.core.errors import VisperaError, describe
from vispera.core.notices import Notice
from vispera.core.wording import hint

logger = logging.getLogger(__name__)

T = TypeVar("T")
History = TypeVar("History")

_NAME = re.compile(r"[a-z][a-z0-9_-]*")  # it also names a table of settings, a file and a metric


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
        return name in list(self)

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def checked_name(self, typed: str) -> str:
        """The registered name for what a user typed, in any letter case."""
        for name in self:
            if name.replace("_", "-") == typed.strip().lower().replace("_", "-"):
                return name
        raise VisperaError(f"There is no {self.kind} '{typed}'{hint(typed, self)}.")

    def described(self, name: str) -> str:
        """`boosted trees (gbm)`, for a reader who does not know the names."""
        words = self._words.get(name)
        return f"{words} ({name})" if words else name

    @property
    def choices(self) -> str:
        """`a, b or c`, for help texts."""
        *others, last = self
        return f"{', '.join(others)} or {last}" if others else last


@dataclass
class Installed:
    """What became of the entry points. Each field is by the model's name.

    classes: the models that loaded.
    code: the fingerprint of each one's code, as it was loaded.
    faults: why each of the others did not load.
    """

    classes: dict[str, Any] = field(default_factory=dict)
    code: dict[str, str] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)


class ModelRegistry(Registry[T]):
    """Also has the models that installed packages declare under the entry point `group`.

    Each is a subclass of `base`, whose fields are a table inside the job's `settings`. Both are given as
    `module:attribute`. No package is imported until a model or the settings are needed.
    """

    def __init__(
        self, kind: str, entries: Mapping[str, str], *, group: str, base: str, settings: str
    ) -> None:
        super().__init__(kind, entries)
        self._group, self._base, self._settings = group, base, settings

    def __getitem__(self, name: str) -> T:
        if name in self._entries:
            return super().__getitem__(name)
        if name in self.installed.classes:
            return self.installed.classes[name]
        if name in self.installed.faults:
            raise VisperaError(self.installed.faults[name])
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self._entries, *(point.name for point in self.entry_points)]))

    @cached_property
    def entry_points(self) -> list[metadata.EntryPoint]:
        return sorted(metadata.entry_points(group=self._group), key=lambda point: (point.name, point.value))

    @cached_property
    def installed(self) -> Installed:
        installed = Installed()
        for point in self.entry_points:
            try:
                if point.name in {*self._reserved, *installed.classes}:
                    raise VisperaError("its name is taken.")
                model = self.checked_class(point.load())
                if model.name != point.name:
                    raise VisperaError(f"its class has the name '{model.name}'.")
                installed.code[point.name] = _code_of(point)
                installed.classes[point.name] = model
            except (Exception, SystemExit) as error:  # somebody else's code must not cost the morning
                logger.info("Loading %s failed:", point.value, exc_info=True)
                package = point.dist.name if point.dist else point.module
                installed.faults[point.name] = (
                    f"The {self.kind} '{point.name}' cannot be loaded: {describe(error)} "
                    f"Mend or uninstall the package {package}."
                )
        return installed

    @property
    def built_in(self) -> list[str]:
        return list(self._entries)

    @property
    def usable(self) -> list[str]:
        return [*self._entries, *self.installed.classes]

    @cached_property
    def settings(self) -> Any:
        """The job's settings, with a table for each installed model. A broken one's is not checked."""
        from pydantic import create_model  # slow to import

        tables: dict[str, Any] = {name: (model, model()) for name, model in self.installed.classes.items()}
        for name in filter(_NAME.fullmatch, self.installed.faults.keys() - {*tables, *self._reserved}):
            tables[name] = (dict[str, Any], {})
        own = resolve_name(self._settings)
        return create_model(own.__name__, __base__=own, **tables) if tables else own

    @property
    def _reserved(self) -> set[str]:
        own = resolve_name(self._settings)
        return {*self._entries, *own.model_fields, *dir(own)}

    def checked_class(self, model: Any) -> Any:
        """Raises unless somebody else's class can serve as a model."""
        base = resolve_name(self._base)
        if not (isinstance(model, type) and issubclass(model, base)):
            raise VisperaError(f"{model!r} is not a subclass of vispera.api.{base.__name__}.")
        checked: Any = model
        if not _NAME.fullmatch(str(getattr(model, "name", ""))):
            raise VisperaError(f"{model.__name__} needs a `name` of small letters, digits and hyphens.")
        checked.model_json_schema()  # raises for a setting that a file cannot hold
        for key, setting in checked.model_fields.items():
            if setting.is_required():
                raise VisperaError(f"{model.__name__} needs a default for its setting `{key}`.")
        checked()  # raises if a method is missing
        return model

    def checked_object(self, model: Any) -> Any:
        """Raises unless an object from a notebook can serve as a model."""
        if isinstance(model, type):
            raise VisperaError(f"{model.__name__} is a class: give an object, as in {model.__name__}().")
        self.checked_class(type(model))
        if model.name in self._entries and not self.is_built_in(model):
            raise VisperaError(f"The name '{model.name}' is taken: give {type(model).__name__} another.")
        return model

    @staticmethod
    def labels(models: Sequence[Any]) -> list[str]:
        """Each model's name, followed by its settings if another has that name too."""
        names = [model.name for model in models]
        labels = [f"{model.name} {model}" if names.count(model.name) > 1 else model.name for model in models]
        if len(set(labels)) < len(labels):
            raise VisperaError("Two of the models have the same name and settings: give one another `name`.")
        return labels

    def shown_to(self, model: Any, history: History) -> History:
        """Somebody else's model gets a copy: behind a view of an array lie a backtest's later days."""
        return history if self.is_built_in(model) else deepcopy(history)

    def notices(self, in_use: Collection[str] = ()) -> list[Notice]:
        """A warning for each model that did not load. One that was to be used degrades the result."""
        missed = set(in_use).difference(self.usable)
        return [
            Notice.degraded(name, fault) if name in missed else Notice.warning(name, fault)
            for name, fault in self.installed.faults.items()
        ]

    def is_broken(self, typed: str) -> bool:
        return self.checked_name(typed) not in self.usable

    def is_built_in(self, model: Any) -> bool:
        return model.name in self._entries and type(model) is self[model.name]

    def code_version(self, model: Any) -> str | None:
        """Changes with an installed model's code. It is empty for Víspera's, and None for any other class.

        It covers the code as it was loaded and as it is now, as a worker may have loaded the newer.
        """
        if self.is_built_in(model):
            return ""
        if type(model) is not self.installed.classes.get(model.name):
            return None
        point = next(point for point in self.entry_points if point.name == model.name)
        return self.installed.code[model.name] + _code_of(point)


def _code_of(point: metadata.EntryPoint) -> str:
    """Of the package's folder, which an editable install changes, and of the list of its installed files."""
    from vispera.core.fingerprint import fingerprint  # it imports NumPy

    top = sys.modules[point.module.partition(".")[0]]
    in_folders = [file for folder in getattr(top, "__path__", ()) for file in Path(folder).rglob("*")]
    parts: list[bytes | str] = (
        [point.dist.version, point.dist.read_text("RECORD") or ""] if point.dist else []
    )
    for file in sorted(in_folders or [Path(top.__file__ or "")]):
        if file.is_file() and "__pycache__" not in file.parts:
            status = file.stat()  # weights may be too large to read
            parts.append(
                file.read_bytes() if file.suffix == ".py" else f"{status.st_size} {status.st_mtime_ns}"
            )
    return fingerprint(*parts)
