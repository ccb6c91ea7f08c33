"""Spot price scenarios, from whichever source the plan names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.notices import Notice
from vispera.hedging.plan.quotes import Quotes, doubts_beside_spot, fit_expected_prices, unquoted_days
from vispera.hedging.plan.scenario_tables import DriverPrices, read_scenarios
from vispera.hedging.plan.schema import MAX_DAYS, GivenDiffusion, Link, Plan, PlanFault
from vispera.hedging.scenarios.diffusion import Diffusion
from vispera.hedging.scenarios.sampling import latin_normals
from vispera.hedging.scenarios.spot_model import SpotModel, fit_spot_model
from vispera.market.calendar import DAY
from vispera.market.grid import day_grid, hourly_means
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.store.view import AsOfView

HISTORY_DAYS = 3653  # ten years
STALE_DAYS = 7
MIN_SCENARIOS = 2


@dataclass(frozen=True)
class PriceSource:
    """`draw` gives `count` scenarios, shape (count, hours). Without `has_fresh_draws`, always the same."""

    draw: Callable[[np.random.Generator], Floats]
    count: int
    description: str
    notices: Sequence[Notice] = ()
    has_fresh_draws: bool = True
    model: SpotModel | None = None


def plan_prices(plan: Plan, horizon: Horizon, view: AsOfView, quotes: Quotes) -> PriceSource:
    """Days up to the decision day have their real prices, in every scenario."""
    if plan.remaining == horizon.period:
        return _future_prices(plan, horizon, view, quotes)
    future = _future_prices(plan, Horizon(plan.remaining, horizon.calendar), view, quotes)
    return _after_real_prices(future, Horizon(Period(horizon.period.first, plan.decision_day)), view)


def _future_prices(plan: Plan, horizon: Horizon, view: AsOfView, quotes: Quotes) -> PriceSource:
    settings = plan.prices
    if settings.file:
        source = _from_file(settings.file, settings.links, horizon)
    elif settings.diffusion:
        source = _from_given_diffusion(settings.diffusion, settings.links, horizon, settings.scenarios)
    else:
        return _from_stored_prices(plan, horizon, view, quotes)
    return _moved_to_quotes(source, horizon, quotes, settings.premium) if quotes.means else source


def simulate_drivers(given: GivenDiffusion, shocks: Callable[[], Floats], days: int) -> DriverPrices:
    """`shocks` gives one step's normals, shape (drivers, scenarios). Day 1 is a day's steps after `x0`."""
    diffusions = Diffusion.stack(
        [Diffusion(driver.a, driver.b, driver.c, driver.d) for driver in given.drivers]
    )
    state, path = np.array([[given.x0]]), []
    for _ in range(days):
        for _ in range(given.steps_per_day):
            state = diffusions.euler_step(state, shocks(), given.delta)
            if given.floor is not None:
                state = np.maximum(state, given.floor)
        path.append(state)
    driver_hours = [driver.hour for driver in given.drivers]
    return DriverPrices(dict(zip(driver_hours, np.dstack(path), strict=True)))


def spread_over_hours(drivers: DriverPrices, links: Sequence[Link], horizon: Horizon) -> Floats:
    """Prices of shape (scenarios, hours): each hour is a driver, or a multiple of that day's driver."""
    follows = {hour: (hour, 1.0) for hour in drivers.by_hour}
    for link in links:
        for hour in link.hours:
            if link.driver not in drivers.by_hour:
                raise PlanFault(f"prices.links follows hour {link.driver}, which is not a driver")
            if hour in follows and follows[hour] != (link.driver, link.factor):
                raise PlanFault(f"prices.links gives hour {hour} a second price: keep one")
            follows[hour] = link.driver, link.factor
    if missing := sorted(set(range(1, 25)) - set(follows)):
        raise PlanFault(f"hour {missing[0]} has no price: give it a driver, or list it in prices.links")
    any_driver = next(iter(drivers.by_hour.values()))
    prices = np.empty((len(any_driver), len(horizon)), order="F")
    for hour, (driver, factor) in follows.items():
        columns = horizon.clock == hour - 1
        prices[:, columns] = factor * drivers.by_hour[driver][:, horizon.day[columns]]
    return prices


def _after_real_prices(future: PriceSource, past: Horizon, view: AsOfView) -> PriceSource:
    real = hourly_means(view.read("price_es", past.period.first)).reindex(past.starts)
    filled = real.interpolate(limit_direction="both").to_numpy()

    def draw(random: np.random.Generator) -> Floats:
        ahead = future.draw(random)
        behind = np.nan_to_num(filled, nan=ahead.mean())
        return np.hstack([np.broadcast_to(behind, (len(ahead), len(past))), ahead])

    notices = list(future.notices)
    if missing := int(real.isna().sum()):
        text = (
            f"{missing:,} hours up to {past.period.last} have no stored price, so their cost is a guess. The "
            "purchases do not depend on it: load the prices for the right total."
        )
        notices.append(Notice.warning("prices", text))
    description = f"real up to {past.period.last}; then {future.description}"
    return replace(future, draw=draw, description=description, notices=notices)


