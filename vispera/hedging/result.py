"""The answer to a plan, as data."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.notices import Notice, texts
from vispera.hedging.optimisation.problem import Problem
from vispera.hedging.optimisation.risk import Summary, cvar
from vispera.hedging.plan.horizon import Horizon, Period, Split
from vispera.hedging.plan.schema import Plan
from vispera.hedging.scenarios.price_model import PriceModel

HOURLY_COLUMNS = ["timestamp", "demand_mwh", "held_mwh", "bought_mwh", "spot_mwh", "spot_price"]


@dataclass(frozen=True)
class HedgeResult:
    """Every figure is on fresh scenarios, except `in_sample`. "Unhedged" keeps the positions already held.

    `volumes` has a row for each decision, `hourly` for each hour, and `periods` for each month, or for each
    day of a horizon of up to 31 days. `by_product` holds each product's MWh in each hour. `costs` has the
    total of each scenario, `hedged` and `unhedged`. `inputs` say in words what the scenarios rest on.
    """

    plan: Plan
    summary: Summary
    unhedged: Summary
    in_sample: Summary
    coverage: float
    volumes: pd.DataFrame
    hourly: pd.DataFrame
    by_product: pd.DataFrame
    periods: pd.DataFrame
    costs: pd.DataFrame
    frontier: pd.DataFrame
    sensitivities: pd.DataFrame
    price_model: PriceModel | None
    inputs: dict[str, str]
    notices: Sequence[Notice]
    fingerprint: str
    simulated: bool

    @property
    def demand_mwh(self) -> float:
        return float(self.hourly["demand_mwh"].sum())

    @property
    def period_name(self) -> Split:
        """What a row of `periods` covers."""
        return _reporting_step(self.plan.horizon)

    @property
    def purchases(self) -> pd.DataFrame:
        """The rows of `volumes` in which something is bought."""
        return self.volumes[self.volumes["mw"] > 0]

    def to_json(self) -> str:
        plan = self.plan
        volumes = self.volumes[["product", "profile", "first_day", "last_day", "mw", "mwh", "price"]]
        document = asdict(self.summary) | {
            "coverage": self.coverage,
            "demand_mwh": self.demand_mwh,
            "currency": plan.currency,
            "first_day": plan.horizon.first,
            "last_day": plan.horizon.last,
            "as_of": plan.decision_day,
            "measure": plan.risk.measure,
            "confidence": plan.risk.confidence,
            "scenarios": len(self.costs),
            "simulated": self.simulated,
            "volumes": volumes.round({"mwh": 6}).to_dict("records"),
            "unhedged": asdict(self.unhedged),
            "in_sample": asdict(self.in_sample),
            "frontier": self.frontier[["mean_cost", "cvar", "risk", "coverage"]].to_dict("records"),
            "warnings": texts(self.notices),
        }
        return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False, default=str) + "\n"


def volume_table(problem: Problem, mw: Floats, capacity_values: Floats) -> pd.DataFrame:
    """`spot_value` is the expected spot price of the hours that the product delivers."""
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
            "spot_value": price - problem.margins.mean(axis=0) / mwh_per_mw,
            "max_mw": book.column("upper"),
            "capacity_value": capacity_values,
        }
    )


def hourly_table(problem: Problem, mw: Floats, horizon: Horizon) -> pd.DataFrame:
    """At forecast demand and mean prices. `spot_mwh` is negative where a surplus is resold."""
    book, scenarios = problem.book, problem.scenarios
    spot = scenarios.forecast - book.contracted(mw)
    columns = (
        horizon.starts,
        scenarios.forecast,
        book.held_mwh,
        book.energy @ mw,
        spot,
        scenarios.prices.mean(0),
    )
    return pd.DataFrame(dict(zip(HOURLY_COLUMNS, columns, strict=True)))


def product_table(problem: Problem, mw: Floats, horizon: Horizon) -> pd.DataFrame:
    """MWh indexed by the hour's start, with a column for each product bought."""
    book = problem.book
    products = np.array([offer.product for offer in book.offers], object)
    columns = {name: book.energy @ (mw * (products == name)) for name in dict.fromkeys(products[mw > 0])}
    return pd.DataFrame(columns, index=horizon.starts)


def period_table(problem: Problem, mw: Floats, horizon: Horizon) -> pd.DataFrame:
    """Energy, the mean spot price with its 90% band, and the risk above the mean up to each period's end."""
    each = _reporting_step(horizon.period)
    parts = horizon.period.split(each)
    edges = [horizon.hours(part).start for part in parts]

    def sums(hourly: Floats) -> Floats:
        return np.add.reduceat(hourly, edges, axis=-1)

    def risk_so_far(portfolio: Floats) -> Floats:
        running = sums(problem.hourly_costs(portfolio)).cumsum(axis=1)
        return cvar(running, problem.appetite.confidence) - running.mean(axis=0)

    book, forecast = problem.book, problem.scenarios.forecast
    contracted, demand = book.contracted(mw), sums(forecast)
    held, covered = sums(book.held_mwh.clip(0, forecast)), sums(contracted.clip(0, forecast))
    prices = sums(problem.scenarios.prices) / sums(np.ones(len(horizon)))
    return pd.DataFrame(
        {
            "period": [f"{part.first:%Y-%m}" if each == "month" else str(part) for part in parts],
            "demand_mwh": demand,
            "held_mwh": held,
            "bought_mwh": covered - held,
            "spot_mwh": demand - covered,
            "surplus_mwh": sums((contracted - forecast).clip(0)),
            "coverage": np.divide(covered, demand, out=np.full(len(parts), np.nan), where=demand > 0),
            "price": prices.mean(axis=0),
            "price_q05": np.quantile(prices, 0.05, axis=0),
            "price_q95": np.quantile(prices, 0.95, axis=0),
            "risk_hedged": risk_so_far(mw),
            "risk_unhedged": risk_so_far(np.zeros_like(mw)),
        }
    )


def _reporting_step(horizon: Period) -> Split:
    return "month" if len(horizon) > 31 else "day"
