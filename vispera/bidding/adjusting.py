"""A day's forecast by quarter-hour and tariff, with that day's adjustments.

A forecast follows its readings. Once they show a stoppage, its row would count twice, and the days after it
would be bid too low. For those hours the bid starts from the point's readings on unadjusted like days.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.result import LoadForecast
from vispera.core.arrays import Flags, Floats
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.calendar import DAY, clock_hours, days_between, periods
from vispera.market.day_types import types_by_calendar
from vispera.market.periods import Period
from vispera.market.quarters import QUARTERS, quarter_power
from vispera.market.tariffs import TARIFFS
from vispera.retailer.adjustments import Adjustment, Adjustments
from vispera.retailer.load.block import PanelBlock
from vispera.retailer.load.curves import Curves
from vispera.retailer.register.layout import NO_TARIFF
from vispera.sources.meters.curves import PORTFOLIO

MAX_TIMES_THE_FORECAST = 2  # adjustments that take the whole portfolio past this are likelier a wrong unit

FOLLOWED_DAYS = 14  # a point's last days read, on which its forecast mostly rests
MIN_SHARE = 0.02  # of those days' energy: a smaller adjustment harms the forecast less than leaving it out
USUAL_DAYS = 5  # like days, whose median is the usual load
LOOK_BACK = timedelta(days=365)
STALE_AFTER = timedelta(weeks=8)  # readings from before that are of another season


@dataclass(frozen=True)
class AdjustedLoad:
    """kW at the meters, shape (quarter-hours, `TARIFFS`), before and after the adjustments.

    `kwh_by_point` is each supplied point's day before them. `applied` has each adjustment of the day, with
    the kWh that it added.
    """

    kwh_by_point: pd.Series
    forecast_kw: Floats
    adjusted_kw: Floats
    applied: Sequence[tuple[Adjustment, float]]
    notices: Sequence[Notice]


def adjusted_load(forecast: LoadForecast, file: Adjustments) -> AdjustedLoad:
    """Rows for single points come first, and then those for the portfolio, each in the file's order."""
    day, (kwh, usual_notices) = forecast.day, _usual_load(forecast, file)
    stated = forecast.results.tariff
    tariffs = np.where(stated == NO_TARIFF, TARIFFS.index(forecast.panel.settings.tariff), stated)
    quarters = periods(day, minutes=15)
    rows = [row for row in file.rows if row.applies_on(day)]
    is_adjusted = kwh.columns.isin([row.supply_point for row in rows]) & kwh.notna().any().to_numpy()
    hourly, on_tariff = kwh.fillna(0).to_numpy(float), np.eye(len(TARIFFS))[tariffs]
    others_kw = quarter_power(hourly[:, ~is_adjusted] @ on_tariff[~is_adjusted])
    points_kw = quarter_power(hourly[:, is_adjusted])
    forecast_kw = others_kw + points_kw @ on_tariff[is_adjusted]

    applied = []
    column_of = {point: column for column, point in enumerate(kwh.columns[is_adjusted])}
    for row in (row for row in rows if row.supply_point in column_of):
        before = points_kw[:, column_of[row.supply_point]]
        after = row.applied_to(before, quarters)
        applied.append((row, (after - before).sum() / QUARTERS))
        points_kw[:, column_of[row.supply_point]] = after

    by_tariff = others_kw + points_kw @ on_tariff[is_adjusted]
    for row in (row for row in rows if row.supply_point == PORTFOLIO):
        before = by_tariff.sum(axis=1)
        after = row.applied_to(before, quarters)
        applied.append((row, (after - before).sum() / QUARTERS))
        by_tariff = after[:, None] * _tariff_shares(by_tariff, on_tariff.mean(axis=0))

    notices = [
        *file.notices,
        *_unapplied(file, rows, known=kwh.columns, supplied={*column_of, PORTFOLIO}),
        *_overlapping(file, [row for row, _ in applied], quarters),
        *_implausible(file, forecast_kw.sum() / QUARTERS, by_tariff.sum() / QUARTERS),
        *usual_notices,
    ]
    return AdjustedLoad(kwh.sum(min_count=1).dropna(), forecast_kw, by_tariff, applied, notices)


def _tariff_shares(kw: Floats, without_load: Floats) -> Floats:
    total = kw.sum(axis=1, keepdims=True)
    return np.divide(kw, total, out=np.tile(without_load, (len(kw), 1)), where=total > 0)


