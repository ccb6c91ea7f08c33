"""The time from a plan file to its whole result: scenarios, optimum, frontier and sensitivities."""

import time
from pathlib import Path

import pandas as pd
from hedging_history import series
from measuring import own_peak_megabytes, scratch_home

from vispera.core.home import Home
from vispera.hedging.engine import optimise_hedge
from vispera.retailer.snapshot import Snapshot
from vispera.tables.writing import write_csv

EXAMPLES = Path(__file__).parents[1] / "examples"
YEAR = """
horizon = "2026"
as_of = 2025-12-19
demand = { history = "load.csv", errors = true, sale_price = 80 }
risk = { weight = 0.5 }
products = [
    { name = "Year", lot_mw = 1 },
    { name = "Quarter", each = "quarter", lot_mw = 1 },
    { name = "Month", delivery = "2026-01/2026-06", each = "month", lot_mw = 1 },
    { name = "Peak year", profile = "peak", price = 54, lot_mw = 1 },
    { name = "Peak", profile = "peak", delivery = "2026-Q1", price = 64, lot_mw = 1 },
    { name = "Peak", profile = "peak", delivery = "2026-Q2", price = 24, lot_mw = 1 },
    { name = "Peak", profile = "peak", delivery = "2026-Q3", price = 55, lot_mw = 1 },
    { name = "Peak", profile = "peak", delivery = "2026-Q4", price = 74, lot_mw = 1 },
    { name = "Solar year", profile = "solar", price = 37, max_mw = 10, lot_mw = 1 },
    { name = "Solar summer", profile = "solar", delivery = "2026-Q2/2026-Q3", price = 28, max_mw = 10 },
    { name = "Shaped", profile = "demand", price = 64, max_mw = 10 },
    { name = "Shaped", profile = "demand", delivery = "2026-Q1", price = 66, max_mw = 10 },
]
[prices]
scenarios = 2000
premium = 3
[prices.quotes]
2026 = 60.9
2026-Q1 = 62.5
2026-Q2 = 39.0
2026-Q3 = 69.0
2026-Q4 = 73.0
2026-01 = 74.0
2026-02 = 68.0
2026-03 = 46.0
2026-04 = 33.0
2026-05 = 34.0
2026-06 = 50.2
"""


def timed(name: str, plan: Path, home: Home, target: str) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    result = optimise_hedge(plan, Snapshot.of(home))
    print(
        f"{name}: {len(result.hourly):,} hours, {len(result.costs):,} scenarios, "
        f"{len(result.volumes)} volumes in {time.perf_counter() - wall:.2f} s "
        f"({time.process_time() - cpu:.2f} s of CPU), "
        f"peak memory {own_peak_megabytes():,.0f} MB (target {target})"
    )
    print(f"  mean cost {result.summary.mean_cost:,.0f}, objective {result.summary.objective:,.0f}")
    for notice in result.notices:
        print(f"  {notice}")


def main() -> None:
    with scratch_home(["prices"]) as home:
        timed("The thesis's week", EXAMPLES / "quito-2007.toml", home, "2 s")
        national = series("actuals.csv.gz", "demand").tail(4 * 8760)
        write_csv(
            pd.DataFrame({"timestamp": national["start"], "kw": national["value"]}), home.root / "load.csv"
        )
        (plan := home.root / "year.toml").write_text(YEAR)
        timed("A year with lots and random demand", plan, home, "30 s and 2,000 MB")


if __name__ == "__main__":
    main()
