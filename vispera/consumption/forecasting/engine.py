"""Forecasting all the supply points: first a sample that the models learn from, then the rest in blocks."""

import hashlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.delays import DelayLog, Delays
from vispera.consumption.forecasting.inputs import ForecastDays, LoadInputs, SharedInputs
from vispera.consumption.forecasting.notices import model_notices, unread_notices
from vispera.consumption.forecasting.quantiles import (
    ERROR_DAYS,
    MAX_EXTRA_DAYS,
    RecentTotals,
    first_error_day,
)
from vispera.consumption.forecasting.result import LoadForecast, ModelRecord, PointResults
from vispera.consumption.forecasting.rolling import (
    PointDay,
    SampleFits,
    apply_fits,
    days_by_fit,
    learn,
)
from vispera.consumption.models import MAX_DAYS, MODELS
from vispera.consumption.models.base import ConsumptionModel
from vispera.consumption.models.choosing import ModelChoice, chosen_models
from vispera.core.arrays import Floats, Integers
from vispera.core.errors import NotEnoughData, VisperaError, describe
from vispera.core.fingerprint import fingerprint
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.parallel import Mapper, in_process
from vispera.core.progress import progress
from vispera.market.periods import Period
from vispera.retailer.load.panel import MAX_STALE_DAYS, LoadPanel
from vispera.retailer.load.status import status_notices
from vispera.retailer.snapshot import Snapshot

logger = logging.getLogger(__name__)

FALLBACK = "gbm"
SAMPLE_POINTS = (
    1000  # the most that the models learn from, so that memory and the cost of a fit have a ceiling
)
SIZE_DAYS = 35  # whose readings give a point's size
POINTS_FORECAST_AT_ONCE = 250  # whose histories one worker holds at a time, in about 200 MB
_FEW_DAYS = 75  # up to here a fit may spread its points over the workers, and beyond it the fits are

_Fingerprint = tuple[str, list[date]]
"""Of a block's readings, with the days that have any."""


def forecast_day(
    snapshot: Snapshot,
    day: date,
    models: Sequence[ModelChoice] = (),
    mapper: Mapper = in_process,
    lead: int = 0,
) -> LoadForecast:
    """The forecast of `day` as of noon `lead` days before its eve, by `models` or that of the settings."""
    settings, horizon = snapshot.settings, ForecastDays.live(day, lead)
    chosen, morning = chosen_models(models or [settings.model], settings), horizon.morning(day)
    delays = DelayLog(snapshot.home).before(morning, settings.lag_days)
    forecast = forecast_load(snapshot.for_delivery(morning), chosen, horizon, delays, mapper)
    status, kwh = forecast.status, forecast.by_point().sum(min_count=1).to_numpy()
    if not status.supplied.any():
        if (~status.never_read & (status.days_late < MAX_STALE_DAYS)).any():
            raise NotEnoughData(
                f"No supply point is supplied on {day}: check first_day and last_day in the register."
            )
        raise _no_recent_readings(day, forecast.panel.known_until)
    notices = [
        *forecast.panel.notices,
        *(status_notices(status, kwh, settings) if lead == 0 else []),  # later days rest on the same readings
        *unread_notices(forecast.results.days[0], kwh),
        *model_notices(forecast),
    ]
    return replace(forecast, notices=notices)


def forecast_days(
    snapshot: Snapshot, day: date, days: int, models: Sequence[ModelChoice] = (), mapper: Mapper = in_process
) -> list[LoadForecast]:
    """`days` days from `day`, all as of noon on its eve. Each has a fit and a band for its own distance.

    If the settings choose an installed model and it fails, `gbm` stands in.
    """
    if not 1 <= days <= MAX_DAYS:
        raise VisperaError(f"A consumption forecast covers 1 to {MAX_DAYS} days, not {days}.")

    def forecast_by(chosen: Sequence[ModelChoice]) -> list[LoadForecast]:
        return [
            forecast_day(snapshot, day + timedelta(days=lead), chosen, mapper, lead) for lead in range(days)
        ]

    preferred = snapshot.settings.model
    if models or preferred in MODELS.built_in:
        return forecast_by(models)
    try:
        return forecast_by([preferred])
    except Exception as error:  # an installed model must not cost the bid
        logger.info("%s failed:", preferred, exc_info=True)
        fell_back = Notice.degraded("consumption", f"Fell back from {preferred}: {describe(error)}")
    return [replace(each, notices=[fell_back, *each.notices]) for each in forecast_by([FALLBACK])]