def _unapplied(
    file: Adjustments, rows: Sequence[Adjustment], known: pd.Index, supplied: set[str]
) -> Iterator[Notice]:
    left_out = [row for row in rows if row.supply_point not in supplied]
    if unknown := [row for row in left_out if row.supply_point not in known]:
        yield Notice.degraded(
            "adjustments",
            f"{file.where(unknown)}: no curve or contract has that supply point, so the bid lacks "
            f"{counted(len(unknown), 'adjustment')}. Correct the code.",
        )
    if not_supplied := [row for row in left_out if row.supply_point in known]:
        text = f"{file.where(not_supplied)}: not applied, as the point is not supplied on the bid's day."
        yield Notice.warning("adjustments", text)


def _overlapping(
    file: Adjustments, rows: Sequence[Adjustment], quarters: pd.DatetimeIndex
) -> Iterator[Notice]:
    covered: dict[str, Flags] = {}
    overlapping = []
    for row in rows:
        earlier = covered.setdefault(row.supply_point, np.zeros(len(quarters), dtype=bool))
        own = row.covers(quarters)
        if (earlier & own).any():
            overlapping.append(row)
        earlier |= own
    if overlapping:
        text = f"{file.where(overlapping)}: an earlier row covers the same point and hours, and both apply."
        yield Notice.warning("adjustments", text)


def _implausible(file: Adjustments, forecast_kwh: float, adjusted_kwh: float) -> Iterator[Notice]:
    if adjusted_kwh > MAX_TIMES_THE_FORECAST * forecast_kwh > 0:
        yield Notice.degraded(
            "adjustments",
            f"{file.name} takes the customers' use from {forecast_kwh / 1000:,.2f} to "
            f"{adjusted_kwh / 1000:,.2f} MWh: check its factors and that its powers are in kW.",
        )


def _usual_load(forecast: LoadForecast, file: Adjustments) -> tuple[pd.DataFrame, list[Notice]]:
    """The forecast by hour and supply point, but for the hours in which it follows an adjustment."""
    kwh, followed = forecast.by_point().copy(), _followed_days(forecast, file)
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
        *_replaced(len(replaced), float(kwh.sum().sum() - forecast.by_point().sum().sum())),
        *_lasting(file, [row for row in in_force if row.supply_point in replaced], forecast.day),
        *_counted_twice(file, [row for row in in_force if row.supply_point in without_usual]),
    ]
    return kwh, notices


def _followed_days(forecast: LoadForecast, file: Adjustments) -> dict[str, Period]:
    """The last `FOLLOWED_DAYS` read, for the portfolio and each supplied point that the file names."""
    panel = forecast.panel
    is_read = panel.has_curve & forecast.by_point().notna().any().to_numpy()
    last_read = dict(zip(panel.points[is_read], panel.last_read[is_read].tolist(), strict=True))
    if last_read:
        last_read[PORTFOLIO] = max(last_read.values())
    last_days = {
        row.supply_point: last_read[row.supply_point] for row in file.rows if row.supply_point in last_read
    }
    return {point: Period(last - (FOLLOWED_DAYS - 1) * DAY, last) for point, last in last_days.items()}


def _is_reached(row: Adjustment, followed: Mapping[str, Period]) -> bool:
    return row.supply_point in followed and row.days.overlaps(followed[row.supply_point])


def _readings(
    forecast: LoadForecast, points: set[str], first_day: date
) -> Iterator[tuple[str, Curves, Flags]]:
    """Each point with its known kWh, shape (days from `first_day`, 24), and which of those are like days."""
    panel, days = forecast.panel.since(first_day), days_between(first_day, forecast.day)
    for part in panel.of_points(panel.points.isin(points)).blocks() if points else ():
        block = PanelBlock.read(part)
        readings = block.believed(0, len(days), known_days=panel.day_number(panel.known_until) + 1)
        is_like = like_days(block.register.holidays[:, : len(days)], days)
        yield from zip(part.points, readings, is_like, strict=True)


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


def _lasting(file: Adjustments, rows: Sequence[Adjustment], day: date) -> Iterator[Notice]:
    if lasting := [row for row in rows if day - row.days.first > STALE_AFTER]:
        yield Notice.warning(
            "adjustments",
            f"{file.where(lasting)}: the bid rests on readings from before the change, over "
            f"{STALE_AFTER.days // 7} weeks ago. If it is permanent, delete the row: the forecast has "
            "learned it.",
        )


def _counted_twice(file: Adjustments, rows: Sequence[Adjustment]) -> Iterator[Notice]:
    if rows:
        yield Notice.warning(
            "adjustments",
            f"{file.where(rows)}: the readings have reached its days, so the forecast may hold some of the "
            "change already, which then counts twice. Delete the row once it does.",
        )


def like_days(holidays: Flags, days: list[date]) -> Flags:
    """Shape (points, days), as `holidays` has: the days of the same `DayType` as the last."""
    types = types_by_calendar(holidays, days[0])
    return types == types[:, -1:]
