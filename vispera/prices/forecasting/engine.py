"""Price forecasts from the store, each as of noon on the eve of its origin."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import chain

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats, Integers
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice, worst_first
from vispera.core.parallel import Mapper, in_process, on_all_cores
from vispera.evaluation.quantiles import QUANTILE_COLUMNS
from vispera.market.calendar import delivery_days, periods
from vispera.prices.forecasting.assembly import Combination, NoForecast, combine
from vispera.prices.forecasting.cache import ForecastCache
from vispera.prices.forecasting.drivers import driver_effects
from vispera.prices.forecasting.notices import (
    about_failed_origins,
    about_filled_hours,
    about_origin,
    over_origins,
)
from vispera.prices.forecasting.plan import ForecastPlan, possible_origins
from vispera.prices.forecasting.replay import Fits, ForecastPath, PathRequest, replay
from vispera.prices.inputs.history import WEEK_DAYS
from vispera.prices.inputs.panel import Panel
from vispera.prices.models import MODELS, WEEK
from vispera.prices.models.ensemble import Ensemble
from vispera.prices.models.recipe import Recipe, recipes
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView


@dataclass(frozen=True)
class PriceForecast:
    """One model's forecasts from one or more origins.

    `table` has `timestamp`, `model`, `forecast` and `q05` to `q95`. `leads` counts each row's day from
    its origin, which is 1. `notices` cover every origin. The other fields describe the last: the inputs used,
    the members' weights and fits, and each driver's effect on its 24 clock hours.
    """

    recipe: Recipe
    last_origin: date
    table: pd.DataFrame
    leads: Integers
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
    return forecast_each(home, load_panel(home, day), recipes, [day], days, mapper, given)


def week_ahead(home: Home, tomorrow: PriceForecast) -> PriceForecast:
    """Tomorrow's forecast, from its own fits, and six more days by the `week` model."""
    (week,) = recipes(home, [WEEK])
    day, recipe = tomorrow.last_origin, tomorrow.recipe
    panel = load_panel(home, day)
    possible_origins(panel, [week], [day])  # raises if the history is too short
    ensemble = (recipe.ensemble or Ensemble()).model_copy(update={"carry_over": True})
    recipe = replace(recipe, ensemble=ensemble, later_members=week.members)
    return forecast_each(home, panel, [recipe], [day], WEEK_DAYS, in_process, tomorrow.fits)[0]


def load_panel(home: Home, last_origin: date, only: Collection[str] | None = None) -> Panel:
    return Panel.load(AsOfView.for_delivery(SeriesStore(home), last_origin), last_origin, only)


def forecast_each(
    home: Home,
    panel: Panel,
    recipes: Sequence[Recipe],
    origins: Sequence[date],
    days: int = 1,
    mapper: Mapper = on_all_cores,
    given: Fits | None = None,
) -> list[PriceForecast]:
    """Forecast from each of `origins`, in rising order. Recipes that share a member share its fits.

    An origin from which a recipe fails is left out of its table with a warning. A recipe that fails from
    all is left out too, unless it is the first.
    """
    if not 1 <= days <= WEEK_DAYS:
        raise VisperaError(f"A forecast covers 1 to {WEEK_DAYS} days, not {days}.")
    by_own_left_out = defaultdict(list)  # an own series may stand in for REE's, which makes another panel
    for recipe in recipes:
        by_own_left_out[recipe.leave_out.intersection(panel.own)].append(recipe)
    results, failures = {}, []
    for left_out, group in by_own_left_out.items():
        shown = panel.with_own_forecasts(left_out)
        plans = [[ForecastPlan.make(shown, recipe, origin, days) for origin in origins] for recipe in group]
        requests = {request for plan in chain(*plans) for request in plan.all_requests}
        paths = replay(shown, requests, ForecastCache(home), mapper, given)
        for recipe, its_plans in zip(group, plans, strict=True):
            try:
                results[recipe.name] = forecast_from_paths(shown, its_plans, paths)
            except NoForecast as failure:
                if recipe is recipes[0]:
                    raise
                failures.append(
                    Notice.failure(recipe.name, f"No forecast by {recipe.name}: {failure.reasons}.")
                )
    made = [results[recipe.name] for recipe in recipes if recipe.name in results]
    return [replace(result, notices=(*failures, *result.notices)) for result in made]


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


def forecast_from_paths(
    panel: Panel, plans: list[ForecastPlan], paths: Mapping[PathRequest, ForecastPath]
) -> PriceForecast:
    """One recipe's forecast. `plans` has one plan for each origin."""
    answered, combinations, failures = [], [], []
    for plan in plans:
        try:
            combinations.append(combine(panel, plan, paths))
            answered.append(plan)
        except NoForecast as failure:
            failures.append(failure)
    if not answered:
        raise failures[0]
    plans = answered
    last_plan, last = plans[-1], combinations[-1]
    by_origin = [about_origin(panel, *pair) for pair in zip(plans, combinations, strict=True)]
    ensemble = last_plan.recipe.ensemble
    notices = (
        *about_failed_origins(failures),
        *over_origins(by_origin),
        *panel.notices,
        *MODELS.notices(in_use=ensemble.members if ensemble else ()),
        *about_filled_hours(panel, last_plan.days_late),
    )
    table, leads = _table(plans, combinations)
    inputs = {name for path in last.paths.values() for name in path.inputs}
    return PriceForecast(
        recipe=last_plan.recipe,
        last_origin=last_plan.origin,
        table=table,
        leads=leads,
        notices=notices,
        inputs=tuple(sorted(inputs)),
        weights={member.name: weight for member, weight in last.weights.items()},
        drivers=_weighted_driver_effects(panel, last_plan.origin, last),
        fits={key: fitted for path in last.paths.values() for key, fitted in path.fits.items()},
        data_from=panel.first_day,
        fingerprint=panel.fingerprint(last_plan.origin, inputs),
    )


def _table(plans: list[ForecastPlan], combinations: list[Combination]) -> tuple[pd.DataFrame, Integers]:
    starts = [periods(plan.origin, plan.origin + timedelta(days=plan.days - 1)) for plan in plans]
    values = np.vstack([combination.values for combination in combinations])
    table = pd.DataFrame(values, columns=["forecast", *QUANTILE_COLUMNS])
    table.insert(0, "timestamp", starts[0].append(starts[1:]))
    table.insert(1, "model", plans[0].recipe.name)
    origins = np.repeat([np.datetime64(plan.origin) for plan in plans], [len(each) for each in starts])
    return table, (delivery_days(table["timestamp"]) - origins).astype(np.int64) + 1


def _weighted_driver_effects(panel: Panel, origin: date, combination: Combination) -> dict[str, Floats]:
    effects: dict[str, Floats] = {}
    for member, weight in combination.weights.items():
        path = combination.paths[member]
        if (fitted := path.fits.get((member, path.inputs))) is None:
            return {}  # a backtest's last day failed, and the one before it came from the cache
        history = MODELS.shown_to(member, panel.history(origin, path.inputs))
        for label, effect in driver_effects(fitted, history).items():
            effects[label] = effects.get(label, 0) + weight * effect
    return effects
