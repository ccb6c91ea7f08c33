"""The similar-day forecast of a whole year of Spain's hourly demand, from each 1 January of 2018 to 2025."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd
from hedging_history import series
from measuring import scratch_home

from vispera.evaluation.errors import coverage, point_errors
from vispera.hedging.demand.errors import fit_errors
from vispera.hedging.demand.similar_day import DemandHistory, forecast
from vispera.market.grid import day_grid, hourly_means
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.store.series import SeriesStore

RULES: dict[str, str | float] = {"none": 0.0, "median": "median", "mean": "mean", "minimum": "minimum"}


def scores(demand: pd.DataFrame, prices: pd.DataFrame, year: int) -> Iterator[dict[str, object]]:
    past, horizon = Period(date(year - 3, 1, 1), date(year - 1, 12, 31)), Horizon(Period.parse(year))
    history = DemandHistory(day_grid(demand, past.first, past.last), past.first)
    errors = fit_errors(
        history, pd.Series(day_grid(prices, past.first, past.last).mean(axis=1), past.dates())
    )
    actual = hourly_means(demand).reindex(horizon.starts).to_numpy()
    for name, rule in RULES.items():
        expected = forecast(history, horizon.period, rule)[horizon.day, horizon.clock]
        random = np.random.default_rng(0)
        draws = errors.draw(expected, random.normal(size=(200, len(horizon))), horizon, random)
        inside = 100 * coverage(actual, *np.quantile(draws, [0.05, 0.95], axis=0))
        yield {"growth": name, "inside 90%": inside, "price link": errors.price_correlation} | point_errors(
            actual, expected
        )


def main() -> None:
    with scratch_home(["prices"]) as home:
        demand, prices = series("actuals.csv.gz", "demand"), SeriesStore(home).read("price_es")
        rows = pd.DataFrame([row for year in range(2018, 2026) for row in scores(demand, prices, year)])
        table = rows.groupby("growth", sort=False)[["bias", "mae", "mape", "inside 90%", "price link"]].mean()
        print(table.assign(skill=1 - table["mae"] / table.loc["none", "mae"]).round(2).to_string())


if __name__ == "__main__":
    main()
