"""A first `daily` in an empty home, against publishers on loopback, at the default pauses.

VISPERA_TEST_DATA=... python benchmarks/first_morning.py

The publishers serve the real history at its own resolution, and answer at once.
"""

import os
import sys
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
from measuring import MARKET_TABLES, measure, scratch_home

from vispera.market.calendar import delivery_days
from vispera.sources.publishers import PUBLISHERS
from vispera.sources.publishers.ree.esios import INDICATORS
from vispera.store.series import SeriesStore

sys.path.append(str(Path(__file__).parents[1]))
from tests.publishers import TOKEN, Publishers

DAY = date(2025, 12, 17)
FIRST = DAY - timedelta(days=731)


def serve_history(server: Publishers, store: SeriesStore) -> None:
    def by_day(name: str) -> pd.Series:
        rows = store.read(name, FIRST, DAY)
        return rows["value"].set_axis(delivery_days(rows["start"]).tolist())

    for day, prices in by_day("price_es").groupby(level=0):
        if day < DAY:
            server.omie_day(day, prices.tolist())
    for name in set(INDICATORS).intersection(store.names()):
        server.esios(name, store.read(name, FIRST, DAY).set_index("start")["value"])
    server.generation(by_day("renewable_generation").to_dict(), by_day("nonrenewable_generation").to_dict())
    server.gas(by_day("gas_price").to_dict())


if __name__ == "__main__":
    os.environ.pop("PREFECT_API_URL", None)
    with Publishers() as server, scratch_home() as home:
        with scratch_home(MARKET_TABLES) as history:
            serve_history(server, SeriesStore(history))
        os.environ |= {f"VISPERA_SOURCES__{name.upper()}__URL": server.url for name in PUBLISHERS}
        os.environ |= {"ESIOS_TOKEN": TOKEN, "no_proxy": "127.0.0.1"}
        for label in ("first daily (targets 100 ESIOS requests, 360 s)", "the same morning again"):
            server.seen.clear()
            usage = measure(home, "daily", "--day", DAY)
            requests = f"{server.asked('/indicators/')} ESIOS requests of {server.asked()}"
            print(f"{label}: {requests}, {usage}", flush=True)
