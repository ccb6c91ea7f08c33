"""Risk measures, as plain functions of equally likely costs. They know nothing of the optimiser."""

from dataclasses import dataclass

import numpy as np

from vispera.core.arrays import Floats
from vispera.hedging.plan.values import Measure


def value_at_risk(costs: Floats, confidence: float) -> Floats:
    """The lowest cost that the share `confidence` of scenarios (the first axis) do not pass."""
    rank = int(np.ceil(confidence * len(costs) - 1e-9)) - 1  # 1e-9, lest a whole number be rounded up
    return np.partition(costs, rank, axis=0)[rank]


def cvar(costs: Floats, confidence: float) -> Floats:
    """The mean of the costliest share `1 - confidence` of scenarios (the first axis)."""
    threshold = value_at_risk(costs, confidence)
    excess = (costs - threshold).clip(0)
    return threshold + excess.mean(axis=0) / (1 - confidence)


def mean_in_tail(values: Floats, costs: Floats, confidence: float) -> float:
    """The mean of `values` over the costliest share `1 - confidence` of scenarios."""
    in_tail = max(round((1 - confidence) * len(costs)), 1)
    return float(values[np.argsort(costs.round(2), kind="stable")[-in_tail:]].mean())


def risk(hourly_costs: Floats, measure: Measure, confidence: float) -> float:
    """A measure of Yunda Padilla (2010), from costs of shape (scenarios, hours)."""
    if measure == "terminal":
        return float(cvar(hourly_costs.sum(axis=1), confidence))
    if measure == "cumulative":
        return float(cvar(hourly_costs.cumsum(axis=1), confidence).sum())
    by_hour = cvar(hourly_costs, confidence)
    return float(by_hour.sum() if measure == "hourly" else by_hour.cumsum().sum())


@dataclass(frozen=True)
class Summary:
    """The total cost over the horizon, the plan's measure of `risk`, and its blend with the mean cost."""

    mean_cost: float
    sd: float
    var: float
    cvar: float
    risk: float
    objective: float

    @property
    def cvar_above_mean(self) -> float:
        return self.cvar - self.mean_cost
