"""The load that adjustments start from.

A forecast follows its readings. Once they show a stoppage, its row would count twice, and the days after it
would be bid too low. For those hours the bid starts from the point's readings on unadjusted like days.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.consumption.bidding.adjustments.adjustment import Adjustment
from vispera.consumption.bidding.adjustments.reading import AdjustmentFile
from vispera.consumption.bidding.like_days import like_days
from vispera.consumption.forecasting.day_ahead import DayForecast
from vispera.core.arrays import Flags, Floats
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.calendar import DAY, clock_hours, days_between
from vispera.market.periods import Period
from vispera.portfolio.curves import NEVER, Curves
from vispera.portfolio.portfolio import Portfolio
from vispera.sources.meters.curves import PORTFOLIO

FOLLOWED_DAYS = 14  # a point's last days read, on which its forecast mostly rests
MIN_SHARE = 0.02  # of those days' energy: a smaller adjustment harms the forecast less than leaving it out
USUAL_DAYS = 5  # like days, whose median is the usual load
LOOK_BACK = timedelta(days=365)
STALE_AFTER = timedelta(weeks=8)  # readings from before that are of another season


@dataclass(frozen=True)
class UsualLoad:
    """`kwh` is the forecast by hour and supply point, but for the hours in which it follows an adjustment."""

    kwh: pd.DataFrame
    notices: Sequence[Notice]


def usual_load(forecast: DayForecast, file: AdjustmentFile) -> UsualLoad:
    kwh, followed = forecast.by_point.copy(), _followed_days(forecast, file)
    rows_of = defaultdict(list)
    for row in file.rows:
        rows_of[row.supply_point].append(row)
    reached = [row for row in file.rows if _is_reached(row, followed)]
    first_day, clock = forecast.day - LOOK_BACK, clock_hours(pd.DatetimeIndex(kwh.index))

    replaced, without_usual = set(), {PORTFOLIO}
    for point, readings, is_like in _readings(forecast, {row.supply_point for row in reached}, first_day):
        rows, days = rows_of[point], followed[point]
        is_adjusted = _adjusted_hours(rows, first_day, len(readings))
        usual = _median_of_latest(np.where(is_like[:, None] & ~is_adjusted, readings, np.nan))
        is_followed = is_adjusted[days.rows(first_day)].any(axis=0)
        if np.isnan(usual[is_followed]).all():
            without_usual.add(point)
        elif _adjusted_share(rows, days, np.nan_to_num(usual)) > MIN_SHARE:
            hours = (is_followed & ~np.isnan(usual))[clock]
            kwh.loc[hours, point] = usual[clock][hours].astype(kwh[point].dtype)
            replaced.add(point)

    in_force = [row for row in reached if row.applies_on(forecast.day) and row.factor != 0]
    notices = [
        *_replaced(len(replaced), float(kwh.sum().sum() - forecast.by_point.sum().sum())),
        *_lasting(file, [row for row in in_force if row.supply_point in replaced], forecast.day),
        *_counted_twice(file, [row for row in in_force if row.supply_point in without_usual]),
    ]
    return UsualLoad(kwh, notices)


def _followed_days(forecast: DayForecast, file: AdjustmentFile) -> dict[str, Period]:
    """The last `FOLLOWED_DAYS` read, for the portfolio and each supplied point that the file names."""
    roster = forecast.forecasts.roster
    last_due = roster.day_number(forecast.issued_for) - roster.settings.lag_days
    is_read = (roster.last_read != NEVER) & forecast.by_point.notna().any().to_numpy()
    last_read = pd.Series(np.minimum(roster.last_read, last_due), roster.points)[is_read]
    if last_read.empty:
        return {}
    last_read[PORTFOLIO] = last_read.max()
    named = last_read[last_read.index.isin([row.supply_point for row in file.rows])]
    last_days = {str(point): roster.first_day + int(number) * DAY for point, number in named.items()}
    return {point: Period(last - (FOLLOWED_DAYS - 1) * DAY, last) for point, last in last_days.items()}


def _is_reached(row: Adjustment, followed: Mapping[str, Period]) -> bool:
    return row.supply_point in followed and row.days.overlaps(followed[row.supply_point])


def _readings(
    forecast: DayForecast, points: set[str], first_day: date
) -> Iterator[tuple[str, Curves, Flags]]:
    """Each point with its known kWh, shape (days from `first_day`, 24), and which of those are like days."""
    roster = forecast.forecasts.roster
    if not (is_wanted := roster.points.isin(points)).any():
        return
    days = days_between(first_day, forecast.day)
    known_days = len(days) - forecast.lead - roster.settings.lag_days
    for block in roster.of_points(is_wanted).blocks():
        portfolio = Portfolio.of(block, first_day)
        readings = portfolio.without_false_zeros(0, len(days), known_days)
        is_like = like_days(portfolio.register.holidays[:, : len(days)], days)
        yield from zip(block.points, readings, is_like, strict=True)


def _adjusted_hours(rows: Sequence[Adjustment], first_day: date, days: int) -> Flags:
    """Shape (days, 24)."""
    is_adjusted = np.zeros((days, 24), dtype=bool)
    for row in rows:
        is_adjusted[row.days.rows(first_day)] |= row.share_of_hours > 0
    return is_adjusted


def _median_of_latest(kwh: Curves) -> Floats:
    """For each clock hour, the median of its last `USUAL_DAYS` values; NaN if it has none."""
    place_from_last = np.cumsum(~np.isnan(kwh[::-1]), axis=0)[::-1]
    return pd.DataFrame(kwh).where(place_from_last <= USUAL_DAYS).median().to_numpy(float)


def _adjusted_share(rows: Sequence[Adjustment], days: Period, usual: Floats) -> float:
    """How much the rows change the energy of `days`, up or down, if each would have had the `usual` load."""
    changed_kwh = 0.0
    for row in (row for row in rows if row.days.overlaps(days)):
        shared_days = Period(max(row.days.first, days.first), min(row.days.last, days.last))
        changed_kwh += len(shared_days) * float(np.abs(row.change(usual) - usual) @ row.share_of_hours)
    return changed_kwh / max(len(days) * float(usual.sum()), 1)


def _replaced(points: int, kwh: float) -> Iterator[Notice]:
    if points:
        yield Notice.info(
            "adjustments",
            f"The latest readings of {counted(points, 'supply point')} are of adjusted days, so the bid "
            f"starts from their usual load: {kwh / 1000:+,.2f} MWh against the forecast.",
        )


def _lasting(file: AdjustmentFile, rows: Sequence[Adjustment], day: date) -> Iterator[Notice]:
    if lasting := [row for row in rows if day - row.days.first > STALE_AFTER]:
        yield Notice.warning(
            "adjustments",
            f"{file.where(lasting)}: the bid rests on readings from before the change, over "
            f"{STALE_AFTER.days // 7} weeks ago. If it is permanent, delete the row: the forecast has "
            "learned it.",
        )


def _counted_twice(file: AdjustmentFile, rows: Sequence[Adjustment]) -> Iterator[Notice]:
    if rows:
        yield Notice.warning(
            "adjustments",
            f"{file.where(rows)}: the readings have reached its days, so the forecast may hold some of the "
            "change already, which then counts twice. Delete the row once it does.",
        )
