"""A year of bids at the least-cost quantile against plain ones, and against following the record's advice.

    VISPERA_TEST_DATA=... python benchmarks/bid_quantile.py [MODEL]

Imbalance prices are at hand only for 2025, so that year's prices are moved back by whole weeks. They are then
unrelated to the customers' errors, which real ones are not. Energies are hourly, at the meters.
"""

import sys
from datetime import date, timedelta

import pandas as pd
from measuring import real_data, scratch_home

from vispera.bidding.scoring import WINDOW_DAYS, QuantileGain
from vispera.bidding.settlement import PRICES, imbalance_costs
from vispera.consumption.forecasting.backtest import backtest_load
from vispera.core.home import Home
from vispera.core.parallel import on_all_cores
from vispera.ingestion.importing import import_paths
from vispera.market.calendar import delivery_days
from vispera.market.catalogue.readings import Reading
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot
from vispera.store.series import SeriesStore

PORTFOLIOS = {
    "Lleida": ("customers/lleida_postcodes.csv.gz", "ES-CT", 2022),
    "Cambridge": ("history/meter_curves.csv.gz", "GB-ENG", 2023),
}
PRICE_YEAR = 2025
SCORED_AFTER = timedelta(days=7)  # when a day's readings are taken to be in


def daily_costs(market: Home, curves: str, holidays: str, year: int, model: str) -> pd.DataFrame:
    with scratch_home() as home:
        import_paths(home, [real_data() / curves])
        shift = timedelta(weeks=52 * (PRICE_YEAR - year))
        for name in PRICES.values():
            rows = SeriesStore(market).read(name, date(PRICE_YEAR, 1, 1), date(PRICE_YEAR, 12, 31))
            SeriesStore(home).write(
                [Reading(name, rows.assign(start=(rows["start"] - shift).dt.as_unit("s")))]
            )
        first, last = date(year, 1, 1), date(year, 12, 31)
        backtest = backtest_load(
            Snapshot.of(home, ConsumptionSettings(holidays=holidays)), first, last, [model], on_all_cores
        )
        hours = imbalance_costs(Snapshot.of(home), backtest).hourly[model].dropna()
    days = hours.groupby(delivery_days(hours.index)).sum()
    return days.rename(columns={"extra_eur": "plain", "least_cost_extra_eur": "quantile"})


def following_advice(days: pd.DataFrame) -> pd.Series:
    """Whether each day bids the quantile, for a user who changes the setting whenever the page says so."""
    is_on, choices = False, []
    for day in days.index:
        record = days.loc[day - timedelta(days=WINDOW_DAYS - 1) : day - SCORED_AFTER]
        gain = QuantileGain.between(record["plain"], record["quantile"])
        is_on = gain.is_shown or (is_on and not gain.is_loss)
        choices.append(is_on)
    return pd.Series(choices, days.index)


if __name__ == "__main__":
    with scratch_home(["prices", "imbalance"]) as market:
        for title, (curves, holidays, year) in PORTFOLIOS.items():
            days = daily_costs(market, curves, holidays, year, sys.argv[1] if sys.argv[1:] else "gbm")
            is_on = following_advice(days)
            costs = days[["plain", "quantile"]].assign(advised=days["quantile"].where(is_on, days["plain"]))
            months = costs.groupby(costs.index.month).sum()
            gain = QuantileGain.between(days["plain"], days["quantile"])
            print(f"{title}, {year}: {len(days)} days, {days['actual'].sum() / 1000:,.0f} MWh")
            print("  EUR:", ", ".join(f"{name} {eur:,.0f}" for name, eur in costs.sum().items()))
            dearer = (months["quantile"] > months["plain"]).sum()
            print(f"  The quantile is dearer in {dearer} of {len(months)} months.")
            print(f"  p = {gain.p_value:.3f} for a gain; advised on {is_on.sum()} days.", flush=True)
