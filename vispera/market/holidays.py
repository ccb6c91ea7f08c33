"""Public holidays: of one place, and as a share of Spain's population."""

from datetime import date
from functools import cache

import holidays
import numpy as np

from vispera.core.arrays import Floats
from vispera.core.errors import VisperaError

# Residents of each region on 1 January 2016, in thousands (INE, municipal register: 46,557,008 in all).
POPULATION = {
    "AN": 8388, "AR": 1309, "AS": 1043, "CB": 582, "CE": 85, "CL": 2448, "CM": 2042, "CN": 2102, "CT": 7523,
    "EX": 1088, "GA": 2719, "IB": 1107, "MC": 1465, "MD": 6467, "ML": 86, "NC": 641, "PV": 2190, "RI": 316,
    "VC": 4960,
}  # fmt: skip


@cache
def holidays_of(code: str, year: int) -> frozenset[date]:
    """The holidays of a country (`ES`) or of one of its regions (`ES-MD`, `GB-ENG`)."""
    return frozenset(named_holidays(code, year))


def named_holidays(code: str, year: int) -> dict[date, str]:
    country, _, region = code.strip().upper().partition("-")
    try:
        return dict(holidays.country_holidays(country, subdiv=region or None, years=year))
    except NotImplementedError as error:
        raise VisperaError(
            f"There is no holiday calendar '{code}': use an ISO 3166 code such as ES, ES-MD or GB-ENG."
        ) from error


def holiday_share(first: date, days: int, *, regional: bool = True) -> Floats:
    """For each day from `first`, the share of Spain's population with a public holiday.

    An ordinary Saturday or Sunday is no holiday.
    """
    last_year = date.fromordinal(first.toordinal() + max(days - 1, 0)).year
    years = np.concatenate([_year_shares(year, regional) for year in range(first.year, last_year + 1)])
    offset = first.timetuple().tm_yday - 1
    return years[offset : offset + days]


@cache
def _year_shares(year: int, regional: bool) -> Floats:
    people = np.zeros(date(year, 12, 31).timetuple().tm_yday)
    for region, population in POPULATION.items():
        for day in holidays_of(f"ES-{region}" if regional else "ES", year):
            people[day.timetuple().tm_yday - 1] += population
    return people / sum(POPULATION.values())
