from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.consumption.builders import flat, forecast, register, since, store_curves, store_series
from vispera.consumption.forecasting.backtest import backtest_load
from vispera.consumption.forecasting.result import long_tables
from vispera.core.notices import texts
from vispera.market.calendar import clock_hours, periods
from vispera.retailer.snapshot import Snapshot

FIRST, DAY, LAST = date(2025, 5, 1), date(2025, 7, 9), date(2025, 7, 20)
HOURS = periods(FIRST, LAST, 60)
CLEAR_SKY = np.sin((clock_hours(HOURS) - 7) * np.pi / 14).clip(0).round(6)
SUN = pd.Series(CLEAR_SKY * np.random.default_rng(0).uniform(0.5, 1, len(HOURS) // 24).repeat(24), HOURS)
NET = 10 - 50 * SUN


@pytest.fixture
def roofs(home):
    store_curves(home, roof=NET.clip(lower=0), plain=flat(10, FIRST, LAST))
    store_curves(home, "surplus", roof=(-NET).clip(lower=0))
    return home


def test_surplus_follows_the_solar_forecast_and_is_nothing_at_night(roofs):
    def error_pct():
        hours = backtest_load(Snapshot.of(roofs), DAY, LAST, ["replica"]).surplus
        assert hours["actual"].sum() == pytest.approx((-NET).clip(lower=0)[since(NET, DAY)].sum(), rel=1e-5)
        assert not hours["forecast"][SUN[hours.index] == 0].any()
        return 100 * (hours["forecast"] - hours["actual"]).abs().sum() / hours["actual"].sum()

    assert error_pct() > 15
    assert any("no solar_forecast" in text for text in texts(forecast(roofs, day=DAY).notices))
    store_series(roofs, FIRST, LAST, solar_forecast=20_000 * SUN.to_numpy())
    assert error_pct() < 4


def test_the_table_gains_a_last_column_whose_points_add_up(roofs):
    result = forecast(roofs, day=DAY)
    table = pd.concat(long_tables([result]))
    assert list(table) == ["timestamp", "supply_point", "model", "forecast", "surplus"]
    kwh = result.surplus.sum()
    assert kwh > 100
    by_point = table.groupby("supply_point")["surplus"].sum().to_dict()
    assert by_point == pytest.approx({"plain": 0, "portfolio": kwh, "roof": kwh})


def test_a_roof_counts_only_once_it_is_known_and_while_it_is_supplied(home):
    store_curves(home, new=flat(10, FIRST, LAST), left=flat(10, FIRST, LAST))
    fed = (-NET).clip(lower=0)
    store_curves(home, "surplus", new=fed.where(since(fed, date(2025, 7, 8)), 0), left=fed)
    register(home, "supply_point,last_day\nleft,2025-07-08\n")
    result = forecast(home, day=DAY)
    assert result.surplus.tolist() == [0] * 24
    assert not result.has_surplus
