"""The realised cost of the optimised hedge, beside all-spot and fixed hedge ratios, at real baseload quotes.

The retailer's load is a thousandth of Spain's. Each decision sees only what was known on its day.
"""

from datetime import date

import numpy as np
import pandas as pd
from hedging_history import series
from measuring import real_data, scratch_home

from vispera.core.home import Home
from vispera.hedging.case import prepare
from vispera.hedging.optimisation.optimiser import Optimiser
from vispera.hedging.plan.quotes import plan_quotes
from vispera.hedging.plan.schema import Plan
from vispera.hedging.plan.tables import read_quotes
from vispera.market.calendar import DAY
from vispera.market.grid import hourly_means
from vispera.market.periods import Period
from vispera.store.series import SeriesStore
from vispera.tables.writing import write_csv

QUOTES = real_data() / "history" / "baseload_forwards.csv"
GROUPS = {
    "Months": Period.parse("2024-01/2024-11").split("month"),
    "Quarters": Period.parse("2024").split("quarter"),
    "Year": [Period.parse("2025")],
}
NOTICE = 14 * DAY  # a decision is taken on the last trading day at least this long before delivery
RATIOS = {"All spot": 0.0, "50%": 0.5, "80%": 0.8, "100%": 1.0}


def make_plan(home: Home, delivery: Period, as_of: date) -> Plan:
    """Every baseload product quoted that day within the delivery is on offer, in lots of 1 MW."""
    settings = {
        "horizon": delivery,
        "as_of": as_of,
        "demand": {"history": home.root / "load.csv", "errors": True},
        "prices": {"quotes_file": QUOTES, "scenarios": 1000},
    }
    quotes = plan_quotes(Plan.model_validate(settings)).prices
    products = [{"delivery": period, "lot_mw": 1} for period in quotes if delivery.covers(period)]
    sold_at_cost = {"demand": settings["demand"] | {"sale_price": quotes[delivery]}}  # type: ignore[operator]
    return Plan.model_validate(settings | sold_at_cost | {"products": products})


def realised(plan: Plan, home: Home, spot: pd.Series, load: pd.Series) -> dict[str, float]:
    """EUR for each MWh that the customers used, under each strategy."""
    case = prepare(plan, home)
    book, best = case.choosing.book, Optimiser(case.choosing).solve(1)
    assert best
    prices, used = spot[case.horizon.starts].to_numpy(), load[case.horizon.starts].to_numpy()
    whole = np.array([offer.delivery == plan.horizon for offer in book.offers])
    fixed = {name: whole * ratio * case.demand.forecast.mean() for name, ratio in RATIOS.items()}
    costs = {
        name: (prices @ (used - book.contracted(mw)) + book.certain_cost(mw).sum()) / used.sum()
        for name, mw in (fixed | {"Optimised": best.mw}).items()
    }
    ratio = book.contracted(best.mw).sum() / case.demand.forecast.sum()
    return {"Quote": book.column("price")[whole][0]} | costs | {"its ratio": ratio}


def main() -> None:
    with scratch_home(["prices"]) as home:
        spot = hourly_means(SeriesStore(home).read("price_es"))
        national = hourly_means(series("actuals.csv.gz", "demand"))["2020":] / 1000
        write_csv(national.rename_axis("timestamp").reset_index(name="mw"), home.root / "load.csv")
        load = national.reindex(spot.index)
        load = load.fillna(load.shift(168))  # each 31 December is missing
        trading_days = {traded for traded, *_ in read_quotes(QUOTES) if traded}
        for name, deliveries in GROUPS.items():
            rows = {}
            for delivery in deliveries:
                as_of = max(day for day in trading_days if day <= delivery.first - NOTICE)
                rows[str(delivery)] = realised(make_plan(home, delivery, as_of), home, spot, load)
            table = pd.DataFrame(rows).T
            surprise = table[[*RATIOS, "Optimised"]].sub(table["Quote"], axis=0)
            summary = {
                "mean": table.mean(),
                "worst over quote": surprise.max(),
                "sd over quote": surprise.std(),
            }
            table = pd.concat([table, pd.DataFrame(summary).T]).round(2)
            print(f"\n{name}, EUR/MWh\n{table.to_string(na_rep='')}")


if __name__ == "__main__":
    main()
