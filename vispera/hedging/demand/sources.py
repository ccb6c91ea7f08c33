"""The demand to be bought, from whichever source the plan names."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile, NotEnoughData
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.hedging.demand import similar_day
from vispera.hedging.demand.errors import DemandErrors, fit_errors
from vispera.hedging.demand.similar_day import LoadHistory
from vispera.hedging.plan.horizon import Horizon, Period
from vispera.hedging.plan.profiles import calendar_profile
from vispera.hedging.plan.schema import Plan, PlanFault
from vispera.hedging.plan.tables import read_demand
from vispera.market.calendar import DAY, delivery_days, iso_local
from vispera.market.catalogue import lookup
from vispera.market.grid import day_grid, hourly_means
from vispera.market.readings import intervals
from vispera.store.meters import MeterStore
from vispera.store.view import AsOfView

HISTORY_DAYS = 3 * 366 + 14
STALE_DAYS = 90
SUSPECT_GROWTH = 0.25


@dataclass(frozen=True)
class Demand:
    """`forecast` is in MWh by hour. `source` says where it comes from, in words."""

    forecast: Floats
    errors: DemandErrors | None
    source: str
    notices: tuple[Notice, ...] = ()


def plan_demand(plan: Plan, horizon: Horizon, home: Home, view: AsOfView) -> Demand:
    settings = plan.demand
    given = _given_forecast(plan, horizon)
    history = _history(plan, home, view) if settings.errors or not given else None
    warnings: list[str] = []
    if given:
        forecast, source = given
    elif history:
        forecast = similar_day.forecast(history, horizon.period, settings.growth)[horizon.day, horizon.clock]
        origin = settings.history.name if settings.history else "the stored portfolio"
        source = f"similar days of {origin}, {history.first} to {history.last}, {_growth_text(plan, history)}"
        warnings += _doubts(plan, history)
    if not forecast.sum() > 0:
        raise PlanFault("demand is zero throughout the horizon, so there is nothing to buy")
    errors = fit_errors(history, _daily_prices(history, view)) if history and settings.errors else None
    if errors and errors.price_link is None:
        warnings.append(
            "No prices are stored beside the demand history, so its errors are not linked to price."
        )
    notices = tuple(Notice.warning("demand", text) for text in warnings)
    return Demand(forecast * settings.uplift * (1 - settings.indexed_share), errors, source, notices)


def _given_forecast(plan: Plan, horizon: Horizon) -> tuple[Floats, str] | None:
    if path := plan.demand.forecast:
        hourly = hourly_means(read_demand(path)).reindex(horizon.starts).to_numpy()
        if len(missing := np.flatnonzero(np.isnan(hourly))):
            when = iso_local(horizon.starts)[missing[0]]
            cure = "cover the whole horizon or, if this is past load, give it as demand.history"
            raise BadFile(str(path), f"has no demand for {when} ({len(missing):,} hours are missing): {cure}")
        return hourly, f"the forecast in {path.name}"
    if energies := plan.demand.monthly_mwh:
        months = Horizon(Period.parse(f"{plan.horizon.first:%Y-%m}/{plan.horizon.last:%Y-%m}"), plan.holidays)
        hourly = calendar_profile(plan.demand.profile, months, plan.shapes)
        for month in months.period.split("month"):
            hours = months.hours(month)
            hourly[hours] *= energies[month.first.month - 1] / max(hourly[hours].sum(), 1e-12)
        return hourly[months.hours(plan.horizon)], f"monthly energies on the profile {plan.demand.profile}"
    return None


def _history(plan: Plan, home: Home, view: AsOfView) -> LoadHistory:
    """Load up to the last day that was known on the plan's decision day."""
    known = lookup("consumption").publication.last_public_day(view.moment)
    if path := plan.demand.history:
        rows = read_demand(path)
    else:
        meters = MeterStore(home)
        ends = meters.summary()["last"]
        newest = min(known, ends.max().date()) if len(ends) else known
        kwh = meters.portfolio_hourly(newest - DAY * HISTORY_DAYS, known)
        rows = intervals(kwh.index, 60, kwh.to_numpy() / 1000)
    days = delivery_days(rows["start"])
    days = days[days <= np.datetime64(known)]
    if not len(days) and path:
        raise BadFile(
            str(path), f"has no load up to {known}: if it is a forecast, give it as demand.forecast"
        )
    if not len(days):
        raise NotEnoughData(
            f"No meter curves are stored up to {known}: load a year of them with `vispera import`, or "
            "give the plan demand.history, or demand.forecast or demand.monthly_mwh without demand.errors."
        )
    last = days.max().item()
    first = max(days.min().item(), last - DAY * HISTORY_DAYS)
    return LoadHistory(day_grid(rows, first, last), first, plan.holidays)


def _daily_prices(history: LoadHistory, view: AsOfView) -> pd.Series:
    grid = day_grid(view.read("price_es", history.first), history.first, history.last)
    return pd.Series(grid.mean(axis=1), Period(history.first, history.last).dates())


def _growth_text(plan: Plan, history: LoadHistory) -> str:
    rule = plan.demand.growth
    if rule in ("minimum", "mean"):
        return f"each week and holiday growing by the {rule} of its last two rates"
    return f"growing {similar_day.growth_on(plan.horizon.first, history, rule):+.1%} a year"


def _doubts(plan: Plan, history: LoadHistory) -> list[str]:
    doubts = []
    if (plan.decision_day - history.last).days > STALE_DAYS:
        doubts.append(
            f"The demand history ends on {history.last}: customers won or lost since are not in it."
        )
    if isinstance(plan.demand.growth, str):
        if (growth := similar_day.typical_growth(history)) is None:
            doubts.append(
                "The demand history is too short to show growth, so none is assumed: set demand.growth."
            )
        elif abs(growth) > SUSPECT_GROWTH:
            doubts.append(
                f"Demand changed by {growth:+.0%} in a year, and is assumed to go on: check demand.growth."
            )
    elif (rate := plan.demand.growth) >= 1:
        doubts.append(f"demand.growth = {rate:g} is {rate:+.0%} a year: for {rate:g}%, write {rate / 100:g}.")
    last_year = history.grid[-364:]
    if gaps := int(np.isnan(last_year.sum(axis=1)).sum()):
        doubts.append(
            f"The last year of demand history has gaps on {gaps} of its days; nearby days stand in."
        )
    return doubts
