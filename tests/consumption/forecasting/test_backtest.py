from datetime import date

import pytest

from tests.consumption.builders import (
    flat,
    register,
    store_curves,
)
from vispera.consumption.forecasting.backtest import backtest_load
from vispera.core.errors import NotEnoughData
from vispera.core.notices import texts
from vispera.retailer.snapshot import Snapshot


def test_missing_readings_and_ended_contracts_are_not_errors(home):
    gappy = flat(500)
    store_curves(home, a=flat(1000), gappy=gappy.drop(gappy.index[-30:-20]), left=flat(70))
    register(home, "supply_point,last_day\nleft,2025-02-12\n")
    result = backtest_load(Snapshot.of(home), date(2025, 2, 10), date(2025, 3, 1), ["replica"])
    assert result.scores().loc["replica", "mae_kwh"] == 0
    assert result.hourly["replica"]["actual"].iloc[[0, -25, -1]].tolist() == [1570, 1000, 1500]
    assert texts(result.notices)[:2] == [
        "Only 8 of the 20 days have both a forecast and readings.",
        "The scores leave out 10 missing hourly readings, and the forecasts that go with them.",
    ]
    with pytest.raises(NotEnoughData, match="run from 2024-12-01 to 2025-02-17"):
        backtest_load(Snapshot.of(home), date(2026, 1, 1), date(2026, 1, 5))
