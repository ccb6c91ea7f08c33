"""Fitting price models and forecasting with them."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import groupby, islice
from typing import Any, cast
from uuid import UUID

from prefect import task
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.cache_policies import NO_CACHE

from tasks.workers import mapper
from vispera.core.errors import NotEnoughData, VisperaError, describe
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity
from vispera.core.parallel import Mapper, in_process
from vispera.prices.forecasting.engine import PriceForecast, forecast, forecast_each, load_panel, week_ahead
from vispera.prices.forecasting.plan import possible_origins
from vispera.prices.forecasting.replay import Batch, ForecastPath
from vispera.prices.models import ENSEMBLE, NAIVE
from vispera.prices.models.recipe import Recipe, default_recipe

FALLBACKS = (ENSEMBLE, "lear", NAIVE)  # each needs less than the one before
MORNING_ATTEMPT_SECONDS = 15 * 60  # after waiting for REE until 11:30, a fallback still ends before noon
PROGRESS_SECONDS = 2.0  # between two updates of Prefect's progress bar

Answers = Iterator[list[ForecastPath]]


class TrainingFailed(VisperaError):
    """Fails a model's task. The forecast goes on without that model, and says so itself."""


@task(task_run_name="forecast prices from {day}", cache_policy=NO_CACHE)
def train_and_forecast(home: Home, recipes: Sequence[Recipe], day: date, days: int) -> list[PriceForecast]:
    return forecast(home, recipes, day, days, training_mapper(home))


def forecast_or_fall_back(home: Home, preferred: Recipe, day: date) -> PriceForecast:
    """Try the preferred recipe, then simpler ones in this process. Notices say why each was passed over."""
    fallbacks: list[Notice] = []
    *attempts, last_resort = [preferred, *map(default_recipe, FALLBACKS)]
    for recipe in attempts:
        try:
            result = _forecast_morning(home, recipe, day, on_workers=recipe is preferred)
            break
        except Exception as error:
            fallbacks.append(Notice.degraded("forecast", f"Fell back from {recipe.name}: {describe(error)}"))
    else:
        result = _forecast_morning(home, last_resort, day, on_workers=False)
    return replace(result, notices=(*dict.fromkeys(fallbacks), *result.notices))


@task(
    task_run_name="forecast prices for {day} by {recipe.name}",
    cache_policy=NO_CACHE,
    timeout_seconds=MORNING_ATTEMPT_SECONDS,
)
def _forecast_morning(home: Home, recipe: Recipe, day: date, *, on_workers: bool) -> PriceForecast:
    workers = training_mapper(home) if on_workers else partial(_model_by_model, in_process)
    return forecast(home, [recipe], day, mapper=workers)[0]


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


def _model_by_model(workers: Mapper, run_batch: Callable[[Batch], Any], batches: Sequence[Batch]) -> Answers:
    """All batches go to the workers at once, so that no core idles while a model's last fit ends."""
    answers = _with_progress(iter(workers(run_batch, batches)), len(batches))
    for model, own in groupby(batches, key=lambda batch: batch.requests[0].model.name):
        with suppress(TrainingFailed):
            yield from _train(model, partial(islice, answers, len(list(own))))
    yield from answers  # none are left: this lets the workers and the bar finish


@task(name="train", task_run_name="train {model}", cache_policy=NO_CACHE, persist_result=False)
def _train(model: str, own_answers: Callable[[], Answers]) -> Answers:
    failures = []
    for paths in own_answers():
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
