"""Days 2 to 7 from each origin of a year: the default forecast, and the `week` model alone.

VISPERA_TEST_DATA=... python benchmarks/price_week.py [--year 2025] [--inputs all|history|no-token|...]
"""

import argparse
from datetime import date

from price_accuracy import INPUTS, stocked_home

from vispera.prices.inputs.history import WEEK_DAYS
from vispera.prices.models.recipe import default_recipe
from vispera.prices.record.backtesting import backtest

FAR_BELOW_ZERO = -10  # EUR/MWh

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--year", type=int, default=2025)
    parser.add_argument("--inputs", choices=INPUTS, default="all", help="what to import, beside the prices")
    asked = parser.parse_args()
    year = date(asked.year, 1, 1), date(asked.year, 12, 31)
    with stocked_home(asked.inputs) as home:
        result = backtest(home, [default_recipe(), default_recipe("week")], *year, days=WEEK_DAYS)
    for measure in ("mae", "pinball", "coverage_80", "coverage_90"):
        table = result.by_lead.query("lead > 1").pivot_table(index="model", columns="lead", values=measure)
        print(f"\n{measure}\n{table.assign(mean=table.mean(axis=1)).round(2)}")
    later = result.table.query("lead > 1 and model == 'ensemble'")
    shares = (later[["q05", "actual"]] < FAR_BELOW_ZERO).mean()
    print(f"\nUnder {FAR_BELOW_ZERO}: q05 in {shares['q05']:.1%}, the price in {shares['actual']:.1%}")
    print(f"The price is under q05 in {(later['actual'] < later['q05']).mean():.1%}")
