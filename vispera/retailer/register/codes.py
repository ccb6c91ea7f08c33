"""Supply-point codes that are nearly the same.

A CUPS is `ES`, 16 digits and two check letters that follow from the digits. One slip of the hand always
breaks the letters, so a code with the right letters is very probably a real supply point.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

from vispera.market.cups import check_letters
from vispera.tables.formats.text import normalise

DIGITS = 16
_ROUGHLY_A_CUPS = re.compile(r"(?:ES|\w{0,3}?(?=\d{15,16}[A-Z]{2}))(?P<body>[\dO]{4}[\dA-Z]{10,18})")
_METER_SUFFIX = re.compile(r"(?<=[A-Z]{2})[\dO][A-Z]?$")  # `0F`, also as `OF` or cut short
_LETTER_O_AMONG_DIGITS = re.compile(r"O(?=[\dO]*[A-Z]{0,2}$)")  # O is never a check letter


def is_cups(code: str) -> bool:
    """Whether the code is a Spanish CUPS, or a slip away from being one."""
    return _body(code) is not None


def is_valid_cups(code: str) -> bool:
    found = re.fullmatch(r"ES([0-9]{16})([A-Z]{2})", code)
    return found is not None and found[2] == check_letters(found[1])


def same_but_for_spelling(codes: Collection[str], others: Iterable[str]) -> dict[str, list[str]]:
    """For each code, the others that differ only in case, accents, punctuation, zeros in front or suffix."""
    return _sharing_a_key(codes, others, lambda code: {_body(code) or _bare(code)})


def one_slip_apart(codes: Collection[str], others: Iterable[str]) -> dict[str, list[str]]:
    """For each CUPS, the others with a character changed, dropped or swapped, or with other check letters."""
    return _sharing_a_key(codes, others, _slip_keys)


def neighbours(codes: Collection[str], others: Iterable[str]) -> dict[str, list[str]]:
    """For each CUPS, the others whose digits are one slip away, whatever their letters."""
    return _sharing_a_key(codes, others, lambda code: _with_one_dropped((_body(code) or "")[:DIGITS]))


def _sharing_a_key(
    codes: Collection[str], others: Iterable[str], keys_of: Callable[[str], set[str]]
) -> dict[str, list[str]]:
    """Matching by keys takes a time that grows with the number of codes, and not with its square."""
    codes_by_key = defaultdict(list)
    for code in codes:
        for key in keys_of(code) - {""}:
            codes_by_key[key].append(code)
    found = defaultdict(list)
    for other in others if codes_by_key else ():
        for code in {code for key in keys_of(other) for code in codes_by_key.get(key, ())} - {other}:
            found[code].append(other)
    return dict(found)


def _slip_keys(code: str) -> set[str]:
    body = _body(code) or ""
    digits = re.sub(r"\D", "", body)
    return {digits, *_with_one_dropped(body)}


def _with_one_dropped(text: str) -> set[str]:
    """Two texts that are one slip apart have one of these in common."""
    return {text[:position] + text[position + 1 :] for position in range(len(text) + 1)}


def _body(code: str) -> str | None:
    """The digits and check letters of what looks like a CUPS."""
    found = _ROUGHLY_A_CUPS.fullmatch(re.sub(r"[\W_]", "", code).upper())
    return _LETTER_O_AMONG_DIGITS.sub("0", _METER_SUFFIX.sub("", found["body"])) if found else None


def _bare(code: str) -> str:
    return normalise(code).lstrip("0")
