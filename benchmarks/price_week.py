"""Days 2 to 7 from each origin of 2025: the `week` model, against the first release's forecasts fed back.

VISPERA_TEST_DATA=... python benchmarks/price_week.py [--inputs all|history|no-token|...]
"""

import argparse
from datetime import date

import pandas as pd
from price_accuracy import INPUTS, stocked_home

from vispera.prices.inputs.history import WEEK_DAYS
from vispera.prices.models.recipe import default_recipe, stored_recipe
from vispera.prices.record.backtesting import backtest

FIRST, LAST = date(2025, 1, 1), date(2025, 12, 31)
AS_RELEASED = {"model": "ensemble", "ensemble": {}, "gbm": {}, "mlp": {}}  # a stored model without newer keys

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inputs", choices=INPUTS, default="all", help="what to import, beside the prices")
    chosen = [default_recipe("week"), stored_recipe(AS_RELEASED, "the first release")]
    with stocked_home(parser.parse_args().inputs) as home:
        by_lead = backtest(home, chosen, FIRST, LAST, days=WEEK_DAYS).by_lead
    later = by_lead[by_lead["lead"] > 1].replace({"model": {"ensemble": "fed back"}})
    for measure in ("mae", "coverage_80", "coverage_90"):
        table: pd.DataFrame = later.pivot_table(index="model", columns="lead", values=measure)
        print(f"\n{measure}\n{table.assign(mean=table.mean(axis=1)).round(2)}")
    mae = later.groupby("model")["mae"].mean()
    print(f"\nThe week model errs {1 - mae['week'] / mae['fed back']:.1%} less (target 5%)")
