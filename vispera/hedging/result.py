"""The answer to a plan, as data."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import pandas as pd

from vispera.core.notices import Notice, texts
from vispera.hedging.demand.sources import Demand
from vispera.hedging.optimisation.risk import Summary
from vispera.hedging.plan.schema import Plan
from vispera.hedging.result_tables import reporting_step
from vispera.hedging.scenarios.spot_model import SpotModel
from vispera.market.periods import Period, Split


@dataclass(frozen=True)
class HedgeResult:
    """Every figure is on fresh scenarios, except `in_sample`. "Unhedged" keeps the positions already held.

    Attributes:
        plan: With what it took from the home.
        summary: The cost with the purchases.
        unhedged: The cost without them.
        in_sample: The cost with them, on the scenarios that they were chosen on.
        hedged_share: The share of the energy at risk that contracts serve, hour by hour.
        volumes: A row for each decision.
        hourly: A row for each hour.
        by_product: Each product's MWh in each hour.
        periods: A row for each month, or for each day of a horizon of up to 31 days.
        costs: The total of each scenario, `hedged` and `unhedged`.
        spot_price: The expected mean of the days to come.
        worst_spot_prices: That mean in the costliest scenarios of each column of `costs`.
        demand: The energy at risk, and the whole of which it is part.
        frontier: Portfolios from the cheapest to the safest.
        sensitivities: A row for each changed assumption.
        largest_customer_mwh: The energy at risk that goes if the largest customer leaves.
        against_curve: Each profile's price in the scenarios and on the home's forward curve.
        price_model: None if the plan gave the scenarios.
        inputs: In words, what the scenarios rest on.
        taken: In words, what came from the home.
        notices: The doubts.
        fingerprint: Of all the inputs.
        simulated: Whether the home's market is.
    """

    plan: Plan
    summary: Summary
    unhedged: Summary
    in_sample: Summary
    hedged_share: float
    volumes: pd.DataFrame
    hourly: pd.DataFrame
    by_product: pd.DataFrame
    periods: pd.DataFrame
    costs: pd.DataFrame
    spot_price: float
    worst_spot_prices: dict[str, float]
    demand: Demand
    frontier: pd.DataFrame
    sensitivities: pd.DataFrame
    largest_customer_mwh: float
    against_curve: pd.DataFrame
    price_model: SpotModel | None
    inputs: dict[str, str]
    taken: Sequence[str]
    notices: Sequence[Notice]
    fingerprint: str
    simulated: bool

    @property
    def demand_mwh(self) -> float:
        """The energy at risk."""
        return float(self.hourly["demand_mwh"].sum())

    @property
    def period_name(self) -> Split:
        """What a row of `periods` covers."""
        return reporting_step(self.plan.horizon)

    @property
    def purchases(self) -> pd.DataFrame:
        """The rows of `volumes` in which something is bought."""
        return self.volumes[self.volumes["mw"] > 0]

    @property
    def months_not_on_offer(self) -> list[Period]:
        """The months to come, or their rest, in which no product delivers."""
        deliveries = list(map(Period, self.volumes["first_day"], self.volumes["last_day"]))
        return [
            month for month in self.plan.remaining.split("month") if not any(map(month.overlaps, deliveries))
        ]

    def to_json(self) -> str:
        plan = self.plan
        volumes = self.volumes[
            ["product", "profile", "first_day", "last_day", "mw", "mwh", "price", "reason"]
        ]
        frontier = with_output_names(self.frontier[["mean_cost", "cvar", "risk", "hedged_share"]])
        document = asdict(self.summary) | {
            "coverage": self.hedged_share,
            "demand_mwh": self.demand_mwh,
            "exposed_mwh": self.demand_mwh,
            "unstated_mwh": float(self.demand.unstated.sum()),
            "total_demand_mwh": float(self.demand.total.sum()),
            "currency": plan.currency,
            "first_day": plan.horizon.first,
            "last_day": plan.horizon.last,
            "as_of": plan.decision_day,
            "measure": plan.risk.measure,
            "confidence": plan.risk.confidence,
            "scenarios": len(self.costs),
            "simulated": self.simulated,
            "volumes": volumes.round({"mwh": 6}).to_dict("records"),
            "spot_price": self.spot_price,
            "worst_spot_price": self.worst_spot_prices["hedged"],
            "unhedged": asdict(self.unhedged) | {"worst_spot_price": self.worst_spot_prices["unhedged"]},
            "in_sample": asdict(self.in_sample),
            "frontier": frontier.to_dict("records"),
            "warnings": texts(self.notices),
        }
        return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False, default=str) + "\n"


def with_output_names(table: pd.DataFrame) -> pd.DataFrame:
    """In the JSON and in MLflow, the hedged share is called `coverage`."""
    return table.rename(columns={"hedged_share": "coverage", "kept_hedged_share": "kept_coverage"})
