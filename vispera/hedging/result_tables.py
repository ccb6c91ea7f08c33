"""The tables of a `HedgeResult`, for the portfolio `mw`."""

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.hedging.optimisation.problem import Problem
from vispera.hedging.optimisation.risk import cvar
from vispera.market.horizon import Horizon
from vispera.market.periods import Period, Split
from vispera.market.profiles import LOAD, STANDARD_PROFILES, calendar_profile

MAX_DAYS_BY_DAY = 31  # a longer horizon is reported by month


def volume_table(problem: Problem, mw: Floats, capacity_values: Floats, forward: Floats) -> pd.DataFrame:
    """`spot_value` is the expected spot price of the product's hours, and `curve_value` their `forward`."""
    book = problem.book
    mwh_per_mw, price = book.energy.sum(axis=0), book.column("price")
    return pd.DataFrame(
        {
            "product": [offer.product for offer in book.offers],
            "profile": [offer.profile for offer in book.offers],
            "delivery": [str(offer.delivery) for offer in book.offers],
            "first_day": [offer.delivery.first for offer in book.offers],
            "last_day": [offer.delivery.last for offer in book.offers],
            "mw": mw,
            "mwh": mw * mwh_per_mw,
            "price": price,
            "cost": mw * mwh_per_mw * price,
            "spot_value": price - problem.marginal_costs.mean(axis=0) / mwh_per_mw,
            "curve_value": (book.energy.T * forward).sum(axis=1, where=book.energy.T > 0) / mwh_per_mw,
            "max_mw": book.column("max_mw"),
            "capacity_value": capacity_values,
        }
    )


def hourly_table(problem: Problem, mw: Floats, horizon: Horizon) -> pd.DataFrame:
    """At forecast demand and mean prices. `spot_mwh` is negative where a surplus is resold."""
    book, scenarios = problem.book, problem.scenarios
    return pd.DataFrame(
        {
            "timestamp": horizon.starts,
            "demand_mwh": scenarios.forecast,
            "held_mwh": book.held_mwh,
            "bought_mwh": book.energy @ mw,
            "spot_mwh": scenarios.forecast - book.contracted(mw),
            "spot_price": scenarios.prices.mean(axis=0),
        }
    )


def product_table(problem: Problem, mw: Floats, horizon: Horizon) -> pd.DataFrame:
    """MWh indexed by the hour's start, with a column for each product bought."""
    book = problem.book
    products = np.array([offer.product for offer in book.offers], object)
    bought = dict.fromkeys(products[mw > 0])
    columns = {name: book.energy @ (mw * (products == name)) for name in bought}
    return pd.DataFrame(columns, index=horizon.starts)


def period_table(problem: Problem, mw: Floats, horizon: Horizon) -> pd.DataFrame:
    """Energy, the mean spot price with its 90% band, and the risk above the mean up to each period's end."""
    each = reporting_step(horizon.period)
    parts = horizon.period.split(each)
    first_hours = [horizon.hours(part).start for part in parts]

    def sums(hourly: Floats) -> Floats:
        return np.add.reduceat(hourly, first_hours, axis=-1)

    def risk_so_far(portfolio: Floats) -> Floats:
        running = sums(problem.hourly_costs(portfolio)).cumsum(axis=1)
        return cvar(running, problem.appetite.confidence) - running.mean(axis=0)

    book, forecast = problem.book, problem.scenarios.forecast.clip(0)
    contracted, demand = book.contracted(mw), sums(forecast)
    held = sums(book.held_mwh.clip(0, forecast))
    hedged = sums(contracted.clip(0, forecast))
    prices = sums(problem.scenarios.prices) / sums(np.ones(len(horizon)))
    return pd.DataFrame(
        {
            "period": [f"{part.first:%Y-%m}" if each == "month" else str(part) for part in parts],
            "demand_mwh": demand,
            "held_mwh": held,
            "bought_mwh": hedged - held,
            "spot_mwh": demand - hedged,
            "surplus_mwh": sums((contracted - forecast).clip(0)),
            "hedged_share": np.divide(hedged, demand, out=np.full(len(parts), np.nan), where=demand > 0),
            "price": prices.mean(axis=0),
            "price_q05": np.quantile(prices, 0.05, axis=0),
            "price_q95": np.quantile(prices, 0.95, axis=0),
            "risk_hedged": risk_so_far(mw),
            "risk_unhedged": risk_so_far(np.zeros_like(mw)),
        }
    )


def curve_table(problem: Problem, forward: Floats, horizon: Horizon) -> pd.DataFrame:
    """What each profile's energy is worth in the `scenarios` and on the `curve`, where that has a price."""
    profiles = {name: calendar_profile(name, horizon) for name in STANDARD_PROFILES}
    profiles[LOAD] = problem.scenarios.forecast.clip(0)
    is_priced = ~np.isnan(forward)
    prices = np.array([problem.scenarios.prices.mean(axis=0), forward])[:, is_priced]
    rows = [
        (name, *np.average(prices, axis=1, weights=mwh[is_priced]))
        for name, mwh in profiles.items()
        if mwh[is_priced].any()
    ]
    return pd.DataFrame(rows, columns=["profile", "scenarios", "curve"])


def reporting_step(horizon: Period) -> Split:
    return "month" if len(horizon) > MAX_DAYS_BY_DAY else "day"
