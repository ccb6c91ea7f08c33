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

    `volumes` has a row for each decision, `hourly` for each hour, and `periods` for each month, or for each
    day of a horizon of up to 31 days. `by_product` holds each product's MWh in each hour. `costs` has the
    total of each scenario, `hedged` and `unhedged`. `inputs` say in words what the scenarios rest on.
    `hedged_share` is the share of forecast demand that contracts serve, hour by hour.
    `spot_price` is the expected mean of the days to come, and `worst_spot_prices` that mean in the costliest
    scenarios of each column of `costs`.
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
    price_model: SpotModel | None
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
