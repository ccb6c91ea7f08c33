"""The demand to be bought, from whichever source the plan names.

The rest of the hedge knows only `plan_demand` and the `Demand` that it returns.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.hedging.demand import similar_day
from vispera.hedging.demand.errors import DemandErrors, fit_errors
from vispera.hedging.demand.past_load import read_past_load
from vispera.hedging.demand.similar_day import DemandHistory
from vispera.hedging.plan.schema import Plan, PlanFault
from vispera.hedging.plan.tables import read_demand
from vispera.market.calendar import iso_local
from vispera.market.grid import day_grid, hourly_means
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import calendar_profile
from vispera.store.view import AsOfView

STALE_DAYS = 90
SUSPECT_GROWTH = 0.25  # a year, up or down


@dataclass(frozen=True)
class Demand:
    """`forecast` is in MWh by hour, and `description` says where it comes from."""

    forecast: Floats
    description: str
    notices: tuple[Notice, ...] = ()
    errors: DemandErrors | None = None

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


def plan_demand(plan: Plan, horizon: Horizon, home: Home, view: AsOfView) -> Demand:
    settings = plan.demand
    past_load = cache(partial(read_past_load, plan, home, view))  # read at most once, and only if needed
    if settings.forecast:
        demand = _from_table(settings.forecast, horizon)
    elif settings.monthly_mwh:
        demand = _from_monthly_energies(settings.monthly_mwh, plan)
    else:
        demand = _from_similar_days(past_load(), plan, horizon)
    if not demand.forecast.sum() > 0:
        raise PlanFault("demand is zero throughout the horizon, so there is nothing to buy")
    if settings.errors:
        demand = _with_errors(demand, past_load(), view)
    to_buy = demand.forecast * settings.uplift * (1 - settings.indexed_share)
    return replace(demand, forecast=to_buy)


def _from_table(path: Path, horizon: Horizon) -> Demand:
    hourly = hourly_means(read_demand(path)).reindex(horizon.starts).to_numpy()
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


def _from_similar_days(history: DemandHistory, plan: Plan, horizon: Horizon) -> Demand:
    by_day_and_hour = similar_day.forecast(history, horizon.period, plan.demand.growth)
    origin = plan.demand.history.name if plan.demand.history else "the stored portfolio"
    growth = _describe_growth(plan, history)
    description = f"similar days of {origin}, {history.first} to {history.last}, {growth}"
    notices = tuple(Notice.warning("demand", text) for text in _history_warnings(plan, history))
    return Demand(by_day_and_hour[horizon.day, horizon.clock], description, notices)


def _with_errors(demand: Demand, history: DemandHistory, view: AsOfView) -> Demand:
    prices = day_grid(view.read("price_es", history.first), history.first, history.last)
    daily_prices = pd.Series(prices.mean(axis=1), Period(history.first, history.last).dates())
    errors = fit_errors(history, daily_prices)
    notices = demand.notices
    if errors.price_correlation is None:
        text = "No prices are stored beside the demand history, so its errors are not linked to price."
        notices += (Notice.warning("demand", text),)
    return replace(demand, errors=errors, notices=notices)


def _describe_growth(plan: Plan, history: DemandHistory) -> str:
    rule = plan.demand.growth
    if rule in ("minimum", "mean"):
        return f"each week and holiday growing by the {rule} of its last two rates"
    return f"growing {similar_day.growth_on(plan.horizon.first, history, rule):+.1%} a year"


def _history_warnings(plan: Plan, history: DemandHistory) -> Iterator[str]:
    if (plan.decision_day - history.last).days > STALE_DAYS:
        yield f"The demand history ends on {history.last}: customers won or lost since are not in it."
    yield from _growth_warnings(plan.demand.growth, history)
    last_year = history.grid[-similar_day.YEAR.days :]
    days_with_gaps = np.isnan(last_year).any(axis=1).sum()
    if days_with_gaps:
        yield (
            f"The last year of demand history has gaps on {days_with_gaps} of its days; nearby days stand in."
        )


def _growth_warnings(rule: str | float, history: DemandHistory) -> Iterator[str]:
    if not isinstance(rule, str):
        if rule >= 1:
            yield f"demand.growth = {rule:g} is {rule:+.0%} a year: for {rule:g}%, write {rule / 100:g}."
        return
    growth = similar_day.typical_growth(history)
    if growth is None:
        yield "The demand history is too short to show growth, so none is assumed: set demand.growth."
    elif abs(growth) > SUSPECT_GROWTH:
        yield f"Demand changed by {growth:+.0%} in a year, and is assumed to go on: check demand.growth."
