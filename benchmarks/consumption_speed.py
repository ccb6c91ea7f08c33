"""Tomorrow's forecast for large portfolios with two years of hours, and the import of one more day's P5D.

    VISPERA_TEST_DATA=... python benchmarks/consumption_speed.py [POINTS...] [--model M] [--keep FOLDER]

The portfolios are simulated: Lleida's 21 real curves, scaled to homes and given noise, one in ten with a
roof. They are fit for timing, and not for judging accuracy. `--keep` builds each home once, in that folder.
"""

import argparse
import shutil
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from consumption_accuracy import CASES, import_weather
from measuring import history_files, measure, real_data, scratch_home

from vispera.core.home import Home
from vispera.ingestion.importing import import_paths
from vispera.market.calendar import MADRID, clock_hours, periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.market.cups import check_letters
from vispera.store.meters import MeterStore

FIRST, LAST_STORED, LAST, DAY = date(2021, 7, 1), date(2023, 6, 27), date(2023, 6, 28), date(2023, 6, 30)
HOME_KWH, NOISE = 0.35, 0.5  # a home's mean hour, and the spread of the logarithm of each
ROOF_EVERY, ROOF_KW = 10, 2.0


def codes(points: int) -> list[str]:
    digits = (f"9999{number:012d}" for number in range(points))
    return [f"ES{each}{check_letters(each)}" for each in digits]


def simulate(shapes: pd.DataFrame, points: int, seed: int) -> np.ndarray:
    """kWh of shape (points, hours)."""
    sizes = HOME_KWH * np.random.default_rng(0).lognormal(0, 1, (points, 1))
    kwh = shapes.to_numpy().T[np.arange(points) % shapes.shape[1]] * sizes
    return (kwh * np.random.default_rng(seed).lognormal(0, NOISE, kwh.shape)).round(3)


def store(home: Home, series: str, names: list[str], hours: pd.DatetimeIndex, kwh: np.ndarray) -> None:
    rows = intervals(hours[np.tile(np.arange(len(hours)), len(names))], 60, kwh.ravel())
    rows["supply_point"] = pd.Categorical.from_codes(np.arange(len(names)).repeat(len(hours)), names)
    MeterStore(home, series).write([Reading(series, rows)])


def build(home: Home, shapes: pd.DataFrame, points: int) -> None:
    import_paths(home, history_files(["forecasts", "actuals"]))
    import_weather(home, CASES["lleida"], "noisy")
    stored = shapes.reindex(periods(FIRST, LAST_STORED, 60))
    for seed, (_, month) in enumerate(stored.groupby([stored.index.year, stored.index.month])):
        kwh = simulate(month, points, seed)
        sun = ROOF_KW * np.sin((clock_hours(month.index) - 7) * np.pi / 14).clip(0)
        net = (kwh[::ROOF_EVERY] - sun).round(3)
        kwh[::ROOF_EVERY] = net.clip(0)
        store(home, "consumption", codes(points), month.index, kwh)
        store(home, "surplus", codes(points)[::ROOF_EVERY], month.index, (-net).clip(0))


def write_p5d(folder: Path, shapes: pd.DataFrame, points: int) -> Path:
    hours = periods(LAST, LAST, 60)
    ends = (hours + timedelta(hours=1)).tz_convert(MADRID).strftime("%Y/%m/%d %H:%M")
    watt_hours = (1000 * simulate(shapes.loc[hours], points, seed=99)).round().astype(int)
    path = folder / f"P5D_9999_0000_{DAY:%Y%m%d}.0"
    with path.open("w") as file:
        for code, curve in zip(codes(points), watt_hours, strict=True):
            file.writelines(f"{code}0F;{end};1;{wh};0;\n" for end, wh in zip(ends, curve, strict=True))
    return path


def time_portfolio(folder: Path, shapes: pd.DataFrame, points: int, models: list[str]) -> None:
    built = Home.at(folder / f"consumption-{points}")
    if not built.root.exists():
        built.root.mkdir(parents=True)
        build(built, shapes, points)
    with scratch_home() as home:
        shutil.copytree(built.root, home.root, dirs_exist_ok=True)
        usage = measure(home, "import", write_p5d(home.root, shapes, points))
        print(f"{points:,} points, one more day's P5D: {usage}", flush=True)
        for model in models:
            usage = measure(
                home, "consumption", "forecast", "--day", DAY, "--holidays", "ES-CT", "--model", model
            )
            print(f"{points:,} points, forecast by {model}: {usage}", flush=True)


def lleida_shapes() -> pd.DataFrame:
    """Each postcode's hours, with a mean of 1."""
    with scratch_home() as real:
        import_paths(real, [real_data() / CASES["lleida"].curves])
        curves = MeterStore(real).hourly(FIRST, LAST)
    return curves / curves.mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("points", nargs="*", type=int, default=[2000, 20_000])
    parser.add_argument("--model", action="append", help="default: gbm")
    parser.add_argument("--keep", type=Path)
    options, shapes = parser.parse_args(), lleida_shapes()
    with TemporaryDirectory() as scratch:
        for points in options.points:
            time_portfolio(options.keep or Path(scratch), shapes, points, options.model or ["gbm"])
