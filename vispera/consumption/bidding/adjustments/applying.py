"""A day's forecast by quarter-hour and tariff, with that day's adjustments."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from vispera.consumption.bidding.adjustments.adjustment import Adjustment
from vispera.consumption.bidding.adjustments.reading import AdjustmentFile
from vispera.consumption.bidding.quarters import QUARTERS, quarter_power
from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.calendar import periods
from vispera.portfolio.layout import TARIFFS
from vispera.sources.meters.curves import PORTFOLIO

MAX_TIMES_THE_FORECAST = 2  # adjustments that take the whole portfolio past this are likelier a wrong unit


@dataclass(frozen=True)
class AdjustedLoad:
    """kW at the meters, shape (quarter-hours, `TARIFFS`), before and after the adjustments.

    `applied` has each adjustment of the day, with the kWh that it added.
    """

    forecast_kw: Floats
    adjusted_kw: Floats
    applied: Sequence[tuple[Adjustment, float]]
    notices: Sequence[Notice]


def adjusted_load(kwh: pd.DataFrame, tariffs: Integers, file: AdjustmentFile, day: date) -> AdjustedLoad:
    """`kwh` is by hour and point, NaN where not supplied. `tariffs` has each point's index in `TARIFFS`.

    Rows for single points come first, and then those for the portfolio, each in the file's order.
    """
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
    ]
    return AdjustedLoad(forecast_kw, by_tariff, applied, notices)


def _tariff_shares(kw: Floats, without_load: Floats) -> Floats:
    total = kw.sum(axis=1, keepdims=True)
    return np.divide(kw, total, out=np.tile(without_load, (len(kw), 1)), where=total > 0)


def _unapplied(
    file: AdjustmentFile, rows: Sequence[Adjustment], known: pd.Index, supplied: set[str]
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
    file: AdjustmentFile, rows: Sequence[Adjustment], quarters: pd.DatetimeIndex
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


def _implausible(file: AdjustmentFile, forecast_kwh: float, adjusted_kwh: float) -> Iterator[Notice]:
    if adjusted_kwh > MAX_TIMES_THE_FORECAST * forecast_kwh > 0:
        yield Notice.degraded(
            "adjustments",
            f"{file.name} takes the customers' use from {forecast_kwh / 1000:,.2f} to "
            f"{adjusted_kwh / 1000:,.2f} MWh: check its factors and that its powers are in kW.",
        )
