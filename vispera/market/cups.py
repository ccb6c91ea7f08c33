"""The CUPS, Spain's code of a supply point: `ES`, 16 digits and two check letters."""

_LETTERS = "TRWAGMYFPDXBNJZSQVHLCKE"


def check_letters(digits: str) -> str:
    """The 16 digits modulo 23², written in base 23."""
    first, second = divmod(int(digits) % len(_LETTERS) ** 2, len(_LETTERS))
    return _LETTERS[first] + _LETTERS[second]
