"""The models of Torres Ponce (2021) and Santos Martín (2017) on real history, beside the theses' figures.

python benchmarks/theses.py [week] [study] [network] [year]
"""

import argparse
import time
from datetime import date, timedelta

import numpy as np
import pandas as pd
from measuring import MARKET_TABLES, own_peak_megabytes, real_data, scratch_home

from vispera.core.home import Home
from vispera.ingestion.importing import import_paths
from vispera.prices.forecasting.engine import load_panel
from vispera.prices.forecasting.replay import Batch, PathRequest, run_batch
from vispera.prices.models.recipe import recipes
from vispera.prices.record.backtesting import backtest
from vispera.prices.study.hourly import study_prices
from vispera.reports.prices.text import integration_text
from vispera.store.series import SeriesStore

SAMPLE_FIRST, WEEK_FIRST, SAMPLE_LAST = date(2018, 10, 25), date(2020, 12, 17), date(2020, 12, 23)
SARIMAS = ("sarima", "sarima-garch", "dwt-sarima", "dwt-sarima-garch")
SPRING_2017 = date(2017, 3, 16), date(2017, 4, 2)
YEAR_2024 = date(2024, 1, 1), date(2024, 12, 31)
THESIS_INPUTS = ("recent_prices=false", "gas=false")
# The settings of each variant, and the error of the daily mean that Santos Martín reports for it.
VARIANTS = {
    "two years": ((), 2.07),
    "six months": (("window_days=182",), 5.66),
    "one year": (("window_days=365",), 3.47),
    "three years": (("window_days=1095",), 2.42),
    "early stopping": (("training=early-stopping",), 3.42),
    "national holidays": (("regional_holidays=false",), 2.65),
}


def thesis_table(name: str) -> pd.DataFrame:
    return pd.read_csv(real_data() / "papers" / "torres-2021" / f"{name}.csv")


def week(home: Home) -> None:
    """The thesis's week: seven days from one origin, fitted on the rest of its sample."""
    panel = load_panel(home, SAMPLE_LAST + timedelta(days=1))
    actual = panel.observed[-7:]
    published = thesis_table("tables6to9_errors_by_hour").groupby("model")["mae"].mean()
    for name in SARIMAS:
        window = f"{name}.window_days={(WEEK_FIRST - SAMPLE_FIRST).days}"
        (model,) = recipes(home, [name], [window, f"{name}.refit_days=1"])[0].members
        (path,) = run_batch(Batch(panel, [PathRequest(model, WEEK_FIRST, 7, frozenset(), 0)]))
        mae = np.abs([day.prices for day in path.predictions] - actual).mean()
        target = " (target: within 0.4)" if name == "sarima" else ""
        print(f"{name}: MAE {mae:.2f}, thesis {published[name]:.2f}{target}", *path.notices)
    print(f"last week's prices: MAE {np.abs(panel.observed[-14:-7] - actual).mean():.2f}")


def study(home: Home) -> None:
    """The study of the thesis's sample: the largest difference from its tables over the 24 hours."""
    result = study_prices(SeriesStore(home), SAMPLE_FIRST, SAMPLE_LAST)
    gaps = (result.statistics - thesis_table("table1_statistics")).abs().max()
    for column, target in {"max": 0.0, "mean": 0.31, "std": 0.16}.items():
        print(f"{column}: {gaps[column]:.2f} EUR/MWh (target {target:.2f} or less)")
    published = thesis_table("table2_unit_roots_levels")
    for terms, column in {"constant": "pp_c", "trend": "pp_ct"}.items():
        ours = result.unit_roots.query(f"series == 'levels' and terms == '{terms}'")["pp"].to_numpy()
        print(f"Phillips-Perron, {terms}: {(ours / published[column] - 1).abs().max():.1%} (target 7%)")
    print(f"{integration_text(result)} (thesis: all 24 are I(1))")


def network(home: Home) -> None:
    """bayes-net on 2017-03-16 to 04-02: MAE of the daily mean. The thesis's own inputs look ahead."""
    with scratch_home(["prices", "fuels"]) as his:
        import_paths(his, sorted((real_data() / "santos-2017").glob("*.csv*")))
        table = {
            name: {
                "thesis": published,
                "his inputs": _daily_mae(his, *settings, *THESIS_INPUTS),
                "a bidder's inputs": _daily_mae(home, *settings),
            }
            for name, (settings, published) in VARIANTS.items()
        }
        print(pd.DataFrame(table).T.round(2))
        by_seed = [_daily_mae(his, f"seed={seed}", *THESIS_INPUTS) for seed in range(10)]
        print(f"His inputs, ten seeds: {min(by_seed):.2f} to {max(by_seed):.2f}")
        defaults = backtest(his, recipes(his, ["bayes-net", "ensemble"]), *SPRING_2017)
        print(f"With recent prices and gas too:\n{defaults.metrics['mae_daily_mean'].round(2)}")


def year(home: Home) -> None:
    """Day-ahead backtests of 2024."""
    runs = {name: (name, ()) for name in ("naive", *SARIMAS, "bayes-net")}
    bare = {"bayes-net without prices and gas": ("bayes-net", THESIS_INPUTS)}
    rows = {}
    for label, (name, settings) in (runs | bare).items():
        started = time.perf_counter()
        result = backtest(home, recipes(home, [name], [f"{name}.{s}" for s in settings]), *YEAR_2024)
        rows[label] = {**result.metrics.loc[name], "seconds": time.perf_counter() - started}
    columns = ["mae", "mae_daily_mean", "pinball", "coverage_80", "seconds"]
    print(pd.DataFrame(rows).T[columns].round(2).to_string())


def _daily_mae(home: Home, *settings: str) -> float:
    result = backtest(home, recipes(home, ["bayes-net"], [f"bayes-net.{s}" for s in settings]), *SPRING_2017)
    return result.metrics.loc["bayes-net", "mae_daily_mean"]


def main() -> None:
    parts = {part.__name__: part for part in (week, study, network, year)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="all by default")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {min(unknown)}")
    with scratch_home(MARKET_TABLES) as home:
        for name in chosen:
            print(f"\n{parts[name].__doc__}")
            started = time.perf_counter()
            parts[name](home)
            print(f"{time.perf_counter() - started:.0f} s")
    print(f"\nPeak memory, workers apart: {own_peak_megabytes():.0f} MB")


if __name__ == "__main__":
    main()
