"""How often real prices fell inside the scenarios' 90% band, from the eve of each month of 2019 to 2025.

No forward quote is used. `--plain` fits the hourly diffusions alone, without season or slow factor.
"""

import argparse
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd
from measuring import scratch_home

from vispera.core.arrays import Floats
from vispera.core.progress import progress
from vispera.evaluation.errors import coverage, pinball
from vispera.hedging.plan.quotes import Quotes
from vispera.hedging.plan.schema import Plan
from vispera.hedging.scenarios.sources import plan_prices
from vispera.market.calendar import DAY
from vispera.market.grid import hourly_means
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import calendar_profile
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

LAST_DAY = date(2025, 12, 31)
LEVELS = np.arange(0.05, 1, 0.05)


def scenarios(store: SeriesStore, horizon: Horizon, plain: bool) -> Floats:
    prices = {"scenarios": 1000, "seasonal": not plain, "slow_factor": not plain}
    plan = Plan.model_validate(
        {"horizon": horizon.period, "as_of": horizon.period.first - DAY, "prices": prices}
    )
    view = AsOfView.for_delivery(store, horizon.period.first)
    return plan_prices(plan, horizon, view, Quotes()).draw(np.random.default_rng(0))


def targets(horizon: Horizon, prices: Floats) -> Iterator[tuple[str, Floats]]:
    """Each quantity that is judged, for rows of hourly prices."""
    months = horizon.period.split("month")
    first_month = horizon.hours(months[0])
    yield "Next month", prices[:, first_month].mean(axis=1)
    if len(months) >= 3:
        mean = prices[:, : horizon.hours(months[2]).stop].mean(axis=1)
        yield "Next three months", mean
        if months[0].first.month % 3 == 1:
            yield "Next calendar quarter", mean
    if len(months) == 12:
        yield "Next calendar year", prices.mean(axis=1)
    yield "Next week", prices[:, :168].mean(axis=1)
    peak = calendar_profile("peak", horizon)[first_month]
    yield "Peak less baseload, next month", prices[:, first_month] @ (peak / peak.sum() - 1 / len(peak))
    yield "Hours of the next month", prices[:, first_month]


def scores(store: SeriesStore, actual: pd.Series, month: Period, plain: bool) -> Iterator[dict[str, object]]:
    length = pd.DateOffset(months=12 if month.first.month == 1 else 3)
    horizon = Horizon(Period(month.first, min((month.first + length).date() - DAY, LAST_DAY)))
    simulated = targets(horizon, scenarios(store, horizon, plain))
    realised = targets(horizon, actual[horizon.starts].to_numpy()[None])
    for (name, draws), (_, outcome) in zip(simulated, realised, strict=True):
        quantiles = np.quantile(draws, LEVELS, axis=0)
        yield {
            "target": name,
            "crisis": month.first.year in (2021, 2022),
            "inside": 100 * coverage(outcome, quantiles[0], quantiles[-1]),
            "width": np.mean(quantiles[-1] - quantiles[0]),
            "pinball": pinball(outcome, dict(zip(LEVELS, quantiles, strict=True))),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plain", action="store_true")
    plain = parser.parse_args().plain
    with scratch_home(["prices"]) as home:
        store = SeriesStore(home)
        actual = hourly_means(store.read("price_es"))
        months = progress(Period(date(2019, 1, 1), LAST_DAY).split("month"), "Origins")
        rows = pd.DataFrame([row for month in months for row in scores(store, actual, month, plain)])
        by_target = rows.groupby("target", sort=False)
        apart = rows.pivot_table("inside", "target", "crisis").set_axis(["other years", "2021-22"], axis=1)
        table = by_target.agg(origins=("inside", "size"), inside=("inside", "mean")).join(apart)
        print("Percent inside the 90% band (target 85 to 95 for month and quarter); the rest in EUR/MWh")
        print(table.join(by_target[["width", "pinball"]].mean()).round(1).to_string())


if __name__ == "__main__":
    main()
