"""Running models from many origins. A live forecast and a backtest both come through here.

A model is refitted on days fixed by the calendar, so its forecast for a day is the same whoever asks for it.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from vispera.core.parallel import Mapper
from vispera.core.progress import progress
from vispera.prices.forecasting.cache import PathCache
from vispera.prices.inputs.panel import Panel
from vispera.prices.models.base import FittedModel, Prediction, PriceModel

DAILY_FITS_A_PIECE = 32

Fits = Mapping[tuple[PriceModel, frozenset[str]], FittedModel]


@dataclass(frozen=True)
class Request:
    """`days` days from `origin`, using no inputs but `inputs` and blind to the last `late` days of prices."""

    model: PriceModel
    origin: date
    days: int
    inputs: frozenset[str]
    late: int


@dataclass(frozen=True)
class ForecastPath:
    """A prediction for each day asked, or none and the `failure`. `inputs` are those of the first day."""

    predictions: tuple[Prediction, ...] = ()
    inputs: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()
    failure: str = ""
    fits: Fits = field(default_factory=dict)


@dataclass(frozen=True)
class Piece:
    """Requests to one model that share fits. The paths from `keep_fits_of` carry theirs."""

    panel: Panel
    requests: Sequence[Request]
    keep_fits_of: date | None = None
    given: Fits = field(default_factory=dict)


def replay(
    panel: Panel, requests: set[Request], cache: PathCache, mapper: Mapper, given: Fits | None = None
) -> dict[Request, ForecastPath]:
    """Answer every request. The last origin is always computed, with the `given` fits if there are any."""
    last = max(request.origin for request in requests)
    keys = {r: _key(panel, r) for r in requests if not (given and r.origin == last)}
    found = cache.get([key for request, key in keys.items() if request.origin != last])
    paths = {request: found[key] for request, key in keys.items() if key in found}
    groups: dict[tuple[PriceModel, frozenset[str], int], list[Request]] = defaultdict(list)
    for request in sorted(requests - paths.keys(), key=lambda r: (r.origin, r.model.name)):
        span = request.model.refit_days if request.model.refit_days > 1 else DAILY_FITS_A_PIECE
        groups[request.model, request.inputs, request.origin.toordinal() // span].append(request)
    pieces = [Piece(panel, group, last, given or {}) for group in groups.values()]
    results = progress(mapper(run_piece, pieces), "Fitting and forecasting", len(pieces))
    for answers, piece in zip(results, pieces, strict=True):
        fresh = dict(zip(piece.requests, answers, strict=True))
        paths |= fresh
        cache.put({keys[r]: replace(p, fits={}) for r, p in fresh.items() if r in keys and not p.failure})
    return paths


def run_piece(piece: Piece) -> list[ForecastPath]:
    runner = _Runner(piece)
    paths = []
    for request in piece.requests:
        try:
            paths.append(runner.path(request))
        except Exception as error:  # one model's fault must not cost the others their forecast
            paths.append(ForecastPath(failure=f"{type(error).__name__}: {error}"))
    return paths


def fit_day(panel: Panel, model: PriceModel, origin: date) -> date:
    """The model's latest refit day, or `origin` while that day had too little history."""
    scheduled = origin - timedelta(days=origin.toordinal() % model.refit_days)
    return scheduled if panel.days_known(scheduled) >= model.min_days else origin


class _Runner:
    def __init__(self, piece: Piece) -> None:
        self.piece, self.panel = piece, piece.panel
        self.latest: dict[frozenset[str], tuple[date, FittedModel]] = {}

    def path(self, request: Request) -> ForecastPath:
        """Step from the newest known prices, feeding each day's forecast to the next."""
        panel, origin = self.panel, request.origin
        fitted_on = fit_day(panel, request.model, origin)
        allowed = request.inputs & panel.learnable(fitted_on)
        late = max(request.late, panel.days_late(origin))
        predictions: list[Prediction] = []
        fits = {}
        for step in range(-late, request.days):
            inputs = allowed & panel.available(origin, origin + timedelta(days=step))
            fits[request.model, inputs] = fitted = self._fitted(request, fitted_on, inputs)
            guesses = [prediction.prices for prediction in predictions]
            predictions.append(fitted.predict(panel.history(origin, inputs, late=late, guesses=guesses)))
            if not np.isfinite(predictions[-1].prices).all():
                raise ArithmeticError("its forecast is not a number")
        return ForecastPath(
            tuple(predictions[late:]),
            inputs=allowed & panel.available(origin, origin),
            warnings=tuple(dict.fromkeys(text for fitted in fits.values() for text in fitted.warnings)),
            fits=fits if origin == self.piece.keep_fits_of else {},
        )

    def _fitted(self, request: Request, day: date, inputs: frozenset[str]) -> FittedModel:
        model = request.model
        if request.origin == self.piece.keep_fits_of and (model, inputs) in self.piece.given:
            return self.piece.given[model, inputs]
        fitted_on, fitted = self.latest.get(inputs, (None, None))
        if fitted is None or fitted_on != day:
            history = self.panel.history(day, inputs, late=self.panel.days_late(day))
            fitted = model.fit(history) if fitted is None else model.refit(history, fitted)
            self.latest[inputs] = day, fitted
        return fitted


def _key(panel: Panel, request: Request) -> str:
    data = panel.fingerprint(request.origin, request.inputs)
    return f"{request.model!r} {request.origin} {request.days} {request.late} {data}"