def note_delays(home: Home, forecast: LoadForecast) -> None:
    """Keep how late the curves were on the forecast's morning, for later fits, bands and backtests."""
    days_late = pd.Series(forecast.results.days_late, forecast.panel.points)
    DelayLog(home).note(forecast.issued_for, forecast.panel.settings.lag_days, days_late)


def forecast_load(
    snapshot: Snapshot,
    models: Mapping[str, ConsumptionModel],
    horizon: ForecastDays,
    delays: Delays,
    mapper: Mapper,
) -> LoadForecast:
    """`delays` are replayed on each day that is not forecast live."""
    lag = timedelta(days=snapshot.settings.lag_days)
    earliest_error_day = horizon.morning(horizon.first) - lag - timedelta(days=ERROR_DAYS + MAX_EXTRA_DAYS)
    last_due_day = horizon.morning(horizon.last) - lag
    panel = replace(snapshot, view=snapshot.view.sparing()).panel(
        Period(earliest_error_day, horizon.last), last_due_day if horizon.is_live else None
    )
    if panel.points.empty:
        raise _no_recent_readings(horizon.last, last_due_day)
    shared = SharedInputs.load(panel, horizon)
    represents = draw_sample(panel, last_due_day, mapper)
    in_sample = represents > 0

    sample = LoadInputs.load(panel.of_points(in_sample), shared, delays, represents[in_sample])
    fitted, records, days = _learn(sample, models, mapper)
    blocks = [(PointResults.of(sample, days), _fingerprint(sample))]
    del sample  # its curves, while the workers load theirs

    if not in_sample.all():
        others = panel.of_points(~in_sample).blocks(POINTS_FORECAST_AT_ONCE)
        work = [(block, delays.of_points(block.points)) for block in others]
        done = mapper(partial(_forecast_block, shared, fitted), work)
        blocks += progress(done, "Forecasting the other supply points", len(work))
    results, fingerprints = zip(*blocks, strict=True)
    order = np.argsort(np.concatenate([np.flatnonzero(in_sample), np.flatnonzero(~in_sample)]))
    provenance = _provenance(fingerprints)
    return LoadForecast(panel, shared, _joined(results, order), records, int(in_sample.sum()), provenance)


def _no_recent_readings(day: date, last_due_day: date) -> NotEnoughData:
    return NotEnoughData(
        f"A forecast of {day} needs meter readings from the {MAX_STALE_DAYS} days up to {last_due_day}, and "
        "there are none: import some, or see `vispera status` for the days that are stored."
    )


def draw_sample(panel: LoadPanel, last_known_day: date, mapper: Mapper) -> Floats:
    """For each point, how many points it represents; 0 for one outside the sample.

    Half of a point's chance goes with its size, which keeps every large customer in.
    """
    if len(panel.points) <= SAMPLE_POINTS:
        return np.ones(len(panel.points))
    was_read = panel.first_read <= np.datetime64(last_known_day)
    if was_read.sum() <= SAMPLE_POINTS:
        sample = was_read.astype(float)
        sample[was_read.argmax()] = 1  # a portfolio without any curve still needs a sample
        return sample
    sizes = np.concatenate(list(mapper(partial(_mean_kwh, last_known_day), panel.blocks())))
    share = was_read / was_read.sum()
    if sizes.any():
        share = (share + sizes / sizes.sum()) / 2
    chance = (SAMPLE_POINTS * share).clip(max=1)
    drawn = np.array([_lot(point) for point in panel.points]) < chance
    return np.divide(1, chance, out=np.zeros(len(chance)), where=drawn)


