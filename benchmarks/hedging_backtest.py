"""What the optimised hedge cost, beside all-spot and fixed ratios, at OMIP's quotes of 2019 to 2025.

The retailer's load is a thousandth of Spain's. Each decision sees only what was known at noon on its day.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from hedging_history import series
from measuring import real_data, scratch_home

from vispera.core.arrays import Floats
from vispera.core.home import Home
from vispera.core.progress import progress
from vispera.hedging.case import HedgeCase, prepare
from vispera.hedging.optimisation.optimiser import Optimiser
from vispera.hedging.optimisation.problem import Problem
from vispera.hedging.plan.quotes import plan_quotes
from vispera.hedging.plan.schema import Plan
from vispera.ingestion.importing import import_paths
from vispera.market.calendar import DAY
from vispera.market.grid import hourly_means
from vispera.market.periods import Period, Split
from vispera.retailer.snapshot import Snapshot
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView
from vispera.tables.writing import write_csv

YEARS = Period.parse("2019/2025")
LENGTHS: tuple[Split, ...] = ("month", "quarter", "year")
NOTICE = 14 * DAY  # from the decision to the first day of delivery
SPREAD_EUR_MWH = 0.5  # paid over the settlement price on every purchase: half a bid-ask spread, and fees
SCENARIOS = 1000
HOURS_A_WEEK = 168
CRISIS_YEARS = (2021, 2022)
RATIOS = {"All spot": 0.0, "50%": 0.5, "80%": 0.8, "100%": 1.0}
OPTIMISED = ("Optimised", "Optimised, random demand")


def make_plan(home: Home, delivery: Period, load_file: Path) -> Plan:
    """Every baseload product quoted within the delivery is on offer. Customers pay the delivery's quote."""
    keys = {"horizon": delivery, "as_of": delivery.first - NOTICE, "from_home": True}
    view = AsOfView.for_delivery(SeriesStore(home), delivery.first - NOTICE + DAY)
    quotes = plan_quotes(Plan.model_validate(keys), view).prices
    products = [
        {"delivery": period, "price": price + SPREAD_EUR_MWH}
        for period, price in quotes.items()
        if delivery.covers(period)
    ]
    demand = {"history": load_file, "errors": True, "sale_price": quotes[delivery]}
    return Plan.model_validate(
        keys | {"demand": demand, "prices": {"scenarios": SCENARIOS}, "products": products}
    )


def strategies(case: HedgeCase) -> dict[str, Floats]:
    """The MW of each product. A fixed ratio buys the whole delivery; the default takes demand as certain."""
    problem, forecast = case.choosing, case.demand.forecast
    is_whole = np.array([offer.delivery == case.plan.horizon for offer in problem.book.offers])
    fixed = {name: is_whole * ratio * forecast.mean() for name, ratio in RATIOS.items()}
    certain = replace(problem.scenarios, demand=np.broadcast_to(forecast, problem.scenarios.prices.shape))
    problems = replace(problem, scenarios=certain), problem
    return fixed | dict(zip(OPTIMISED, map(_safest, problems), strict=True))


def _safest(problem: Problem) -> Floats:
    best = Optimiser(problem).solve(weight=1)
    assert best  # these plans have no budget
    return best.mw


def realised(case: HedgeCase, spot: pd.Series, load: pd.Series) -> list[dict[str, object]]:
    """A row for each strategy. `cost` is in EUR for each MWh that the customers used."""
    book, delivery = case.choosing.book, case.plan.horizon
    prices, used = spot[case.horizon.starts].to_numpy(), load[case.horizon.starts].to_numpy()
    rows: list[dict[str, object]] = []
    for name, mw in strategies(case).items():
        contracted = book.contracted(mw)
        cost = (prices @ (used - contracted) + book.certain_cost(mw).sum()) / used.sum()
        rows.append(
            {
                "first_day": delivery.first,
                "strategy": name,
                "cost": cost,
                "over_quote": cost - case.quotes.prices[delivery],
                "ratio": contracted.sum() / case.demand.forecast.sum(),
            }
        )
    return rows


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    by_delivery = rows.pivot(index="first_day", columns="strategy")
    cost, over_quote = by_delivery["cost"], by_delivery["over_quote"]
    is_calm = [day.year not in CRISIS_YEARS for day in cost.index]
    beyond_full = cost.sub(cost["100%"], axis=0)
    figures = {
        "Mean cost": cost.mean(),
        "Mean cost less that of 100%": beyond_full.mean(),
        "  its standard error": beyond_full.sem(),
        "Worst over the quote": over_quote.max(),
        "Standard deviation over the quote": over_quote.std(),
        "  without 2021 and 2022": over_quote[is_calm].std(),
        "Bought, % of the forecast": 100 * by_delivery["ratio"].mean(),
    }
    return pd.DataFrame(figures).T[[*RATIOS, *OPTIMISED]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", choices=LENGTHS, action="append", help="only deliveries of this length")
    lengths = parser.parse_args().each or LENGTHS
    with scratch_home(["prices"]) as home:
        import_paths(home, [real_data() / "markets" / "omip_baseload.csv.gz"])
        spot = hourly_means(SeriesStore(home).read("price_es"))
        national = hourly_means(series("actuals.csv.gz", "demand")) / 1000
        load_file = write_csv(
            national.rename_axis("timestamp").reset_index(name="mw"), home.root / "load.csv"
        )
        load = national.reindex(spot.index)
        load = load.fillna(load.shift(HOURS_A_WEEK))  # each 31 December is missing
        for length in lengths:
            deliveries, rows = YEARS.split(length), []
            for delivery in progress(deliveries, f"Each {length}"):
                rows += realised(prepare(make_plan(home, delivery, load_file), Snapshot.of(home)), spot, load)
            print(f"\n{len(deliveries)} {length}s, in EUR/MWh, paying {SPREAD_EUR_MWH} over each quote")
            print(summary(pd.DataFrame(rows)).round(2).to_string(), flush=True)


if __name__ == "__main__":
    main()
