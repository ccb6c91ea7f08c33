"""Days as users type them. Light to import, unlike the calendar."""

from datetime import date

from vispera.core.errors import VisperaError


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise VisperaError(f"'{text}' is not a date: write it as YYYY-MM-DD.") from None
    if not 1990 <= day.year <= 2099:
        raise VisperaError(f"{day} is out of range: give a date from 1990 to 2099.")
    return day
