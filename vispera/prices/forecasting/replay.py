"""Running models from many origins. A live forecast and a backtest both come through here.

A model is refitted on days fixed by the calendar, so its forecast for a day is the same whoever asks for it.
"""

import logging
import traceback
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Self

import numpy as np

from vispera.core.notices import Notice, Severity
from vispera.core.parallel import Mapper
from vispera.core.progress import progress
from vispera.prices.forecasting.cache import ForecastCache
from vispera.prices.forecasting.fit_cache import FitCache, FitId
from vispera.prices.inputs.panel import Panel
from vispera.prices.models import MODELS
from vispera.prices.models.base import FittedForDays, FittedModel, Prediction, PriceModel

logger = logging.getLogger(__name__)

DAILY_FITS_PER_BATCH = 32  # origins in a batch, for a model that is refitted every day

Fits = Mapping[tuple[PriceModel, frozenset[str]], FittedModel]
"""Fitted models, by their settings and the inputs that they were fitted on."""


@dataclass(frozen=True)
class PathRequest:
    """`days` days from `origin`, using only `inputs`, and without the last `days_late` days of prices."""

    model: PriceModel
    origin: date
    days: int
    inputs: frozenset[str]
    days_late: int


@dataclass(frozen=True)
class ForecastPath:
    """A prediction for each day asked, or none and the `failure`. `inputs` are those of the first day."""

    predictions: tuple[Prediction, ...] = ()
    inputs: frozenset[str] = frozenset()
    notices: tuple[Notice, ...] = ()
    failure: str = ""
    fits: Fits = field(default_factory=dict)
    traceback: str = ""

    def to_plain(self) -> dict[str, Any]:
        """What the cache keeps of a path that did not fail, as JSON can hold it: all but the fits."""
        return {
            "prices": [day.prices.tolist() for day in self.predictions],
            "spreads": [None if day.spread is None else day.spread.tolist() for day in self.predictions],
            "inputs": sorted(self.inputs),
            "notices": [[int(notice.severity), notice.subject, notice.text] for notice in self.notices],
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Self:
        predictions = tuple(
            Prediction(np.array(prices), None if spread is None else np.array(spread))
            for prices, spread in zip(plain["prices"], plain["spreads"], strict=True)
        )
        notices = tuple(Notice(Severity(level), subject, text) for level, subject, text in plain["notices"])
        return cls(predictions, frozenset(plain["inputs"]), notices)


@dataclass(frozen=True)
class Batch:
    """Requests to one model that share fits: the work that one process is given.

    Only the paths from the origin `keep_fits_of` carry their fits, and only they use the `given` ones.
    """

    panel: Panel
    requests: Sequence[PathRequest]
    keep_fits_of: date | None = None
    given: Fits = field(default_factory=dict)


def replay(
    panel: Panel, requests: set[PathRequest], cache: ForecastCache, mapper: Mapper, given: Fits | None = None
) -> dict[PathRequest, ForecastPath]:
    """Answer every request. The last origin is always computed, with the `given` fits if there are any."""
    last_origin = max(request.origin for request in requests)
    keys = _cache_keys(
        panel, {request for request in requests if not (given and request.origin == last_origin)}
    )
    cached = cache.get([key for request, key in keys.items() if request.origin != last_origin])
    paths = {request: ForecastPath.from_plain(cached[key]) for request, key in keys.items() if key in cached}

    groups = _grouped_by_fit(requests - paths.keys())
    fit_cache = FitCache(cache, panel, {} if given else _fit_days(panel, requests, last_origin))
    batches = [Batch(panel, group, last_origin, given or fit_cache.found) for group in groups]
    results = progress(mapper(run_batch, batches), "Fitting and forecasting", len(batches))
    for answers, batch in zip(results, batches, strict=True):
        to_cache = {}
        for request, path in zip(batch.requests, answers, strict=True):
            paths[request] = path
            fit_cache.keep(path.fits)
            if request in keys and not path.failure:
                to_cache[keys[request]] = path.to_plain()
        cache.put(to_cache)
    _log_failures(paths)
    return paths


def _fit_days(panel: Panel, requests: set[PathRequest], origin: date) -> dict[FitId, date]:
    """When each fit that forecasts the day of `origin` was due."""
    days = {}
    for request in requests:
        if request.origin == origin:
            day = fit_day(panel, request.model, origin)
            days[request.model, request.inputs & panel.learnable(day) & panel.available(origin, origin)] = day
    return days


def _log_failures(paths: Mapping[PathRequest, ForecastPath]) -> None:
    """Each different traceback once. A worker's own log would reach nobody. --verbose shows this one."""
    failed = {path.traceback: request for request, path in paths.items() if path.failure}
    for text, request in failed.items():
        logger.info("%s failed for %s:\n%s", request.model.name, request.origin, text)


def _grouped_by_fit(requests: set[PathRequest]) -> list[list[PathRequest]]:
    """A group for each model, set of inputs and stretch of days between two refits, model by model."""
    groups: dict[tuple[PriceModel, frozenset[str], int], list[PathRequest]] = defaultdict(list)
    for request in sorted(requests, key=lambda request: (request.model.name, request.origin)):
        refit_days = request.model.refit_days
        days_per_group = refit_days if refit_days > 1 else DAILY_FITS_PER_BATCH
        stretch = request.origin.toordinal() // days_per_group
        groups[request.model, request.inputs, stretch].append(request)
    return list(groups.values())


def run_batch(batch: Batch) -> list[ForecastPath]:
    runner = _BatchRunner(batch)
    paths = []
    for request in batch.requests:
        try:
            paths.append(runner.path(request))
        except (Exception, SystemExit) as error:  # one model's fault must not cost the others their forecast
            failure = f"{type(error).__name__}: {error}"
            paths.append(ForecastPath(failure=failure, traceback=traceback.format_exc()))
    return paths


def fit_day(panel: Panel, model: PriceModel, origin: date) -> date:
    """The model's latest refit day, or `origin` while that day had too little history."""
    scheduled = origin - timedelta(days=origin.toordinal() % model.refit_days)
    return scheduled if panel.days_known(scheduled) >= model.min_days else origin


class _BatchRunner:
    """Answers a batch's requests in order, and refits only when a refit day has passed."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.panel = batch, batch.panel
        self.latest_fits: dict[frozenset[str], tuple[date, FittedModel]] = {}

    def path(self, request: PathRequest) -> ForecastPath:
        """Step from the newest known prices, feeding each day's forecast to the next if need be."""
        panel, origin = self.panel, request.origin
        fitted_on = fit_day(panel, request.model, origin)
        allowed = request.inputs & panel.learnable(fitted_on)
        days_late = max(request.days_late, panel.days_late(origin))
        predictions: list[Prediction] = []
        fits = {}
        for step in range(-days_late, request.days):
            inputs = allowed & panel.available(origin, origin + timedelta(days=step))
            fitted = self._fitted(request, fitted_on, inputs)
            fits[request.model, inputs] = fitted
            guesses = [prediction.prices for prediction in predictions]
            history = MODELS.shown_to(
                request.model, panel.history(origin, inputs, days_late=days_late, guesses=guesses)
            )
            if step == 0 and isinstance(fitted, FittedForDays):
                predictions += fitted.predict_days(history, request.days)
                break
            predictions.append(fitted.predict(history))
        if not all(isinstance(prediction, Prediction) for prediction in predictions):
            raise TypeError("predict should return a Prediction")
        return ForecastPath(
            tuple(predictions[days_late:]),
            inputs=allowed & panel.available(origin, origin),
            notices=tuple(dict.fromkeys(notice for fitted in fits.values() for notice in fitted.notices)),
            fits=fits if origin == self.batch.keep_fits_of else {},
        )

    def _fitted(self, request: PathRequest, day: date, inputs: frozenset[str]) -> FittedModel:
        model = request.model
        if request.origin == self.batch.keep_fits_of and (model, inputs) in self.batch.given:
            return self.batch.given[model, inputs]
        fitted_on, fitted = self.latest_fits.get(inputs, (None, None))
        if fitted is None or fitted_on != day:
            history = MODELS.shown_to(
                model, self.panel.history(day, inputs, days_late=self.panel.days_late(day))
            )
            fitted = model.fit(history) if fitted is None else model.refit(history, fitted)
            self.latest_fits[inputs] = day, fitted
        return fitted


def _cache_keys(panel: Panel, requests: set[PathRequest]) -> dict[PathRequest, str]:
    """A model from a notebook has none, as nothing tells when its code changes."""
    code = {model: MODELS.code_version(model) for model in {request.model for request in requests}}
    keys = {}
    for request in requests:
        if (version := code[request.model]) is not None:
            data = panel.fingerprint(request.origin, request.inputs)
            keys[request] = (
                f"{request.model!r}{version} {request.origin} {request.days} {request.days_late} {data}"
            )
    return keys
