"""Days of the week, as people list them in a cell."""

import re

from vispera.tables.formats.text import normalise

SOME_WEEKDAY = r"^[^\d]+$"
"""Tells a column of weekdays from one that counts days."""

_NAMES = (
    "l lu lun lunes mo mon monday", "m ma mar martes tu tue tuesday", "x mi mie miercoles we wed wednesday",
    "j ju jue jueves th thu thursday", "v vi vie viernes fr fri friday", "s sa sab sabado sat saturday",
    "d do dom domingo su sun sunday",
)  # fmt: skip
_NUMBERS = {name: number for number, names in enumerate(_NAMES) for name in names.split()}
_GROUPS = {
    "(dias_)?laborables?|entre_semana|weekdays?|work(ing_)?days?": range(5),
    "fin(es)?_de_semana|findes?|weekends?": range(5, 7),
    "todos(_los_dias)?|diario|all|every_day|daily": range(7),
}


def weekdays_named(text: str) -> set[int]:
    """Monday is 0. Empty if any part of the text is not understood.

    >>> weekdays_named("L-X, sábados"), weekdays_named("Fri to Mon"), weekdays_named("festivos")
    ({0, 1, 2, 5}, {0, 4, 5, 6}, set())
    """
    if re.fullmatch("[LMXJVSD]{3,7}", text):
        text = ",".join(text)
    days: set[int] = set()
    for part in re.split(r"(?i)[,;/+]| y | and ", text):
        if not (named := _days_of(part)):
            return set()
        days |= named
    return days


def _days_of(part: str) -> set[int]:
    """Of a group, a span such as `de lunes a viernes`, or days one after another."""
    key = re.sub("^(solo_|only_)?(los_|de_|from_)?", "", normalise(part))
    if group := next((days for names, days in _GROUPS.items() if re.fullmatch(names, key)), None):
        return set(group)
    words = [word for word in key.split("_") if word not in ("a", "to")]
    days = [_NUMBERS.get(word, _NUMBERS.get(word.removesuffix("s"), -1)) for word in words]
    if -1 in days:
        return set()
    if len(days) == 2 and re.search(r"(?i)[-–]| (a|to) ", part):
        return {(days[0] + step) % 7 for step in range((days[1] - days[0]) % 7 + 1)}
    return set(days)
