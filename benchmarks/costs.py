"""Offers against what their year then cost, and the close of a large portfolio.

    python benchmarks/costs.py offers
    python benchmarks/costs.py close [POINTS]

The offers use real data, and only what was public on each day. The close's curves are simulated.
"""

import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import portfolio_scale
from measuring import measure, real_data, scratch_home

from vispera.book.cost_terms import cost_terms, stored
from vispera.book.costs import indexed_price
from vispera.book.offer.engine import OfferRequest, price_offer
from vispera.core.home import Home
from vispera.ingestion.importing import import_paths
from vispera.market.horizon import Horizon
from vispera.market.periods import next_twelve_months
from vispera.market.tariffs import TARIFFS
from vispera.retailer.snapshot import Snapshot

COST_FILES = ("history/prices", "costs/ancillary_price", "costs/loss_factor")
OFFER_FILES = (*COST_FILES, "markets/omip_baseload", "customers/ree_initial_profiles")


def load(home: Home, names: tuple[str, ...]) -> None:
    import_paths(home, [real_data() / f"{name}.csv.gz" for name in names])


def offer_errors(snapshot: Snapshot, tariff: str, day: date) -> dict[str, float]:
    """The offer at no margin less the outcome, in EUR/MWh, split by putting the truth in, part after part.

    The customer turns out to follow REE's final profile.
    """
    days = next_twelve_months(day)
    offer = price_offer(snapshot, OfferRequest(tariff, days, 0, day, annual_kwh=100_000))
    finals = pd.read_csv(real_data() / "customers/ree_final_profiles.csv.gz", index_col=0, parse_dates=True)
    horizon, (terms, _) = Horizon(days), cost_terms(snapshot, days)
    used = finals[f"p_{tariff.lower().replace('.', '_')}"].reindex(horizon.starts).to_numpy()
    spot = stored(snapshot.view, "price_es", days).to_numpy()
    true_terms = terms[TARIFFS.index(tariff)]
    offered_terms = cost_terms(snapshot.at_noon(day), days)[0][TARIFFS.index(tariff)]

    months = days.split("month")
    true_levels = pd.Series(
        [spot[horizon.hours(month)].mean() for month in months], [m.dates()[0] for m in months]
    )
    at_true_level = snapshot.at_noon(day).price_shape.spread(true_levels.reindex(days.dates()).ffill(), days)
    with_ancillary = replace(offered_terms, ancillary=true_terms.ancillary)
    steps = {
        "level": (at_true_level, offered_terms, offer.use.mwh),
        "shape": (spot, offered_terms, offer.use.mwh),
        "ancillary": (spot, with_ancillary, offer.use.mwh),
        "K": (spot, true_terms, offer.use.mwh),
        "profile": (spot, true_terms, used),
    }
    prices = [offer.total["price_eur_mwh"]] + [
        np.average(indexed_price(market, own, 0, snapshot.cost_settings), weights=mwh)
        for market, own, mwh in steps.values()
    ]
    return {
        "offer": prices[0],
        "outcome": prices[-1],
        "error": prices[0] - prices[-1],
        **dict(zip(steps, -np.diff(prices), strict=True)),
        "ancillary, by the last 3 months": offer.price_at_recent_ancillary
        - prices[0]
        + prices[2]
        - prices[3],
    }


def offers() -> None:
    with scratch_home() as home:
        load(home, OFFER_FILES)
        for tariff in ("2.0TD", "3.0TD"):
            days = [date(2024, month, 15) for month in range(1, 7)]
            table = pd.DataFrame([offer_errors(Snapshot.of(home), tariff, day) for day in days], days)
            table.loc["mean absolute"] = table.abs().mean()
            print(f"{tariff}, EUR/MWh\n{table.round(1).to_string()}\n")


def large_home(home: Home, points: int) -> None:
    """Two years of curves. A third of the customers are indexed, and a tenth mixed."""
    load(home, COST_FILES)
    portfolio_scale.store_simulated_curves(home, points)
    kinds = ["indexed,,6,"] * 10 + ["mixed,0.16,6,200"] * 3 + ["fixed,0.17,,"] * 17
    rows = (
        f"{code},Customer {n},{TARIFFS[n % 3]},{kinds[n % len(kinds)]}"
        for n, code in enumerate(portfolio_scale.codes(points))
    )
    headings = "supply_point,name,tariff,pricing,price,fee,fixed_kwh"
    (home.root / "supply_points.csv").write_text("\n".join([headings, *rows]))


def close(points: int) -> None:
    with scratch_home() as home:
        portfolio_scale.in_new_process(large_home, home, points)
        print(f"{points:,} points, 13 months: {measure(home, 'close', '--month', '2024-12')}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["close"]:
        close(int(sys.argv[2]) if sys.argv[2:] else 20_000)
    else:
        offers()
