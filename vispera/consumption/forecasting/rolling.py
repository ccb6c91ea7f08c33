"""Forecasting day after day, each as of its own eve. Live runs and backtests both come through here.

Models are fitted as of the first day of the month, so a day's forecast is the same in any run.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.history import DAYS, Curves, Flags, History
from vispera.consumption.models.base import ConsumptionModel, FitSummary
from vispera.consumption.models.replica import Replica
from vispera.consumption.portfolio import Portfolio, Standing
from vispera.core.parallel import Mapper, in_process
from vispera.core.progress import progress
from vispera.market.calendar import days_between

_FEW_MONTHS = 3  # up to here the supply points are spread over the workers, and beyond it the months


@dataclass(frozen=True)
class Rolled:
    """One model over the days from `first_day`.

    `kwh` has shape (points, days, 24) and is NaN where a point is not supplied. `copied`, of shape
    (points, days), marks where `replica` stood in for the model. `fit` is that of the last month.
    """

    model: ConsumptionModel
    first_day: date
    kwh: Curves
    copied: Flags
    fit: FitSummary

    def number(self, day: date) -> int:
        return (day - self.first_day).days


def roll(
    portfolio: Portfolio, models: Sequence[ConsumptionModel], first: date, last: date, mapper: Mapper
) -> list[Rolled]:
    months = [list(days) for _, days in groupby(days_between(first, last), lambda day: day.replace(day=1))]
    outer, inner = (in_process, mapper) if len(months) <= _FEW_MONTHS else (mapper, in_process)
    pieces = outer(partial(_roll_month, portfolio, models, inner), months)
    return [
        Rolled(
            parts[0].model,
            first,
            np.concatenate([part.kwh for part in parts], axis=1),
            np.concatenate([part.copied for part in parts], axis=1),
            parts[-1].fit,
        )
        for parts in zip(*progress(pieces, "Forecasting consumption", len(months)), strict=True)
    ]


def _roll_month(
    portfolio: Portfolio, models: Sequence[ConsumptionModel], mapper: Mapper, days: list[date]
) -> list[Rolled]:
    history = portfolio.as_of(days[0].replace(day=1))
    fits = [model.fit(history, mapper) for model in models]
    kwh = np.full((len(models), len(portfolio.points), len(days), 24), np.nan)
    copied = np.zeros(kwh.shape[:3], dtype=bool)
    for number, day in enumerate(days):
        history = portfolio.as_of(day)
        standing = portfolio.standing(history)
        replica = Replica().predict(history)
        for index, fitted in enumerate(fits):
            own = fitted.predict(history)
            stand_in = np.isnan(own) & ~np.isnan(replica)
            copied[index, :, number] = stand_in.any(axis=1) & standing.supplied & ~standing.idle
            kwh[index, :, number] = _completed(np.where(stand_in, replica, own), portfolio, history, standing)
    return [Rolled(models[i], days[0], kwh[i], copied[i], fitted.summary()) for i, fitted in enumerate(fits)]


def _completed(kwh: Curves, portfolio: Portfolio, history: History, standing: Standing) -> Curves:
    """A figure for each hour of each supplied point, and for no other."""
    kwh = np.where(np.isnan(kwh), pd.DataFrame(kwh).mean(axis=1).to_numpy()[:, None], kwh)
    kwh[standing.idle] = 0
    known = ~np.isnan(kwh[:, 0])
    if (unread := standing.supplied & ~known).any():
        peers = known & standing.supplied & ~standing.idle
        kwh[unread] = _like_peers(kwh, unread, peers if peers.any() else known, portfolio, history)[unread]
    return np.where(standing.supplied[:, None], kwh.astype(float).round(4), np.nan)


def _like_peers(kwh: Curves, unread: Flags, peers: Flags, portfolio: Portfolio, history: History) -> Curves:
    """The mean curve of the peers on the same tariff, scaled to the register's `annual_kwh` if given."""
    estimate = np.zeros_like(kwh)
    tariffs = portfolio.supply.tariff[:, portfolio.number(history.day)]
    for tariff in np.unique(tariffs[unread]) if peers.any() else ():
        group = same if (same := peers & (tariffs == tariff)).any() else peers
        last_year = history.window(np.flatnonzero(group), history.latest_read[group, DAYS - 1], 365)[1]
        hours_read = (~np.isnan(last_year)).sum(axis=(1, 2)).clip(1)
        peers_annual = max(8760 * (np.nansum(last_year, axis=(1, 2)) / hours_read).mean(), 1)
        size = np.nan_to_num(portfolio.supply.annual_kwh / peers_annual, nan=1)
        estimate[tariffs == tariff] = np.outer(size[tariffs == tariff], kwh[group].mean(axis=0))
    return estimate
