"""Make the tutorial's downloads again, with the demo's simulators. None of their figures is real.

Run `python examples/tutorial/simulate.py`.
"""

import gzip
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from vispera.demo import book, customers, market
from vispera.market.calendar import day_start
from vispera.tables.writing import to_csv

DAY = date(2026, 3, 12)  # the day that the tutorial bids for
EVE, LAST_READ = DAY - timedelta(days=1), DAY - timedelta(days=2)
FIRST_DAY = DAY - timedelta(days=380)  # the position needs a year of prices and of readings
RECENT = DAY - timedelta(days=100)  # enough of the other inputs, and small
CUSTOMERS = ("simulated-factory", "simulated-mall", "simulated-cold-store")
SEED = 7


def tables() -> dict[str, pd.DataFrame]:
    """By file name: what a retailer would have on the morning of `EVE`."""
    simulated = market.simulate_market(FIRST_DAY, DAY, SEED)
    prices, forecasts, daily = simulated["prices"], simulated["forecasts"], simulated["daily"]
    prices = prices.loc[prices["timestamp"] < day_start(DAY), ["timestamp", "price_es"]]
    forecasts = forecasts[forecasts["timestamp"] >= day_start(RECENT)]
    fuels = daily.loc[daily["date"].between(RECENT, LAST_READ), ["date", "gas_price", "co2_price"]]
    curves = customers.simulate_customers(FIRST_DAY, LAST_READ, SEED)
    curves = curves.loc[curves["supply_point"].isin(CUSTOMERS), ["supply_point", "timestamp", "kwh"]]
    return {
        "simulated-prices.csv.gz": prices,
        "simulated-ree-forecasts.csv.gz": forecasts.set_index("timestamp").round().reset_index(),
        "simulated-ree-costs.csv.gz": simulated["costs"],
        "simulated-fuels.csv": fuels,
        "simulated-curves.csv.gz": curves.round({"kwh": 0}),
        "simulated-quotes.csv": book.simulate_quotes(prices, LAST_READ, SEED),
    }


def write(folder: Path) -> None:
    for name, table in tables().items():
        content = to_csv(table).encode()
        (folder / name).write_bytes(gzip.compress(content, mtime=0) if name.endswith(".gz") else content)


if __name__ == "__main__":
    write(Path(__file__).parent / "downloads")
