"""The open benchmark of Lago, Marcjasz, De Schutter and Weron (2021), through the default ensemble.

VISPERA_TEST_DATA=... python benchmarks/lago.py [--refit-days N] [MARKET...]

Nothing is tuned for these markets, and the models keep Spain's holidays.
"""

import argparse

import numpy as np
import pandas as pd
from measuring import real_data, scratch_home

from vispera.core.arrays import Floats
from vispera.evaluation.diebold_mariano import diebold_mariano
from vispera.market.calendar import days_between
from vispera.market.catalogue.own_series import Declaration
from vispera.market.grid import day_grid
from vispera.prices.forecasting.engine import forecast_each
from vispera.prices.inputs.panel import Panel
from vispera.prices.models.recipe import recipes

OTHER = "other_forecast"  # a zone's load or a country's generation: it enters as a user's own series
MARKETS = {  # the inputs that each of the two exogenous columns gives
    "NP": (["demand_forecast"], ["wind_forecast", "wind_solar_forecast"]),
    "PJM": (["demand_forecast"], [OTHER]),
    "BE": ([OTHER], ["demand_forecast"]),
    "FR": ([OTHER], ["demand_forecast"]),
}
PUBLISHED = ("LEAR Ensemble", "DNN Ensemble")


def read(name: str) -> pd.DataFrame:
    return pd.read_csv(real_data() / f"lago/{name}.csv.gz", index_col=0, parse_dates=True)


def by_day(hourly: pd.Series) -> Floats:
    return hourly.to_numpy(float, copy=True).reshape(-1, 24)


def panel_of(market: str) -> Panel:
    """Built directly: the store would hide prices beyond Spain's limits, and knows 23-hour days."""
    table = read(market)
    inputs = {}
    for column, names in zip(("exogenous_1", "exogenous_2"), MARKETS[market], strict=True):
        inputs |= dict.fromkeys(names, by_day(table[column]))
    prices = by_day(table["price"])[:-1]  # a panel ends on the eve of its last origin
    own = {OTHER: Declaration(unit="MW", public="D-1 10:00").series(OTHER)} if OTHER in inputs else {}
    no_quarter_hours = np.full((*prices.shape, 4), np.nan)
    return Panel(table.index[0].date(), prices, prices, no_quarter_hours, inputs, own=own)


def run(market: str, overrides: list[str]) -> None:
    published = read(f"{market}_forecasts")
    first, last = published.index[0].date(), published.index[-1].date()
    with scratch_home() as home:
        chosen = recipes(home, ["ensemble"], overrides)
        (result,) = forecast_each(home, panel_of(market), chosen, days_between(first, last))
    rows = result.table.rename(columns={"timestamp": "start", "forecast": "value"}).assign(minutes=60)
    actual = by_day(published["Real price"])
    ours = np.abs(day_grid(rows, first, last) - actual).mean(axis=1)
    print(f"{market}, {first} to {last}: MAE {ours.mean():.3f}")
    for name in PUBLISHED:
        theirs = np.abs(by_day(published[name]) - actual).mean(axis=1)
        test = diebold_mariano(ours, theirs)
        print(f"  {name} {theirs.mean():.3f}: Diebold-Mariano {test.statistic:.1f}, p = {test.p_value:.2g}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("markets", nargs="*", help=f"some of {', '.join(MARKETS)}; all by default")
    parser.add_argument("--refit-days", type=int, help="refit gbm and mlp this seldom, and lear weekly")
    asked = parser.parse_args()
    seldom = [f"gbm.refit_days={asked.refit_days}", f"mlp.refit_days={asked.refit_days}", "lear.refit_days=7"]
    for market_name in asked.markets or MARKETS:
        run(market_name, seldom if asked.refit_days else [])
