"""The demand to be bought, from whichever source the plan names.

The rest of the hedge knows only `plan_demand` and the `Demand` that it returns.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.parallel import Mapper, in_process
from vispera.core.wording import counted
from vispera.hedging.demand import similar_day
from vispera.hedging.demand.customers import CustomerDemand, customer_demand
from vispera.hedging.demand.errors import DemandErrors, fit_errors
from vispera.hedging.demand.similar_day import DemandHistory
from vispera.hedging.plan.schema import DemandPlan, Plan, PlanFault
from vispera.market.calendar import DAY, delivery_days, iso_local
from vispera.market.grid import day_grid, hourly_means
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import calendar_profile
from vispera.retailer.load.expected import MAX_DAYS
from vispera.retailer.load.panel import MAX_STALE_DAYS
from vispera.retailer.load.years import MIN_WEEKS, StayersGrowth
from vispera.retailer.profiles import read_power
from vispera.retailer.snapshot import Snapshot
from vispera.store.view import AsOfView

SUSPECT_GROWTH = 0.25  # a year, up or down


@dataclass(frozen=True)
class Demand:
    """Energies are in MWh by hour.

    Attributes:
        forecast: What is sold at a fixed price, less those customers' surplus: the energy at risk.
        description: Where it comes from.
        notices: The doubts about it.
        errors: How it varies, if it is random.
        growth: In words; empty for a demand that the plan states.
        customers: What the home's own portfolio gave, if that is the source.
        total: The demand at any price.
        unstated: The part of `forecast` that is taken as fixed because nothing says what its price is.
    """

    forecast: Floats
    description: str
    notices: tuple[Notice, ...] = ()
    errors: DemandErrors | None = None
    growth: str = ""
    customers: CustomerDemand | None = None
    total: Floats = field(default_factory=lambda: np.empty(0))
    unstated: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def is_random(self) -> bool:
        return self.errors is not None

    @property
    def errors_description(self) -> str:
        return self.errors.description if self.errors else "none: demand is taken as certain"

    def draw(self, prices: Floats, horizon: Horizon, random: np.random.Generator) -> Floats:
        """MWh, shape (scenarios, hours), for the scenarios that have these `prices`."""
        if self.errors is None:
            return np.broadcast_to(self.forecast, prices.shape)
        return self.errors.draw(self.forecast, prices, horizon, random)


def plan_demand(plan: Plan, horizon: Horizon, snapshot: Snapshot, mapper: Mapper = in_process) -> Demand:
    """`snapshot` is that of noon on the plan's decision day."""
    settings = plan.demand
    customers = cache(partial(customer_demand, snapshot, horizon, _stated_growth(plan), mapper))

    @cache
    def past_load() -> DemandHistory:
        if settings.history:
            return _read_past_load(settings.history, plan.holidays, plan.decision_day - DAY)
        return customers().history or DemandHistory(np.empty((0, 24)), plan.decision_day)

    if settings.forecast:
        demand = _from_table(settings.forecast, horizon)
    elif settings.monthly_mwh:
        demand = _from_monthly_energies(settings.monthly_mwh, plan)
    elif settings.history:
        demand = _from_similar_days(past_load(), settings.history, plan, horizon)
    else:
        demand = _from_customers(customers(), plan)
    if not demand.forecast.sum() > 0:
        raise PlanFault("demand is zero throughout the horizon, so there is nothing to buy")
    if settings.errors:
        demand = _with_errors(demand, past_load(), snapshot.view)
    total, exposed, unstated = _by_pricing(demand.customers or demand.forecast, settings)
    notices = demand.notices
    if settings.indexed_share and demand.customers and not np.allclose(*demand.customers.sales[:2]):
        registered = 1 - demand.customers.sales.fixed.sum() / demand.customers.sales.used.sum()
        text = (
            f"demand.indexed_share = {settings.indexed_share:g} replaces the register's terms, by which "
            f"{registered:.0%} is indexed: remove it to go by each customer's."
        )
        notices += (Notice.warning("plan", text),)
    return replace(demand, forecast=exposed, total=total, unstated=unstated, notices=notices)


def largest_customer(demand: Demand, settings: DemandPlan) -> Floats | None:
    """The part of the forecast that is of the supply point with the most energy at a fixed price."""
    if not demand.customers:
        return None
    by_point = demand.customers.by_point
    largest = max(by_point, key=lambda point: by_point[point].fixed_kwh)
    _, exposed, _ = _by_pricing(demand.customers.of_point(largest), settings)
    return exposed


def _by_pricing(source: CustomerDemand | Floats, settings: DemandPlan) -> Floats:
    """Shape (3, hours): the total, the part at a fixed price, and the part of that for want of a word.

    A plan's indexed share is of the total, so it replaces the register's terms.
    """
    if isinstance(source, CustomerDemand):  # surplus bears no losses, so no uplift
        parts = source.drawn(losses=settings.losses) * settings.uplift - source.surplus
    else:
        parts = np.tile(source * settings.uplift, (3, 1))
    return np.outer([1, 1 - settings.indexed_share, 0], parts[0]) if settings.indexed_share else parts


def _stated_growth(plan: Plan) -> str | float | None:
    return plan.demand.growth if "growth" in plan.demand.model_fields_set else None


