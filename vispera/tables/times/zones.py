"""The time zone that a heading, a row of units, a title or the user names."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from vispera.market.calendar import MADRID

_WESTERN = r"canar(y|ia)|lisbo[an]|london|londres|portug|madeira|(?<![a-z])(pt|uk)(?![a-z])"
_CLOCKS = {
    re.compile(r"(?i)madrid|(?<![a-z])ces?t\b|hora (oficial )?peninsular"): MADRID,
    re.compile(r"(?i)a[zç]ores"): ZoneInfo("Atlantic/Azores"),
    re.compile(rf"(?i){_WESTERN}|hora.insular|\b(wet|bst)\b|\(west\)"): ZoneInfo("Atlantic/Canary"),
    re.compile(r"(?i)\bees?t\b"): ZoneInfo("Europe/Athens"),
}
_UTC = re.compile(
    r"(?:(?i:(?<![a-z])(?:utc|gmt))|UTC|Utc|^(?=[+-]\d\d:\d\d$))(?![A-Za-z])"
    r" ?(?:([+-]) ?(0?\d|1[0-4])(?::?([0-5]\d))?(?!\d))?"
)
_IANA = re.compile(r"(?i)\b(africa|america|asia|atlantic|australia|europe|pacific)/[a-z_]+")
_A_MOMENT = re.compile(r"(?i)(?<![+\d-])\d\d?:\d\d(:\d\d)? ?\(?(utc|gmt|ces?t)\S*")  # "saved at 10:32 UTC"
_AN_ADDRESS = re.compile(rf"(?i)(?<!/)(?<!hora )(?<!hora de )(madrid|a[zç]ores|{_WESTERN})(?![a-z]* time)")
# Windows writes "(UTC+01:00) Madrid" for Madrid's clock, summer time included.
_ABOUT_A_ZONE = re.compile(r"(?i)time ?zone|zona horaria|hora legal|huso|\btz\b|\((utc|gmt)[+-]")


def zone_in(text: str) -> tzinfo | None:
    """`Datetime (UTC)` is UTC, `GMT+1` a fixed offset, and `CET` Madrid's clock with its summer time."""
    if named := next((zone for words, zone in _CLOCKS.items() if words.search(text)), None):
        return named
    if match := _UTC.search(text):
        sign, hours, minutes = match.groups()
        ahead = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
        is_behind = (sign == "-") != ("etc/" in text.lower())  # Etc/GMT-1 is an hour ahead
        return timezone(-ahead if is_behind else ahead) if ahead else UTC
    if match := _IANA.search(text):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(match[0].title())
    return None


def zone_in_titles(titles: Iterable[str]) -> tzinfo | None:
    for title in titles:
        statement = _A_MOMENT.sub("", title)
        if not _ABOUT_A_ZONE.search(statement):
            statement = _AN_ADDRESS.sub("", statement)
        if zone := zone_in(statement):
            return zone
    return None
