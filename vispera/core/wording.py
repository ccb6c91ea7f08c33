"""Counts, lists and suggestions as they read in a message."""

import difflib
import re
from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def as_text(name: str) -> str:
    """A file's name or path that can be printed and saved: bytes that are not UTF-8 are taken as Latin-1."""
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), name)


def some_of(names: Iterable[str], shown: int = 3, all_up_to: int = 0) -> str:
    """`a, b, c and 4 more`. A list of up to `all_up_to` names is given whole."""
    names = list(names)
    if len(names) <= max(shown, all_up_to):
        return ", ".join(names)
    return f"{', '.join(names[:shown])} and {len(names) - shown} more"


def hint(word: str, choices: Iterable[str], *, list_all: bool = True) -> str:
    """The tail of an error about an unknown name: the nearest choice, or all of them."""
    choices = list(choices)
    if near := difflib.get_close_matches(word.lower(), choices):
        first_listed = sorted(near, key=choices.index)  # so that a tie goes to the commoner choice
        nearest = max(
            first_listed, key=lambda choice: difflib.SequenceMatcher(a=choice, b=word.lower()).ratio()
        )
        return f" (did you mean '{nearest}'?)"
    return f" (choose from {', '.join(choices)})" if list_all else ""