def _from_table(path: Path, horizon: Horizon) -> Demand:
    hourly = hourly_means(read_power(path, "demand")).reindex(horizon.starts).to_numpy()
    missing = np.flatnonzero(np.isnan(hourly))
    if len(missing):
        when = iso_local(horizon.starts)[missing[0]]
        cure = "cover the whole horizon or, if this is past load, give it as demand.history"
        raise BadFile(str(path), f"has no demand for {when} ({len(missing):,} hours are missing): {cure}")
    return Demand(hourly, f"the forecast in {path.name}")


def _from_monthly_energies(monthly_mwh: list[float], plan: Plan) -> Demand:
    """Each energy is spread over its whole month, even if the horizon has only part of it."""
    months = Horizon(plan.horizon.whole_months(), plan.holidays)
    hourly = calendar_profile(plan.demand.profile, months, plan.shape_arrays)
    for month in months.period.split("month"):
        hours = months.hours(month)
        hourly[hours] *= monthly_mwh[month.first.month - 1] / max(hourly[hours].sum(), 1e-12)
    description = f"monthly energies on the profile {plan.demand.profile}"
    return Demand(hourly[months.hours(plan.horizon)], description)


def _from_similar_days(history: DemandHistory, path: Path, plan: Plan, horizon: Horizon) -> Demand:
    by_day_and_hour = similar_day.forecast(history, horizon.period, plan.demand.growth)
    rate = similar_day.growth_on(plan.horizon.first, history, plan.demand.growth)
    growth = _describe_growth(plan.demand.growth, rate)
    description = f"similar days of {path.name}, {history.first} to {history.last}, {growth}"
    notices = tuple(Notice.warning("demand", text) for text in _history_warnings(plan, history))
    return Demand(by_day_and_hour[horizon.day, horizon.clock], description, notices, growth=growth)


def _from_customers(customers: CustomerDemand, plan: Plan) -> Demand:
    rule, history = _stated_growth(plan), customers.history
    if rule is None:
        growth, warnings = (
            _describe_stayers_growth(customers.stayers),
            list(_level_warnings(customers.stayers)),
        )
    else:
        growth, warnings = _describe_growth(rule, customers.growth), list(_growth_warnings(rule, history))
    days = f", {history.first} to {history.last}" if history else ""
    points = counted(customers.points, "supply point")
    description = f"similar days of the stored portfolio{days} ({points}: {customers.shares}), {growth}"
    notices = (*customers.notices, *(Notice.warning("demand", text) for text in warnings))
    return Demand(customers.consumption, description, notices, growth=growth, customers=customers)


def _with_errors(demand: Demand, history: DemandHistory, view: AsOfView) -> Demand:
    prices = day_grid(view.read("price_es", history.first), history.first, history.last)
    daily_prices = pd.Series(prices.mean(axis=1), Period(history.first, history.last).dates())
    errors = fit_errors(history, daily_prices)
    notices = demand.notices
    if errors.price_correlation is None:
        text = "No prices are stored beside the demand history, so its errors are not linked to price."
        notices += (Notice.warning("demand", text),)
    return replace(demand, errors=errors, notices=notices)


def _describe_growth(rule: str | float, rate: float) -> str:
    if rule in ("minimum", "mean"):
        return f"each week and holiday growing by the {rule} of its last two rates"
    return f"growing {rate:+.1%} a year"


def _describe_stayers_growth(stayers: StayersGrowth | None) -> str:
    if stayers is None:
        return "growing +0.0% a year, as too few weeks were read in two years to show growth"
    return f"growing {stayers.assumed:+.1%} a year (customers who stay grew {stayers.seen:+.1%})"


def _level_warnings(stayers: StayersGrowth | None) -> Iterator[str]:
    if stayers and abs(stayers.recent) > SUSPECT_GROWTH:
        yield (
            f"In their last {MIN_WEEKS} weeks the customers who stay used {stayers.recent:+.0%} against a "
            "year earlier, and the demand is mostly last year's: if the change will last, set demand.growth."
        )


def _history_warnings(plan: Plan, history: DemandHistory) -> Iterator[str]:
    if (plan.decision_day - history.last).days > MAX_STALE_DAYS:
        yield f"The demand history ends on {history.last}: customers won or lost since are not in it."
    yield from _growth_warnings(plan.demand.growth, history)
    last_year = history.grid[-similar_day.YEAR.days :]
    days_with_gaps = np.isnan(last_year).any(axis=1).sum()
    if days_with_gaps:
        yield (
            f"The last year of demand history has gaps on {days_with_gaps} of its days; nearby days stand in."
        )


def _growth_warnings(rule: str | float, history: DemandHistory | None) -> Iterator[str]:
    if not isinstance(rule, str):
        if rule >= 1:
            yield f"demand.growth = {rule:g} is {rule:+.0%} a year: for {rule:g}%, write {rule / 100:g}."
        return
    growth = similar_day.typical_growth(history) if history else None
    if growth is None:
        yield "The demand history is too short to show growth, so none is assumed: set demand.growth."
    elif abs(growth) > SUSPECT_GROWTH:
        yield f"Demand changed by {growth:+.0%} in a year, and is assumed to go on: check demand.growth."


def _read_past_load(path: Path, calendar: str, last_known: date) -> DemandHistory:
    rows = read_power(path, "demand")
    days = delivery_days(rows["start"])
    days = days[days <= np.datetime64(last_known)]
    if not len(days):
        cause = f"has no load up to {last_known}: if it is a forecast, give it as demand.forecast"
        raise BadFile(str(path), cause)
    last = days.max().item()
    first = max(days.min().item(), last - DAY * MAX_DAYS)
    return DemandHistory(day_grid(rows, first, last), first, calendar)
