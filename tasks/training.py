"""Fitting price models and forecasting with them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from prefect import task

from tasks.workers import mapper
from vispera.core.errors import describe
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity
from vispera.core.parallel import in_process
from vispera.prices.forecasting.engine import PriceForecast, forecast, forecast_each, load_panel
from vispera.prices.forecasting.plan import possible_origins
from vispera.prices.models import ENSEMBLE, NAIVE
from vispera.prices.models.recipe import Recipe, default_recipe

FALLBACKS = (ENSEMBLE, "lear", NAIVE)  # each needs less than the one before


@task(name="train and forecast")
def train_and_forecast(home: Home, recipes: Sequence[Recipe], day: date, days: int) -> list[PriceForecast]:
    return forecast(home, recipes, day, days, mapper(home))


@task(name="train and forecast, with fallbacks")
def forecast_or_fall_back(home: Home, preferred: Recipe, day: date) -> tuple[PriceForecast, list[Notice]]:
    """Try the preferred recipe, then simpler ones in this process. Also returns why each was passed over."""
    *attempts, last_resort = [preferred, *map(default_recipe, FALLBACKS)]
    notices: list[Notice] = []
    for recipe in attempts:
        try:
            workers = mapper(home) if recipe is preferred else in_process
            return forecast(home, [recipe], day, mapper=workers)[0], notices
        except Exception as error:
            notice = Notice.degraded("forecast", f"Fell back from {recipe.name}: {describe(error)}")
            if notice not in notices:
                notices.append(notice)
    return forecast(home, [last_resort], day, mapper=in_process)[0], notices


@task(name="train and forecast each day")
def forecast_days(home: Home, recipe: Recipe, days: Sequence[date]) -> PriceForecast:
    """Each day as of its own eve. Days that lack the history are skipped with a warning, unless all do."""
    panel = load_panel(home, days[-1])
    possible, skipped = possible_origins(panel, [recipe], days)
    result = forecast_each(home, panel, [recipe], possible, mapper=mapper(home))[0]
    warnings = [notice.at_most(Severity.WARNING) for notice in result.notices]
    return replace(result, notices=(*skipped, *warnings))
