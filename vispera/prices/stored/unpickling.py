"""Turning the objects of an old pickle into today's, or finding that they no longer fit the code."""

import io
import pickle
from dataclasses import is_dataclass
from functools import cache, cached_property
from pkgutil import resolve_name
from typing import Any, ClassVar, Self

from vispera.core.settings import Table
from vispera.prices.stored.renames import MOVED_CLASSES, RENAMED_FIELDS


class StandIn:
    """Holds the pickled state of an object whose class is no longer where the pickle says."""

    stored_name: ClassVar[str]
    tuple_items: tuple[Any, ...]

    __slots__ = ("__dict__", "tuple_items")

    def __new__(cls, *tuple_items: Any) -> Self:
        stand_in = super().__new__(cls)
        stand_in.tuple_items = tuple_items
        return stand_in

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state.get("__dict__", state))  # pydantic nests its fields


@cache
def stand_in_for(stored_name: str) -> type[StandIn]:
    return type(stored_name.rpartition(".")[2], (StandIn,), {"stored_name": stored_name})


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        stored_name = f"{module}.{name}"
        return stand_in_for(stored_name) if stored_name in MOVED_CLASSES else super().find_class(module, name)


def unpickle(content: bytes) -> Any:
    """The pickled value, made of today's classes. Raises if a class is gone or has other fields."""
    return upgrade(_Unpickler(io.BytesIO(content)).load())


def upgrade(value: Any) -> Any:
    """`value` with each of our objects built again. Unlike unpickling, a constructor checks the fields."""
    if type(value) in (tuple, list):
        return type(value)(map(upgrade, value))
    if type(value) is dict:
        return {key: upgrade(item) for key, item in value.items()}
    if isinstance(value, StandIn):
        current = _current_class(value.stored_name)
        return current(*upgrade(value.tuple_items), **_current_fields(value, current))
    if isinstance(value, Table) or (is_dataclass(type(value)) and hasattr(value, "__dict__")):
        current = _current_class(_name_of(type(value)))
        return current(**_current_fields(value, current))
    return value


def _current_class(stored_name: str) -> Any:
    return resolve_name(MOVED_CLASSES.get(stored_name, stored_name))


def _current_fields(stored: Any, current: type) -> dict[str, Any]:
    new_names = RENAMED_FIELDS.get(_name_of(current), {})
    return {
        new_names.get(name, name): upgrade(value)
        for name, value in vars(stored).items()
        if not isinstance(getattr(current, name, None), cached_property)
    }


def _name_of(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"
