"""The consumption models on real load: Lleida's postcodes, and the buildings of Cambridge.

    VISPERA_TEST_DATA=... python benchmarks/consumption_accuracy.py [lleida] [cambridge] [--model M]...

With `--starts`, a portfolio has readings only from each of many days, and is scored on its weeks 5 to 12.

No weather here is a forecast. `noisy` stands in for one: the observed extremes, each with seeded normal noise
of 1.5 °C. `observed` uses the day's own temperatures, which flatters a model.
"""

import argparse
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from measuring import real_data, scratch_home

from vispera.consumption.forecasting.backtest import backtest_load
from vispera.core.home import Home
from vispera.core.parallel import on_all_cores
from vispera.evaluation.errors import mae_pct
from vispera.ingestion.importing import import_paths
from vispera.market.calendar import delivery_days
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot

NOISE_CELSIUS = 1.5
WEATHERS = ("noisy", "observed", "none")
START_EVERY_DAYS = 41  # so that starts fall on every weekday and all over the month


@dataclass(frozen=True)
class Case:
    curves: str
    weather: str
    holidays: str
    first: date
    last: date
    lags: tuple[int, ...]
    first_start: date


CASES = {
    "lleida": Case(
        "customers/lleida_postcodes.csv.gz",
        "customers/lleida_weather.csv",
        "ES-CT",
        date(2022, 7, 1),
        date(2023, 6, 30),
        lags=(2, 7),
        first_start=date(2021, 8, 1),
    ),
    "cambridge": Case(
        "history/meter_curves.csv.gz",
        "customers/cambridge_weather.csv",
        "GB-ENG",
        date(2023, 1, 1),
        date(2023, 12, 31),
        lags=(2,),
        first_start=date(2022, 2, 10),
    ),
}


def import_weather(home: Home, case: Case, kind: str) -> None:
    if kind == "none":
        return
    table = pd.read_csv(real_data() / case.weather)
    if kind == "noisy":
        noise = np.random.default_rng(0).normal(0, NOISE_CELSIUS, (len(table), 2))
        table[["tmax_forecast", "tmin_forecast"]] = (table[["tmax", "tmin"]] + noise).round(1)
    table.to_csv(home.root / "weather.csv", index=False)
    import_paths(home, [home.root / "weather.csv"])


def report(name: str, weather: str, options: argparse.Namespace) -> None:
    case = CASES[name]
    with scratch_home(["forecasts", "actuals"] if options.national else []) as home:
        import_paths(home, [real_data() / case.curves])
        import_weather(home, case, weather)
        for lag_days in options.lag or case.lags:
            settings = ConsumptionSettings(holidays=case.holidays, lag_days=lag_days)
            result = backtest_load(
                Snapshot.of(home, settings), case.first, case.last, options.model or ["gbm"], on_all_cores
            )
            print(f"\n{name}, weather {weather}, readings {lag_days} days old")
            print(result.scores().round(2).to_string(), flush=True)


def report_starts(name: str, weather: str, options: argparse.Namespace) -> None:
    case, by_start = CASES[name], {}
    curves = pd.read_csv(real_data() / case.curves)
    settings = ConsumptionSettings(holidays=case.holidays, lag_days=(options.lag or case.lags)[0])
    for start in pd.date_range(case.first_start, case.last - timedelta(83), freq=f"{START_EVERY_DAYS}D").date:
        first, last = start + timedelta(weeks=4), start + timedelta(83)
        with scratch_home(["forecasts", "actuals"] if options.national else []) as home:
            days = delivery_days(pd.to_datetime(curves["timestamp"]))
            kept = curves[(days >= np.datetime64(start)) & (days <= np.datetime64(last))]
            kept.to_csv(home.root / "curves.csv", index=False)
            import_paths(home, [home.root / "curves.csv"])
            import_weather(home, case, weather)
            result = backtest_load(Snapshot.of(home, settings), first, last, options.model or ["gbm"])
        for model, hours in result.hourly.items():
            is_early = delivery_days(hours.index) < np.datetime64(start + timedelta(weeks=8))
            by_start[model, start] = {
                "weeks 5 to 8": mae_pct(hours["actual"][is_early], hours["forecast"][is_early]),
                "weeks 9 to 12": mae_pct(hours["actual"][~is_early], hours["forecast"][~is_early]),
                "in the 80% band": result.scores().loc[model, "band_80_pct"],
            }
    table = pd.DataFrame(by_start).T
    print(
        f"\n{name}, weather {weather}\n{table.round(2)}\n{table.groupby(level=0).mean().round(2)}", flush=True
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--model", action="append", help="default: gbm")
    parser.add_argument("--weather", action="append", choices=WEATHERS, help="default: each")
    parser.add_argument("--lag", action="append", type=int, help="default: 2, and for Lleida 7 too")
    parser.add_argument("--national", action="store_true", help="also load REE's demand and its forecast")
    parser.add_argument("--starts", action="store_true", help="score short histories instead")
    options = parser.parse_args()
    for name in options.cases:
        for weather in options.weather or WEATHERS:
            (report_starts if options.starts else report)(name, weather, options)
