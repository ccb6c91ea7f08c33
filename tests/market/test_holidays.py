from datetime import date

import pytest

from vispera.core.errors import VisperaError
from vispera.market.holidays import POPULATION, holiday_share, holidays_of


@pytest.mark.parametrize(
    ("day", "share"),
    [
        (date(2017, 3, 20), 0.162),  # Madrid and Extremadura, from Santos Martín (2017)
        (date(2015, 3, 20), 0.058),  # Galicia, likewise
        (date(2024, 12, 25), 1.0),
        (date(2024, 6, 16), 0.0),  # an ordinary Sunday
    ],
)
def test_a_holiday_weighs_as_much_as_the_people_who_have_it(day, share):
    assert holiday_share(day, 1).round(3).tolist() == [share]


def test_national_holidays_alone_weigh_all_or_nothing():
    shares = holiday_share(date(2017, 1, 1), 365, regional=False)
    assert set(shares) == {0.0, 1.0}
    assert holiday_share(date(2017, 3, 20), 1, regional=False) == 0


def test_shares_run_on_through_a_leap_year_into_the_next():
    shares = holiday_share(date(2024, 2, 1), 341)
    assert len(shares) == 341
    assert shares[-6:].tolist() == [1, 0, 0, 0, 0, 1]  # New Year and Epiphany


def test_the_regions_add_up_to_spain():
    assert len(POPULATION) == 19
    assert sum(POPULATION.values()) == pytest.approx(46_557, abs=len(POPULATION) / 2)


def test_a_calendar_code_may_name_a_region_in_any_case():
    assert date(2024, 5, 2) in holidays_of(" es-md ", 2024) - holidays_of("ES", 2024)


@pytest.mark.parametrize("code", ["XX", "ES-ZZ", ""])
def test_an_unknown_calendar_is_refused_with_examples(code):
    with pytest.raises(VisperaError, match="such as ES, ES-MD"):
        holidays_of(code, 2024)
