"""The time zone that a heading, a row of units, a title or the user names."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from vispera.market.calendar import MADRID

_CANARIES = ZoneInfo("Atlantic/Canary")
_MADRID = re.compile(r"(?i)madrid|(?<![a-z])ces?t\b|hora (oficial )?peninsular")
_CANARY = re.compile(r"(?i)atlantic/canary|hora (de )?canarias?|\bwet\b|\(west\)")
_UTC = re.compile(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]) ?(?:([+-]) ?(0?\d|1[0-4])(?::?([0-5]\d))?(?!\d))?")
_IANA = re.compile(r"(?i)\b(africa|america|asia|atlantic|australia|europe|pacific)/[a-z_]+")
_A_MOMENT = re.compile(r"(?i)(?<![+\d-])\d\d?:\d\d(:\d\d)? ?\(?(utc|gmt|ces?t)\S*")  # "saved at 10:32 UTC"
_AN_ADDRESS = re.compile(r"(?i)(?<!europe/)(?<!hora de )madrid(?! time)")


def zone_in(text: str) -> tzinfo | None:
    """`Datetime (UTC)` is UTC, `GMT+1` a fixed offset, and `CET` Madrid's clock with its summer time."""
    if _MADRID.search(text):
        return MADRID
    if _CANARY.search(text):
        return _CANARIES
    if match := _UTC.search(text):
        sign, hours, minutes = match.groups()
        ahead = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
        return timezone(-ahead if sign == "-" else ahead) if ahead else UTC
    if match := _IANA.search(text):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(match[0].title())
    return None


def zone_in_titles(titles: Iterable[str]) -> tzinfo | None:
    for title in titles:
        statement = _A_MOMENT.sub("", title)
        if not _UTC.search(statement):  # Windows writes "(UTC+01:00) Madrid" for Madrid's clock
            statement = _AN_ADDRESS.sub("", statement)
        if zone := zone_in(statement):
            return zone
    return None
