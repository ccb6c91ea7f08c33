"""A book, a set of scenarios and a risk appetite: all that decides what a portfolio costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vispera.core.arrays import Floats
from vispera.hedging.optimisation.book import Book
from vispera.hedging.optimisation.risk import Summary, cvar, risk, value_at_risk
from vispera.hedging.plan.schema import RiskPlan


@dataclass(frozen=True)
class Scenarios:
    """`prices` has shape (scenarios, hours). So has `demand`, in MWh, which may be one row broadcast.

    Each MWh costs `imbalance_cost` beyond its price, and each above `forecast` earns `sale_price`.
    """

    prices: Floats
    demand: Floats
    forecast: Floats
    imbalance_cost: float = 0.0
    sale_price: float = 0.0

    def hourly_bills(self, contracted: Floats) -> Floats:
        """The uncertain cost of each scenario and hour: the spot purchase, or sale, that closes the gap."""
        bills = np.subtract(self.demand, contracted, out=np.empty_like(self.prices))
        bills *= self.prices
        if self.imbalance_cost or self.sale_price:
            bills += (self.imbalance_cost - self.sale_price) * self.demand + self.sale_price * self.forecast
        return bills

    def bills(self, contracted: Floats) -> Floats:
        """`hourly_bills` summed over the hours, without the large array."""
        return self._bills_without_contracts - self.prices @ contracted

    @cached_property
    def _bills_without_contracts(self) -> Floats:
        extra = (self.imbalance_cost - self.sale_price) * self.demand.sum(axis=1)
        return np.einsum("nt,nt->n", self.prices, self.demand) + extra + self.sale_price * self.forecast.sum()


@dataclass(frozen=True)
class Problem:
    """A portfolio is `mw`: the MW bought of each of the book's offers."""

    book: Book
    scenarios: Scenarios
    appetite: RiskPlan

    def costs(self, mw: Floats) -> Floats:
        """The total cost of each scenario."""
        return self.scenarios.bills(self.book.contracted(mw)) + self.book.certain_cost(mw).sum()

    def hourly_costs(self, mw: Floats) -> Floats:
        costs = self.scenarios.hourly_bills(self.book.contracted(mw))
        costs += self.book.certain_cost(mw)
        return costs

    def summary(self, mw: Floats) -> Summary:
        costs, measure, confidence = self.costs(mw), self.appetite.measure, self.appetite.confidence
        mean, tail = float(costs.mean()), float(cvar(costs, confidence))
        measured = tail if measure == "terminal" else risk(self.hourly_costs(mw), measure, confidence)
        objective = (1 - self.appetite.weight) * mean + self.appetite.weight * measured
        var = float(value_at_risk(costs, confidence))
        return Summary(mean, sd=float(costs.std()), var=var, cvar=tail, risk=measured, objective=objective)

    @cached_property
    def marginal_costs(self) -> Floats:
        """What one MW of each offer adds to each scenario's cost, before any spread: (scenarios, offers)."""
        paid = self.book.energy.sum(axis=0) * self.book.column("price")
        spot_value = self.scenarios.prices @ self.book.energy
        return paid - spot_value
