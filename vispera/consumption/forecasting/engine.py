"""Forecasting a whole portfolio: first the sample that the models learn from, then the rest in blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from vispera.consumption.forecasting.blocks import (
    PointResults,
    Provenance,
    block_provenance,
    join_blocks,
    join_provenance,
)
from vispera.consumption.forecasting.delays import Delays
from vispera.consumption.forecasting.inputs import Horizon, LoadInputs, SharedInputs
from vispera.consumption.forecasting.quantiles import (
    ERROR_DAYS,
    MAX_EXTRA_DAYS,
    RecentTotals,
    first_error_day,
)
from vispera.consumption.forecasting.result import LoadForecasts, ModelRecord
from vispera.consumption.forecasting.rolling import MonthLesson, apply_month, learn_month, months_between
from vispera.consumption.forecasting.sample import draw_sample
from vispera.consumption.models.base import ConsumptionModel
from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.core.parallel import Mapper, in_process
from vispera.core.progress import progress
from vispera.portfolio.roster import MAX_STALE_DAYS, Roster
from vispera.portfolio.settings import PortfolioSettings

BLOCK_POINTS = 250  # whose histories one worker holds at a time, in about 200 MB
_FEW_MONTHS = 3  # up to here a fit may spread its points over the workers, and beyond it the months are


@dataclass(frozen=True)
class _Block:
    """What one block gives back."""

    results: PointResults
    provenance: Provenance


def forecast_portfolio(
    home: Home,
    settings: PortfolioSettings,
    models: Sequence[ConsumptionModel],
    horizon: Horizon,
    delays: Delays,
    mapper: Mapper,
) -> LoadForecasts:
    """`delays` are replayed on each day that is not forecast live."""
    morning = horizon.morning(horizon.first)
    earliest_error_day = morning - timedelta(days=settings.lag_days + ERROR_DAYS + MAX_EXTRA_DAYS)
    last_known_day = horizon.morning(horizon.last) - timedelta(days=settings.lag_days)
    roster = Roster.load(
        home, settings, earliest_error_day, horizon.last, last_known_day if horizon.is_live else None
    )
    if roster.points.empty:
        raise no_recent_readings(horizon.last, last_known_day)
    shared = SharedInputs.load(roster, horizon)
    represents = draw_sample(roster, last_known_day, mapper)
    in_sample = represents > 0

    sample = LoadInputs.load(roster.of_points(in_sample), shared, delays, represents[in_sample])
    lessons, records, first_block = _learn(sample, models, mapper)
    del sample  # its curves, while the workers load theirs

    blocks = [first_block]
    if not in_sample.all():
        others = roster.of_points(~in_sample).blocks(BLOCK_POINTS)
        work = [(block, delays.of_points(block.points)) for block in others]
        done = mapper(partial(_forecast_block, shared, lessons), work)
        blocks += progress(done, "Forecasting the other supply points", len(work))
    order = np.argsort(np.concatenate([np.flatnonzero(in_sample), np.flatnonzero(~in_sample)]))
    results = join_blocks([block.results for block in blocks], order)
    provenance = join_provenance([block.provenance for block in blocks])
    return LoadForecasts(roster, shared, results, records, int(in_sample.sum()), provenance)


def no_recent_readings(day: date, last_due_day: date) -> NotEnoughData:
    return NotEnoughData(
        f"A forecast of {day} needs meter readings from the {MAX_STALE_DAYS} days up to {last_due_day}, and "
        "there are none: import some, or see `vispera status` for the days that are stored."
    )


def _learn(
    sample: LoadInputs, models: Sequence[ConsumptionModel], mapper: Mapper
) -> tuple[list[MonthLesson], dict[str, ModelRecord], _Block]:
    """Forecast the sample on the horizon's days, and on those before it whose errors give the quantiles."""
    horizon = sample.horizon
    start = min(first_error_day(day, sample) for day in horizon.days)
    months = months_between(start, horizon.last)
    over_months, over_points = (in_process, mapper) if len(months) <= _FEW_MONTHS else (mapper, in_process)
    by_month = over_months(partial(learn_month, sample, models, over_points), months)
    lessons, days = [], []
    for lesson, its_days in progress(by_month, "Forecasting consumption", len(months)):
        lessons.append(lesson)
        days += its_days

    records = {}
    for index, model in enumerate(models):
        kwh = np.stack([day.kwh[:, index] for day in days], axis=1)
        recent = [RecentTotals.known_for(day, sample, kwh, start) for day in horizon.days]
        fit = lessons[-1].fits[index].summary()
        if fit.by_point is not None:
            fit = replace(fit, by_point=fit.by_point.set_axis(sample.portfolio.points[fit.by_point.index]))
        records[model.name] = ModelRecord(model, fit, recent)
    results = PointResults.of(sample, days[-len(horizon.days) :])
    return [lesson for lesson in lessons if lesson.guides], records, _Block(results, block_provenance(sample))


def _forecast_block(
    shared: SharedInputs, lessons: Sequence[MonthLesson], work: tuple[Roster, Delays]
) -> _Block:
    """Runs in a worker, which reads the block's curves from the home."""
    roster, delays = work
    inputs = LoadInputs.load(roster, shared, delays, represents=np.ones(len(roster.points)))
    days = [day for lesson in lessons for day in apply_month(inputs, lesson)]
    return _Block(PointResults.of(inputs, days), block_provenance(inputs))
