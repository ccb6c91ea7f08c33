from datetime import timedelta

import pytest

from tests.store.builders import DAY_ONE, rows
from vispera.core.errors import BadFile
from vispera.market.calendar import delivery_days
from vispera.market.catalogue.own_series import own_series
from vispera.market.catalogue.readings import Reading
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView


@pytest.mark.parametrize(
    ("public", "lag"),
    [("D-1 10:00", 0), ("D-1 12:00", 0), ("D-1 18:00", 1), ("d+1 8:00", 2), ("D-3 09:00", -2)],
)
def test_a_bidder_sees_an_own_series_only_as_declared(home, public, lag):
    home.root.mkdir()
    home.settings_file.write_text(f'[series.wind_bought]\nunit = "MW"\npublic = "{public}"')
    store, day = SeriesStore(home), DAY_ONE + timedelta(days=5)
    store.write([Reading("wind_bought", rows(days=12))])
    seen = AsOfView.for_delivery(store, day).read("wind_bought")
    assert delivery_days(seen["start"]).max().item() == day - timedelta(days=lag)
    assert store.lookup("wind_bought").publication.lag_days == lag


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('[series.wind]\nunit = "MW"', "public"),
        ('[series.wind]\nunit = "MW"\npublic = "tomorrow"', "D-1 10:00"),
        ('[series.wind]\nunit = "MW"\npublic = "D-1 25:00"', "D-1 10:00"),
        ('[series.wind]\nunits = "MW"\npublic = "D-1 10:00"', "did you mean 'unit'"),
        ('[series.wind]\nunit = "MW"\npublic = "D-1 10:00"\nlow = 2\nhigh = 1', "low must be below high"),
        ('[series.demand]\nunit = "MW"\npublic = "D-1 10:00"', "'demand' is taken"),
        ('[series."../wind"]\nunit = "MW"\npublic = "D-1 10:00"', "is no name for a series"),
    ],
)
def test_a_bad_declaration_names_the_file_and_the_cause(home, table, cause):
    home.root.mkdir()
    home.settings_file.write_text(table)
    with pytest.raises(BadFile, match=f"vispera.toml.*{cause}"):
        own_series(home)


def test_a_series_declared_before_its_name_was_built_in_still_reads(home):
    home.root.mkdir(exist_ok=True)
    home.settings_file.write_text('[series.ancillary_price]\nunit = "EUR/MWh"\npublic = "D+1 08:00"\n')
    assert list(own_series(home)) == ["ancillary_price"]
