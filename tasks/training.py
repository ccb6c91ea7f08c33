"""Fitting price models and forecasting with them."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import groupby
from typing import cast
from uuid import UUID

from prefect import task
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.cache_policies import NO_CACHE

from tasks.results import large
from tasks.workers import mapper
from vispera.core.errors import NotEnoughData, VisperaError, describe
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity
from vispera.core.parallel import Mapper, in_process
from vispera.prices.forecasting.cache import ForecastCache
from vispera.prices.forecasting.engine import (
    PriceForecast,
    forecast,
    forecast_each,
    forecast_from_paths,
    load_panel,
    week_ahead,
)
from vispera.prices.forecasting.plan import ForecastPlan, possible_origins
from vispera.prices.forecasting.replay import Batch, ForecastPath, PathRequest, replay, run_batch
from vispera.prices.inputs.panel import Panel
from vispera.prices.models import ENSEMBLE, NAIVE
from vispera.prices.models.recipe import Recipe, default_recipe

FALLBACKS = (ENSEMBLE, "lear", NAIVE)  # each needs less than the one before
MORNING_FIT_SECONDS = 15 * 60  # for each model, after which the morning falls back
PROGRESS_SECONDS = 2.0  # between two updates of Prefect's progress bar

Answers = Iterator[list[ForecastPath]]


class TrainingFailed(VisperaError):
    """Fails a model's task. The forecast goes on without that model, and says so itself."""


@task(task_run_name="forecast prices from {day}", cache_policy=NO_CACHE)
def train_and_forecast(home: Home, recipes: Sequence[Recipe], day: date, days: int) -> list[PriceForecast]:
    return forecast(home, recipes, day, days, training_mapper(home))


def forecast_or_fall_back(home: Home, preferred: Recipe, day: date, after: object = None) -> PriceForecast:
    """Try the preferred recipe, then simpler ones in this process. Notices say why each was passed over.

    `after` is the result of the task that Prefect's graph shows before the fits.
    """
    panel = load_panel(home, day)
    passed_over: list[Notice] = []
    for recipe in [preferred, *map(default_recipe, FALLBACKS)]:
        try:
            workers = mapper(home) if recipe is preferred else in_process
            shown = panel.with_own_forecasts(recipe.leave_out.intersection(panel.own))
            plan = ForecastPlan.make(shown, recipe, day, 1)
            fitter = partial(_model_by_model, workers, seconds=MORNING_FIT_SECONDS, after=after)
            paths = replay(shown, set(plan.all_requests), ForecastCache(home), fitter)
            return forecast_prices(
                large(shown), large(plan), [*map(large, paths.values())], [*paths], passed_over
            )
        except Exception as error:
            last_error = error
            passed_over.append(
                Notice.degraded("forecast", f"Fell back from {recipe.name}: {describe(error)}")
            )
    raise last_error


@task(task_run_name="forecast prices for {plan.origin} by {plan.recipe.name}", cache_policy=NO_CACHE)
def forecast_prices(
    panel: Panel,
    plan: ForecastPlan,
    paths: Sequence[ForecastPath],
    requests: Sequence[PathRequest],
    notices: Sequence[Notice],
) -> PriceForecast:
    """Combine the members' `paths`, one for each of the `requests`, and give them bands."""
    result = forecast_from_paths(panel, [plan], dict(zip(requests, paths, strict=True)))
    return replace(result, notices=(*dict.fromkeys(notices), *result.notices))


@task(task_run_name="forecast the week from {tomorrow.last_origin}", cache_policy=NO_CACHE)
def forecast_week(home: Home, tomorrow: PriceForecast) -> PriceForecast | None:
    """None in a home with too few days of prices. It has no notices, as they would repeat tomorrow's."""
    try:
        return replace(week_ahead(home, tomorrow), notices=())
    except NotEnoughData:
        return None


@task(task_run_name="forecast each missing day by {recipe.name}", cache_policy=NO_CACHE)
def forecast_days(home: Home, recipe: Recipe, days: Sequence[date]) -> PriceForecast:
    """Each day as of its own eve. Days that lack the history are skipped with a warning, unless all do."""
    panel = load_panel(home, days[-1])
    possible, skipped = possible_origins(panel, [recipe], days)
    result = forecast_each(home, panel, [recipe], possible, mapper=training_mapper(home))[0]
    warnings = [notice.at_most(Severity.WARNING) for notice in result.notices]
    return replace(result, notices=(*skipped, *warnings))


def training_mapper(home: Home) -> Mapper:
    """For use in a flow: the home's workers, with a task for each model and a bar of progress in Prefect."""
    return partial(_model_by_model, mapper(home))


def _model_by_model(
    workers: Mapper, _: object, batches: Sequence[Batch], seconds: float | None = None, after: object = None
) -> Answers:
    """A mapper for `run_batch`. Each model has `seconds` for its batches."""
    train_in_time = train.with_options(timeout_seconds=seconds)

    def answers() -> Answers:
        for model, own in groupby(batches, key=lambda batch: batch.requests[0].model.name):
            with suppress(TrainingFailed):
                yield from train_in_time(model, large(list(own)), workers, wait_for=[large(after)])

    return _with_progress(answers(), len(batches))


@task(task_run_name="train {model}", cache_policy=NO_CACHE)
def train(model: str, batches: Sequence[Batch], workers: Mapper) -> Answers:
    """Fit the model when a refit is due, and run it. Each batch is yielded as it ends, for the cache."""
    failures = []
    for paths in workers(run_batch, batches):
        failures += [path.failure for path in paths if path.failure]
        yield paths
    if failures:
        raise TrainingFailed(f"{len(failures)} of {model}'s forecasts failed. The last: {failures[-1]}")


def _with_progress(answers: Answers, total: int) -> Answers:
    description = f"Fitting and forecasting, in {total} batches"
    bar = cast(UUID, create_progress_artifact(0.0, description=description))  # a coroutine only in async code
    shown_at = time.monotonic()
    for done, answer in enumerate(answers, 1):
        if done == total or time.monotonic() - shown_at > PROGRESS_SECONDS:
            update_progress_artifact(bar, 100 * done / total)
            shown_at = time.monotonic()
        yield answer
