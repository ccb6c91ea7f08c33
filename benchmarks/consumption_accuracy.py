"""The consumption models on the 18 Cambridge buildings in 2023.

    VISPERA_TEST_DATA=... python benchmarks/consumption_accuracy.py [MODEL...]

No imbalance prices of 2023 are at hand, so 2025's day-ahead and imbalance prices are moved back 728 days:
the costs show the order of magnitude, and are not what these buildings would have paid.
"""

import sys
from datetime import date, timedelta

import pandas as pd
from measuring import scratch_home

from vispera.consumption.bidding.costs import imbalance_costs
from vispera.consumption.bidding.settlement import PRICES
from vispera.consumption.forecasting.backtest import backtest_load
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.home import Home
from vispera.core.parallel import on_all_cores
from vispera.market.readings import Reading
from vispera.store.series import SeriesStore


def move_prices_back(source: Home, target: Home) -> None:
    for name in PRICES.values():
        rows = SeriesStore(source).read(name, date(2025, 1, 1), date(2025, 12, 31))
        SeriesStore(target).write([Reading(name, rows.assign(start=rows["start"] - timedelta(days=728)))])


if __name__ == "__main__":
    with (
        scratch_home(["prices", "imbalance"]) as market,
        scratch_home(["meter_curves", "forecasts", "actuals"]) as home,
    ):
        move_prices_back(market, home)
        settings = ConsumptionSettings(holidays="GB-ENG")
        result = backtest_load(
            home, settings, date(2023, 1, 1), date(2023, 12, 31), sys.argv[1:], on_all_cores
        )
        costs = imbalance_costs(home, result)
    print(
        *result.notices, *costs.notices, result.scores().join(costs.scores()).round(2).to_string(), sep="\n"
    )
    print(pd.DataFrame({model: result.monthly[model]["mae_pct"] for model in result.hourly}).round(2))
    print("Targets for mae_pct: gbm at most 4.1, aiming for 3.5; replica 6.56.")
