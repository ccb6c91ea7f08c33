"""The default outlook on real history: its speed, its rolling-origin errors, and the thesis's form beside it.

VISPERA_TEST_DATA=... python benchmarks/outlook.py [--speed-only]
"""

import argparse
import time

import pandas as pd
from measuring import own_peak_megabytes, real_data, scratch_home

from vispera.core.home import Home
from vispera.ingestion.importing import import_paths
from vispera.outlook.backtest import GIVEN_DRIVERS, TRUE_FORECAST, OutlookBacktest, run_backtest
from vispera.outlook.curve.record import CurveRecord
from vispera.outlook.engine import price_outlook
from vispera.outlook.history.assembly import assemble
from vispera.outlook.history.stored import StoreSource
from vispera.outlook.model.file import load_model
from vispera.reports.outlook.page import outlook_page
from vispera.reports.page import publish

TARGET_SECONDS, TARGET_GAIN = 30, 0.3

EVERY_MONTH = 'extends = "default"\nbacktest = { origins = 60, every_months = 1 }\n'
GAS_UNTUNED = 'variables.gas.persistence = "fit"\n'
DRIVERS = ["demand", "renewable_generation", "nonrenewable_generation", "gas_price", "co2_price"]


def thesis_model(step: str, form: str) -> str:
    """The price as one curve of the product of five drivers. Her Gaussian is a straight line in effect."""
    drivers = "".join(f'variables.{name} = {{ depends_on = "time" }}\n' for name in DRIVERS)
    terms = f'[{{ form = "constant" }}, {{ form = "{form}", of = {DRIVERS} }}]'
    return (
        f'step = "{step}"\nmin_months = 24\nprice = "price_es"\n{drivers}variables.price_es.terms = {terms}'
    )


def backtest_model(home: Home, text: str) -> OutlookBacktest:
    file = home.root / "model.toml"
    file.write_text(text)
    model = load_model(file)
    source = StoreSource(home, model)
    history = assemble(model, source.observations())
    result = run_backtest(model, source, history, curves=CurveRecord.of(home, model))
    assert result
    return result


def speed(home: Home) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    publish(home, "outlook", outlook_page(price_outlook(home=home.root)))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = own_peak_megabytes()
    print(f"Default fit, bands, backtest and report: {wall:.1f} s ({cpu:.1f} s of CPU), peak {peak:.0f} MB")
    print(f"Target: {TARGET_SECONDS} s or less")


def accuracy(home: Home) -> None:
    default = backtest_model(home, EVERY_MONTH)
    origins = default.runs["origin"]
    print(f"\nDefault model, monthly origins from {origins.min():%Y-%m} to {origins.max():%Y-%m}")
    print(default.scores.round(2).to_string(index=False))
    print(f"Not better than the last price at: {default.horizons_without_skill} months")
    untuned = backtest_model(home, EVERY_MONTH + GAS_UNTUNED).scores
    print("\nWith the persistence of gas fitted at each origin, not set with this history in view")
    print(untuned[untuned["kind"] == TRUE_FORECAST].round(2).to_string(index=False))
    against_thesis(home, default)


def accuracy_from_the_curve(home: Home) -> None:
    scores = backtest_model(home, EVERY_MONTH + GAS_UNTUNED).scores
    print("Monthly origins, with every parameter fitted at each, the persistence of gas included")
    print(scores[scores["kind"] != GIVEN_DRIVERS].round(2).to_string(index=False))
    baseline = scores[scores["kind"] == TRUE_FORECAST]
    print(f"Mean MAE against the curve's: {baseline['mae'].mean() / baseline['curve_mae'].mean() - 1:+.1%}")


def against_thesis(home: Home, default: OutlookBacktest) -> None:
    print("\nHalf-year MAE given the drivers, on the January and July origins that both models can run")
    rows = []
    for step in ("half-year", "month"):
        for form in ("linear", "gaussian"):
            theirs = backtest_model(home, thesis_model(step, form)).runs
            both = default.runs.merge(theirs, on=["origin", "kind", "horizon"], suffixes=("", "_thesis"))
            both = both[both["kind"] == GIVEN_DRIVERS]
            errors = both[["price", "price_thesis"]].sub(both["actual"], axis=0).abs()
            for horizon, group in [*errors.groupby(both["horizon"]), ("all", errors)]:
                ours, hers = group.mean()
                rows.append((f"{form}, by {step}", horizon, len(group), ours, hers, 1 - ours / hers))
    table = pd.DataFrame(rows, columns=["thesis's form", "months", "runs", "default", "thesis", "gain"])
    print(table.round(2).to_string(index=False))
    print(f"Target: a gain of {TARGET_GAIN} or more")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speed-only", action="store_true")
    speed_only = parser.parse_args().speed_only
    with scratch_home(("prices", "actuals", "generation", "fuels", "economy")) as home:
        speed(home)
        if not speed_only:
            accuracy(home)
        import_paths(home, [real_data() / "markets" / "omip_baseload.csv.gz"])
        print("\nWith OMIP's quotes")
        speed(home)
        if not speed_only:
            accuracy_from_the_curve(home)


if __name__ == "__main__":
    main()
