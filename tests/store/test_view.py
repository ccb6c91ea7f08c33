from datetime import date, timedelta

import pandas as pd
import pytest

from tests.store.builders import rows
from vispera.core.errors import VisperaError
from vispera.market.calendar import day_start, delivery_days
from vispera.market.catalogue import CATALOGUE, lookup
from vispera.market.catalogue.expectations import EXPECTATIONS
from vispera.market.catalogue.readings import Reading, intervals
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView


@pytest.mark.parametrize("day", [date(2024, 4, 1), date(2024, 10, 28)])
@pytest.mark.parametrize(
    ("name", "lag"),
    [("price_es", 1), ("demand_forecast", 0), ("demand", 2), ("imbalance_price_up", 2), ("gas_price", 2)],
)
def test_a_bidder_sees_each_series_only_up_to_its_lag(home, day, name, lag):
    store = SeriesStore(home)
    level = 25_000 if name.startswith("demand") else 60
    store.write([Reading(name, rows(day - timedelta(days=5), days=9, level=level))])
    seen = AsOfView.for_delivery(store, day).read(name)
    assert delivery_days(seen["start"]).max().item() == day - timedelta(days=lag)
    assert lookup(name).publication.lag_days == lag


def test_a_quarter_is_hidden_until_a_month_after_it_ends(home):
    store = SeriesStore(home)
    start = pd.DatetimeIndex([day_start(date(2024, 4, 1))])
    store.write([Reading("gdp", intervals(start, 91 * 1440, [400_000]))])
    days = date(2024, 7, 31), date(2024, 8, 1)
    assert [len(AsOfView.for_delivery(store, day).read("gdp")) for day in days] == [0, 1]


def test_a_mistyped_series_gets_the_nearest_name():
    with pytest.raises(VisperaError, match="did you mean 'price_es'"):
        lookup("prices_es")


def test_every_market_series_has_expectations():
    assert {*EXPECTATIONS, "consumption"} == {*CATALOGUE}
