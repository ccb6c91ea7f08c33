"""Spot price scenarios, from whichever source the plan names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.notices import Notice
from vispera.hedging.plan.horizon import Horizon, Period
from vispera.hedging.plan.quotes import Quotes, tie_curve, unquoted_days
from vispera.hedging.plan.schema import MAX_DAYS, GivenDiffusion, Link, Plan, PlanFault
from vispera.hedging.plan.tables import DriverPrices, read_scenarios
from vispera.hedging.scenarios.diffusion import Diffusion
from vispera.hedging.scenarios.price_model import PriceModel, fit_prices
from vispera.hedging.scenarios.sampling import latin_normals
from vispera.market.calendar import DAY
from vispera.market.grid import day_grid
from vispera.store.view import AsOfView

HISTORY_DAYS = 3653
STALE_DAYS = 7
FEWEST_SCENARIOS = 2


@dataclass(frozen=True)
class PriceSource:
    """`draw` gives `count` scenarios, shape (count, hours). Unless `fresh`, it always gives the same ones."""

    draw: Callable[[np.random.Generator], Floats]
    count: int
    description: str
    notices: Sequence[Notice] = ()
    fresh: bool = True
    model: PriceModel | None = None


def plan_prices(plan: Plan, horizon: Horizon, view: AsOfView, quotes: Quotes) -> PriceSource:
    settings = plan.prices
    if settings.file:
        read = read_scenarios(settings.file, horizon)
        prices = spread_over_hours(read, settings.links, horizon) if isinstance(read, DriverPrices) else read
        if len(prices) < FEWEST_SCENARIOS:
            raise PlanFault(f"{settings.file.name} holds one scenario, and risk needs several")
        note = "The scenarios come from a file, so the portfolio is reported on those it was chosen on."
        source = PriceSource(
            lambda _: prices,
            len(prices),
            f"the file {settings.file.name}",
            [Notice.warning("prices", note)],
            False,
        )
    elif given := settings.diffusion:
        draw = partial(_draw_given, given, settings.links, horizon, settings.scenarios)
        hours = ", ".join(str(driver.hour) for driver in given.drivers)
        source = PriceSource(draw, settings.scenarios, f"the plan's diffusions for hours {hours}")
    else:
        return _estimated(plan, horizon, view, quotes)
    return _tied(source, horizon, quotes, settings.premium) if quotes.prices else source


def simulate_drivers(given: GivenDiffusion, shocks: Callable[[], Floats], days: int) -> DriverPrices:
    """`shocks` gives one step's normals, shape (drivers, scenarios). Day 1 is a day's steps after `x0`."""
    hours = Diffusion.stack([Diffusion(driver.a, driver.b, driver.c, driver.d) for driver in given.drivers])
    state, path = np.array([[given.x0]]), []
    for _ in range(days):
        for _ in range(given.steps_per_day):
            state = hours.euler_step(state, shocks(), given.delta)
            if given.floor is not None:
                state = np.maximum(state, given.floor)
        path.append(state)
    return DriverPrices(dict(zip((driver.hour for driver in given.drivers), np.dstack(path), strict=True)))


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
    prices = np.empty((len(next(iter(drivers.by_hour.values()))), len(horizon)), order="F")
    for hour, (driver, factor) in follows.items():
        columns = horizon.clock == hour - 1
        prices[:, columns] = factor * drivers.by_hour[driver][:, horizon.day[columns]]
    return prices


def _draw_given(
    given: GivenDiffusion, links: Sequence[Link], horizon: Horizon, count: int, random: np.random.Generator
) -> Floats:
    shocks = partial(latin_normals, random, len(given.drivers), count)
    return spread_over_hours(simulate_drivers(given, shocks, len(horizon.period)), links, horizon)


def _tied(source: PriceSource, horizon: Horizon, quotes: Quotes, premium: float) -> PriceSource:
    """The same scenarios, moved up or down to the quotes that lie within the horizon."""
    even = np.ones(len(horizon.period))

    def draw(random: np.random.Generator) -> Floats:
        prices = source.draw(random)
        curve = horizon.daily_means(prices.mean(axis=0))
        return prices + (tie_curve(curve, even, horizon, quotes, premium)[0] - curve)[horizon.day]

    notices = [*source.notices, *tie_curve(even, even, horizon, quotes, premium)[1]]
    if beyond := [str(period) for period in quotes.prices if not horizon.period.covers(period)]:
        notices.append(
            Notice.warning(
                "prices",
                f"Quotes that reach beyond the horizon do not move these scenarios: {', '.join(beyond)}.",
            )
        )
    return PriceSource(
        draw, source.count, f"{source.description}, moved to the quotes", notices, source.fresh
    )


def _estimated(plan: Plan, horizon: Horizon, view: AsOfView, quotes: Quotes) -> PriceSource:
    settings, day = plan.prices, plan.decision_day
    first = day - DAY * HISTORY_DAYS
    grid = day_grid(view.read("price_es", first), first, day)
    for period in settings.ignore:
        grid[period.rows(first)] = np.nan
    model = fit_prices(grid, day, seasonal=settings.seasonal, slow_factor=settings.slow_factor)
    if (plan.horizon.first - model.history.last).days > MAX_DAYS:
        raise PlanFault(
            f"prices end on {model.history.last}, over three years before the horizon: load newer ones"
        )

    last = max(period.last for period in [plan.horizon, *quotes.prices])
    ahead = Horizon(Period(model.history.last + DAY, last))
    own = model.curve(last)
    curve, notices = tie_curve(own, np.maximum(own + model.level.shift, 1), ahead, quotes, settings.premium)
    if unquoted := unquoted_days(plan.horizon, quotes):
        notices.append(
            Notice.warning(
                "prices",
                f"No forward quote covers {unquoted} of the {len(plan.horizon)} days, so there the portfolio "
                "bets on the model's own mean price against the products' prices: add prices.quotes.",
            )
        )
    if (day - model.history.last).days > STALE_DAYS:
        notices.append(
            Notice.warning(
                "prices", f"The prices used end on {model.history.last}, and the plan is as of {day}."
            )
        )
    draw = partial(model.simulate, horizon, curve[plan.horizon.rows(ahead.period.first)], settings.scenarios)
    description = (
        f"24 hourly diffusions estimated from price_es, {model.history.first} to {model.history.last}"
    )
    return PriceSource(draw, settings.scenarios, description, notices, model=model)
