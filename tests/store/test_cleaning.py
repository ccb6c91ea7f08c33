from datetime import date, timedelta

import pytest

from tests.store.builders import DAY_ONE, rows
from vispera.core.notices import texts
from vispera.market.calendar import gate_closure
from vispera.market.catalogue.readings import Reading
from vispera.store.quality import inspect
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

LATER = DAY_ONE + timedelta(days=4)


def store_with(home, name, level, **changes):
    """Three days, with `at_5=9` for a 9 in row 5."""
    frame = rows(days=3, level=level)
    for row, value in changes.items():
        frame.loc[int(row.removeprefix("at_")), "value"] = value
    SeriesStore(home).write([Reading(name, frame)])


def seen(home, name):
    return AsOfView.for_delivery(SeriesStore(home), LATER).read(name)["value"].tolist()


@pytest.mark.parametrize(
    ("name", "level", "value"),
    [("price_es", 60, 9999), ("demand", 25_000, 0), ("wind_forecast", 8000, -9999)],
)
def test_an_impossible_value_is_hidden_counted_and_kept(home, name, level, value):
    store_with(home, name, level, at_5=value)
    assert len(seen(home, name)) == 71 and value not in seen(home, name)
    assert value in SeriesStore(home).read(name)["value"].tolist()
    assert inspect(home).hidden == {name: 1}


def test_a_wider_limit_in_the_settings_shows_the_price_again(home):
    store_with(home, "price_es", 60, at_5=4500)
    home.settings_file.write_text("[market]\nprice_limits = [{since = 2024-01-01, low = -500, high = 5000}]")
    assert 4500 in seen(home, "price_es")


def test_unreadable_settings_do_not_stop_the_view(home):
    store_with(home, "price_es", 60, at_5=9999)
    home.settings_file.write_text("[market")
    assert len(seen(home, "price_es")) == 71


def test_output_is_hidden_beside_a_fraction_of_demand_but_not_beside_an_unknown_one(home):
    store_with(home, "demand", 25_000, at_5=2100, at_9=0)
    store_with(home, "nuclear_generation", 6000, at_5=590, at_9=6001)
    assert 590 not in seen(home, "nuclear_generation") and 6001 in seen(home, "nuclear_generation")
    assert inspect(home).hidden == {"demand": 2, "nuclear_generation": 1}


def test_a_job_is_not_warned_of_a_series_that_it_does_not_read(home):
    store_with(home, "price_es", 60)
    store_with(home, "final_price", 60, at_5=99_999)
    noon = gate_closure(date(2024, 3, 4))
    assert texts(inspect(home, as_of=noon).notices)
    assert not texts(inspect(home, as_of=noon, only={"price_es"}).notices)