def _from_file(path: Path, links: Sequence[Link], horizon: Horizon) -> PriceSource:
    table = read_scenarios(path, horizon)
    prices = spread_over_hours(table, links, horizon) if isinstance(table, DriverPrices) else table
    if len(prices) < MIN_SCENARIOS:
        raise PlanFault(f"{path.name} holds one scenario, and risk needs several")
    text = "The scenarios come from a file, so the portfolio is reported on those it was chosen on."
    notices = [Notice.warning("prices", text)]
    return PriceSource(lambda _: prices, len(prices), f"the file {path.name}", notices, has_fresh_draws=False)


def _from_given_diffusion(
    given: GivenDiffusion, links: Sequence[Link], horizon: Horizon, count: int
) -> PriceSource:
    def draw(random: np.random.Generator) -> Floats:
        shocks = partial(latin_normals, random, len(given.drivers), count)
        drivers = simulate_drivers(given, shocks, len(horizon.period))
        return spread_over_hours(drivers, links, horizon)

    hours = ", ".join(str(driver.hour) for driver in given.drivers)
    return PriceSource(draw, count, f"the plan's diffusions for hours {hours}")


def _moved_to_quotes(source: PriceSource, horizon: Horizon, quotes: Quotes, premium: float) -> PriceSource:
    """The same scenarios, moved up or down to the quotes that lie within the horizon."""
    ones = np.ones(len(horizon.period))
    fit_curve = partial(
        fit_expected_prices, weights=ones, days=horizon.period, quotes=quotes, premium=premium
    )

    def draw(random: np.random.Generator) -> Floats:
        prices = source.draw(random)
        own_curve = horizon.daily_means(prices.mean(axis=0))
        quoted_curve, _ = fit_curve(own_curve)
        return prices + (quoted_curve - own_curve)[horizon.day]

    _, contradictions = fit_curve(ones)  # they are between quotes, so any curve shows them
    notices = [*source.notices, *contradictions]
    if beyond := [str(period) for period in quotes.means if not horizon.period.covers(period)]:
        text = f"Quotes that reach beyond the horizon do not move these scenarios: {', '.join(beyond)}."
        notices.append(Notice.warning("quotes", text))
    description = f"{source.description}, moved to the quotes"
    return replace(source, draw=draw, description=description, notices=notices)


def _from_stored_prices(plan: Plan, horizon: Horizon, view: AsOfView, quotes: Quotes) -> PriceSource:
    grid = _stored_prices(plan, view)
    model = _fit_to_stored_prices(plan, grid)
    history, settings = model.history, plan.prices
    last_day = max(period.last for period in [plan.horizon, *quotes.means])
    ahead = Period(history.last + DAY, last_day)
    own_curve = model.curve(last_day)
    weights = np.maximum(own_curve + model.level.shift, 1)  # a dearer day moves more
    curve, notices = fit_expected_prices(own_curve, weights, ahead, quotes, settings.premium)
    notices += doubts_beside_spot(quotes, grid.mean(axis=1))
    if unquoted := unquoted_days(horizon.period, quotes):
        text = (
            f"No forward quote covers {unquoted} of the {len(horizon.period)} days, so the expected price "
            "there is the model's own guess: import quotes, or give the plan prices.quotes."
        )
        notices.append(Notice.warning("quotes", text))
    if (plan.decision_day - history.last).days > STALE_DAYS:
        text = f"The prices used end on {history.last}, and it is {plan.decision_day}: load newer ones."
        notices.append(Notice.warning("prices", text))
    horizon_curve = curve[horizon.period.rows(ahead.first)]
    draw = partial(model.simulate, horizon, horizon_curve, settings.scenarios)
    description = f"24 hourly diffusions estimated from price_es, {history.first} to {history.last}"
    return PriceSource(draw, settings.scenarios, description, notices, model=model)


def _stored_prices(plan: Plan, view: AsOfView) -> Floats:
    """By day and clock hour up to the decision day, with NaN in gaps and in the periods to ignore."""
    last = plan.decision_day
    first = last - DAY * HISTORY_DAYS
    grid = day_grid(view.read("price_es", first), first, last)
    for period in plan.prices.ignore:
        grid[period.rows(first)] = np.nan
    return grid


def _fit_to_stored_prices(plan: Plan, grid: Floats) -> SpotModel:
    settings, last = plan.prices, plan.decision_day
    model = fit_spot_model(grid, last, seasonal=settings.seasonal, slow_factor=settings.slow_factor)
    if (plan.horizon.first - model.history.last).days > MAX_DAYS:
        raise PlanFault(
            f"prices end on {model.history.last}, over three years before the horizon: load newer ones"
        )
    return model
