from datetime import date

import numpy as np
import pytest

from tests.consumption.builders import (
    DAY,
    LAST_READ,
    bid,
    flat,
    noisy,
    office,
    register,
    store_curves,
    store_series,
)
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.errors import BadFile
from vispera.core.notices import texts

FIRST = date(2024, 12, 1)


def test_the_bid_adds_each_tariffs_losses_by_period_and_rounds_the_sum(home):
    store_curves(home, homes=flat(1000), plant=flat(2000))
    register(home, "supply_point,tariff\nhomes,2.0TD\nplant,6.1TD\n")
    table = bid(home).table.iloc[[0, 8, 9, 10]]
    assert list(table["unrounded_mw"]) == pytest.approx(
        [1.18 + 2.154, 1.163 + 2.136, 1.163 + 2.134, 1.167 + 2.134]
    )
    assert list(table["mw"]) == [3.3] * 4


def test_revised_losses_apply_from_their_date(home):
    store_curves(home, a=flat(1000))
    revision = '[consumption]\ntariff = "2.0 td"\n[consumption.losses.2025-02-19]\n"2.0TD" = '
    home.settings_file.write_text(revision + "[25, 25, 25]")
    settings = ConsumptionSettings.of(home).model_dump()
    assert set(bid(home, **settings).table["mw"]) == {1.3}
    assert set(bid(home, day=LAST_READ, **settings).table["mw"]) == {1.2}
    home.settings_file.write_text(revision + "[25]")
    with pytest.raises(BadFile, match="needs 3 percentages"):
        ConsumptionSettings.of(home)


def test_quarter_hours_bid_power_and_not_energy(home):
    store_curves(home, a=flat(10_000, date(2025, 11, 1), date(2025, 11, 20)))
    result = bid(home, day=date(2025, 11, 22))
    assert list(result.table["mw"]) == [11.8] * 96
    assert result.mwh == pytest.approx(11.8 * 24)


def test_the_least_cost_bid_buys_more_when_being_short_is_dear(home):
    store_curves(home, a=noisy(office(FIRST, size=1000), spread=0.1))
    assert "The bid is the plain forecast" in " ".join(texts(bid(home, least_cost=True).notices))
    store_series(home, FIRST, DAY, price_es=50, imbalance_price_up=45, imbalance_price_down=95)
    plain, cheapest = bid(home), bid(home, least_cost=True)
    total = cheapest.forecast.totals["replica"]
    assert cheapest.least_cost_level == pytest.approx(0.9)
    assert (total.drop(columns="forecast").diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    np.testing.assert_allclose(
        cheapest.table["unrounded_mw"] / plain.table["unrounded_mw"], total["q90"] / total["forecast"]
    )
