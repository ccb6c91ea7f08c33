"""What inputs are worth to one model: REE's own noon forecasts, and series declared as a user would.

VISPERA_TEST_DATA=... python benchmarks/price_inputs.py [--model mlp] [--set KEY=VALUE] [noon|own]
"""

import argparse
from datetime import date
from pathlib import Path

import pandas as pd
from measuring import real_data
from price_accuracy import stocked_home

from vispera.core.home import Home
from vispera.evaluation.diebold_mariano import diebold_mariano
from vispera.ingestion.importing import import_paths
from vispera.prices.models.recipe import recipes
from vispera.prices.record.backtesting import backtest

NOON_DAYS = (date(2024, 1, 1), date(2024, 11, 27))  # the whole days of REE's noon forecasts
OWN_DAYS = (date(2024, 1, 1), date(2024, 12, 31))
OWN_FILES = ("neighbour_forecasts.csv.gz", "french_nuclear.csv", "portugal_actuals.csv.gz")
PUBLIC_BY_NOON = """
[series]
fr_load_forecast = {unit = "MW", public = "D-1 10:00"}
fr_nuclear_generation = {unit = "MW", public = "D+1 08:00", step = "day"}
pt_hydro = {unit = "MW", public = "D+1 08:00"}
"""
# These really come at 18:00. Declared as public by noon, they stand in for a bought forecast.
AS_IF_BOUGHT = """
fr_wind_forecast = {unit = "MW", public = "D-1 10:00"}
pt_wind_forecast = {unit = "MW", public = "D-1 10:00"}
"""


def daily_errors(home: Home, days: tuple[date, date], asked: argparse.Namespace) -> pd.Series:
    return backtest(home, recipes(home, [asked.model], asked.set), *days).scores[asked.model].daily_mae


def compare(label: str, errors: pd.Series, before: pd.Series) -> None:
    test = diebold_mariano(errors, before)
    print(
        f"{label}: MAE {errors.mean():.2f} against {before.mean():.2f}, Diebold-Mariano {test.statistic:.1f}"
    )


def noon_forecasts(folder: Path) -> Path:
    """The history's solar forecast includes solar thermal, so REE's two are added up."""
    table = pd.read_csv(real_data() / "markets/forecasts_esios_2024.csv.gz")
    table["solar_forecast"] += table.pop("solar_thermal_forecast")
    table["wind_solar_forecast"] = table["wind_forecast"] + table["solar_forecast"]
    table.to_csv(folder / "noon.csv", index=False)
    return folder / "noon.csv"


def noon(asked: argparse.Namespace) -> None:
    with stocked_home("all") as home:
        before = daily_errors(home, NOON_DAYS, asked)
        import_paths(home, [noon_forecasts(home.root)])
        compare("REE's noon forecasts in place of ENTSO-E's", daily_errors(home, NOON_DAYS, asked), before)


def own(asked: argparse.Namespace) -> None:
    trials = {"Own series": PUBLIC_BY_NOON, "With the neighbours' wind": PUBLIC_BY_NOON + AS_IF_BOUGHT}
    with stocked_home("all") as home:
        before = daily_errors(home, OWN_DAYS, asked)
        for label, settings in trials.items():
            home.settings_file.write_text(settings)
            import_paths(home, [real_data() / "markets" / name for name in OWN_FILES])
            compare(label, daily_errors(home, OWN_DAYS, asked), before)


if __name__ == "__main__":
    parts = {"noon": noon, "own": own}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="noon or own; both by default")
    parser.add_argument("--model", default="ensemble")
    parser.add_argument("--set", action="append", default=[], help="as for `vispera backtest`")
    arguments = parser.parse_args()
    for part in arguments.parts or parts:
        parts[part](arguments)
