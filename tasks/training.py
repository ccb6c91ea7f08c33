"""Fitting price models and forecasting with them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from prefect import task

from tasks.workers import mapper
from vispera.core.errors import describe
from vispera.core.home import Home
from vispera.core.parallel import in_process
from vispera.prices.forecasting.assembly import possible_origins
from vispera.prices.forecasting.engine import Forecast, forecast, forecast_each, load_panel
from vispera.prices.models.registry import Recipe, recipe_from


@task(name="train and forecast")
def train_and_forecast(home: Home, recipes: Sequence[Recipe], day: date, days: int) -> list[Forecast]:
    return forecast(home, recipes, day, days, mapper(home))


@task(name="train and forecast, with fallbacks")
def forecast_or_fall_back(home: Home, preferred: Recipe, day: date) -> tuple[Forecast, list[str]]:
    """Try the preferred recipe, then simpler ones in this process. Also returns why each was passed over."""
    fallbacks = [recipe_from({"model": name}, "defaults") for name in ("ensemble", "lear", "naive")]
    reasons = []
    for recipe in (preferred, *fallbacks):
        try:
            result = forecast(
                home, [recipe], day, mapper=mapper(home) if recipe is preferred else in_process
            )[0]
        except Exception as error:
            if recipe is fallbacks[-1]:
                raise
            reasons.append(f"Fell back from {recipe.name}: {describe(error)}")
        else:
            break
    return result, list(dict.fromkeys(reasons))


@task(name="train and forecast each day")
def forecast_days(home: Home, recipe: Recipe, days: Sequence[date]) -> Forecast:
    """Each day as of its own eve. Days that lack the history are skipped with a warning, unless all do."""
    panel = load_panel(home, days[-1])
    possible, skipped = possible_origins(panel, [recipe], days)
    result = forecast_each(home, panel, [recipe], possible, mapper=mapper(home))[0]
    return replace(result, warnings=(*skipped, *result.warnings))