def _mean_kwh(last: date, block: LoadPanel) -> Floats:
    kwh = block.view.meters().grid(last - timedelta(days=SIZE_DAYS - 1), last, block.points)
    return np.nansum(kwh, axis=1) / (~np.isnan(kwh)).sum(axis=1).clip(1)


def _lot(point: str) -> float:
    """From 0 to 1. It is the same in every run, so the sample hardly changes from one morning to the next."""
    return int.from_bytes(hashlib.sha256(point.encode()).digest()[:4]) / 2**32


def _learn(
    sample: LoadInputs, models: Mapping[str, ConsumptionModel], mapper: Mapper
) -> tuple[list[SampleFits], dict[str, ModelRecord], list[PointDay]]:
    """Forecast the sample on the horizon's days, and on those before it whose errors give the quantiles."""
    horizon = sample.horizon
    start = min(first_error_day(day, sample) for day in horizon.days)
    work = list(days_by_fit(sample, start, horizon.last).items())
    is_brief = (horizon.last - start).days <= _FEW_DAYS
    over_fits, over_points = (in_process, mapper) if is_brief else (mapper, in_process)
    by_fit = over_fits(partial(learn, sample, list(models.values()), over_points), work)
    fitted, days = [], []
    for fits, its_days in progress(by_fit, "Forecasting consumption", len(work)):
        fitted.append(fits)
        days += its_days

    records = {}
    for index, (label, model) in enumerate(models.items()):
        kwh = np.stack([day.kwh[:, index] for day in days], axis=1)
        recent = [RecentTotals.known_for(day, sample, kwh, start) for day in horizon.days]
        fit = fitted[-1].fits[index].summary()
        if fit.by_point is not None:
            fit = replace(fit, by_point=fit.by_point.set_axis(sample.panel.points[fit.by_point.index]))
        records[label] = ModelRecord(model, fitted[-1].fitted_on, fit, recent)
    return [fits for fits in fitted if fits.unmetered], records, days[-len(horizon.days) :]


def _forecast_block(
    shared: SharedInputs, fitted: Sequence[SampleFits], work: tuple[LoadPanel, Delays]
) -> tuple[PointResults, _Fingerprint]:
    """Runs in a worker, which reads the block's curves from the home."""
    panel, delays = work
    inputs = LoadInputs.load(panel, shared, delays, represents=np.ones(len(panel.points)))
    days = [day for fits in fitted for day in apply_fits(inputs, fits)]
    return PointResults.of(inputs, days), _fingerprint(inputs)


def _joined(blocks: Sequence[Any], order: Integers) -> Any:
    """The rows of all blocks, put in `order`. A block is an array, or a list or a dataclass of such."""
    kind = type(blocks[0])
    if kind is np.ndarray:
        return np.concatenate(blocks)[order]
    if kind is pd.DataFrame:  # whose rows name their supply points
        return pd.concat(blocks, ignore_index=True)
    if kind is list:
        return [_joined(parts, order) for parts in zip(*blocks, strict=True)]
    by_field = ([getattr(block, field.name) for block in blocks] for field in fields(kind))
    return kind(*(_joined(parts, order) for parts in by_field))


def _fingerprint(inputs: LoadInputs) -> _Fingerprint:
    panel = inputs.panel
    has_reading = ~np.isnan(inputs.block.daily_peak_kwh[:, : panel.day_number(panel.known_until) + 1])
    days_read = np.flatnonzero(has_reading.any(axis=0))
    if not len(days_read):
        return "", []
    kwh = inputs.block.kwh[has_reading.any(axis=1), days_read[0] : days_read[-1] + 1]
    return fingerprint(kwh), panel.dates_of(days_read).tolist()


def _provenance(blocks: Sequence[_Fingerprint]) -> dict[str, object]:
    """It names no supply point, and is empty without readings."""
    digests = [digest for digest, _ in blocks if digest]
    days = [day for _, days_read in blocks for day in days_read]
    if not days:
        return {}
    digest = fingerprint(*digests) if len(digests) > 1 else digests[0]
    return {"data_first_day": min(days), "data_last_day": max(days), "data_fingerprint": digest}
