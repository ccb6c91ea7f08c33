"""Price forecasts from the store, each as of noon on the eve of its origin."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice, worst_first
from vispera.core.parallel import Mapper, on_all_cores
from vispera.evaluation.quantiles import QUANTILE_COLUMNS
from vispera.market.calendar import periods
from vispera.prices.forecasting.assembly import Combination, combine
from vispera.prices.forecasting.cache import ForecastCache
from vispera.prices.forecasting.drivers import driver_effects
from vispera.prices.forecasting.notices import about_filled_hours, about_origin, over_origins
from vispera.prices.forecasting.plan import ForecastPlan
from vispera.prices.forecasting.replay import Fits, ForecastPath, Request, replay
from vispera.prices.inputs.panel import Panel
from vispera.prices.models.recipe import Recipe
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

MAX_DAYS = 7


@dataclass(frozen=True)
class PriceForecast:
    """One model's forecasts from one or more origins.

    `table` has `timestamp`, `model`, `forecast` and `q05` to `q95`. `notices` cover every origin. The other
    fields describe the last: the inputs used, the members' weights and fits, and each driver's effect on its
    24 clock hours.
    """

    recipe: Recipe
    last_origin: date
    table: pd.DataFrame
    notices: tuple[Notice, ...]
    inputs: tuple[str, ...]
    weights: Mapping[str, float]
    drivers: Mapping[str, Floats]
    fits: Fits
    data_from: date
    fingerprint: str


def forecast(
    home: Home,
    recipes: Sequence[Recipe],
    day: date,
    days: int = 1,
    mapper: Mapper = on_all_cores,
    given: Fits | None = None,
) -> list[PriceForecast]:
    """Forecast `days` days from `day`, with `given` fits in place of new ones."""
    if not 1 <= days <= MAX_DAYS:
        raise VisperaError(f"A forecast covers 1 to {MAX_DAYS} days, not {days}.")
    return forecast_each(home, load_panel(home, day), recipes, [day], days, mapper, given)


def load_panel(home: Home, last_origin: date) -> Panel:
    return Panel.load(AsOfView.for_delivery(SeriesStore(home), last_origin), last_origin)


def forecast_each(
    home: Home,
    panel: Panel,
    recipes: Sequence[Recipe],
    origins: Sequence[date],
    days: int = 1,
    mapper: Mapper = on_all_cores,
    given: Fits | None = None,
) -> list[PriceForecast]:
    """Forecast from each of `origins`, in rising order. Recipes that share a member share its fits."""
    plans_by_recipe = []
    requests: set[Request] = set()
    for recipe in recipes:
        plans = [ForecastPlan.make(panel, recipe, origin, days) for origin in origins]
        plans_by_recipe.append(plans)
        requests.update(request for plan in plans for request in plan.all_requests)
    paths = replay(panel, requests, ForecastCache(home), mapper, given)
    return [_forecast_from_paths(panel, plans, paths) for plans in plans_by_recipe]


def merged_notices(forecasts: Sequence[PriceForecast]) -> list[Notice]:
    """Each notice once, with the models that it concerns unless it concerns them all."""
    models_by_text = defaultdict(list)
    for result in forecasts:
        for notice in result.notices:
            models_by_text[notice.text].append(result.recipe.name)
    merged = []
    for notice in worst_first(notice for result in forecasts for notice in result.notices):
        models = models_by_text[notice.text]
        prefix = "" if len(models) == len(forecasts) else f"({', '.join(models)}) "
        merged.append(replace(notice, text=prefix + notice.text))
    return merged


def _forecast_from_paths(
    panel: Panel, plans: list[ForecastPlan], paths: Mapping[Request, ForecastPath]
) -> PriceForecast:
    """One recipe's forecast. `plans` has one plan for each origin."""
    combinations = [combine(panel, plan, paths) for plan in plans]
    last_plan, last = plans[-1], combinations[-1]
    by_origin = [about_origin(panel, *pair) for pair in zip(plans, combinations, strict=True)]
    notices = (*over_origins(by_origin), *panel.notices, *about_filled_hours(panel, last_plan.days_late))
    inputs = {name for path in last.paths.values() for name in path.inputs}
    return PriceForecast(
        recipe=last_plan.recipe,
        last_origin=last_plan.origin,
        table=_table(plans, combinations),
        notices=notices,
        inputs=tuple(sorted(inputs)),
        weights={member.name: weight for member, weight in last.weights.items()},
        drivers=_weighted_driver_effects(panel, last_plan.origin, last),
        fits={key: fitted for path in last.paths.values() for key, fitted in path.fits.items()},
        data_from=panel.first_day,
        fingerprint=panel.fingerprint(last_plan.origin, inputs),
    )


def _table(plans: list[ForecastPlan], combinations: list[Combination]) -> pd.DataFrame:
    starts = [periods(plan.origin, plan.origin + timedelta(days=plan.days - 1)) for plan in plans]
    values = np.vstack([combination.values for combination in combinations])
    table = pd.DataFrame(values, columns=["forecast", *QUANTILE_COLUMNS])
    table.insert(0, "timestamp", starts[0].append(starts[1:]))
    table.insert(1, "model", plans[0].recipe.name)
    return table


def _weighted_driver_effects(panel: Panel, origin: date, combination: Combination) -> dict[str, Floats]:
    effects: dict[str, Floats] = {}
    for member, path in combination.paths.items():
        fitted = path.fits[member, path.inputs]
        history = panel.history(origin, path.inputs)
        for label, effect in driver_effects(fitted, history).items():
            effects[label] = effects.get(label, 0) + combination.weights[member] * effect
    return effects
