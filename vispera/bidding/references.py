"""What a bid is held against: each supply point's recent bids and readings on like days."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.bidding.adjusting import like_days
from vispera.bidding.bid import Bid
from vispera.bidding.record import IssuedBids
from vispera.core.arrays import Flags
from vispera.market.calendar import days_between
from vispera.market.day_types import DayType, types_by_calendar
from vispera.market.periods import Period
from vispera.retailer.load.cells import Basis, load_cells
from vispera.retailer.load.newcomers import DAYS_A_YEAR
from vispera.retailer.load.status import SHORT_HISTORY_DAYS
from vispera.retailer.register.layout import RegisterLayout

LOOK_BACK_DAYS = 56  # four weeks of readings, however late they are
BID_DAYS = 21
LIKE_BIDS = 3
READING_DAYS = 28
MIN_METERED_SHARE = 0.8  # of a point's day, for it to count as read
SUNNY_QUANTILE = 0.75  # of a roof's days: high, and not moved by a week in the wrong unit
DOUBT_DAYS = 3  # a doubt that has been reported on this many mornings is taken as accepted
LATE_ENTRY_DAYS = 14  # a join or a leave may reach the register this long after it happened
NEW_CURVE_DAYS = 30  # without a register, a curve that starts this lately is a new customer's


@dataclass(frozen=True)
class RecentReadings:
    """What the bids of one morning share: `kwh` by supply point and day, and each roof's `sunny_surplus`.

    A day is NaN if the point was unsupplied, unread or adjusted.
    """

    kwh: pd.DataFrame
    sunny_surplus: pd.Series

    @classmethod
    def before(cls, bid: Bid) -> "RecentReadings":
        panel = bid.forecast.panel
        days = Period(panel.known_until - timedelta(days=LOOK_BACK_DAYS), panel.known_until)
        read, sunny = [], []
        for cells in load_cells(panel, days):
            kwh, metered = cells.by_day(cells.kwh), cells.by_day(cells.kwh * (cells.basis == Basis.METERED))
            read.append(kwh.where((metered > 0) & (metered >= MIN_METERED_SHARE * kwh)))
            fed = cells.by_day(cells.surplus * (cells.basis == Basis.METERED))
            sunny.append(fed.where(fed > 0).dropna(how="all").quantile(SUNNY_QUANTILE, axis=1))
        kwh = pd.concat(read)
        for row in bid.snapshot.adjustments.rows:
            if row.supply_point in kwh.index:
                kwh.iloc[kwh.index.get_loc(row.supply_point), row.days.rows(days.first)] = np.nan
        return cls(kwh, pd.concat(sunny))


@dataclass(frozen=True)
class References:
    """Each has a row for every supply point, in kWh a day at the meters, before adjustments.

    Attributes:
        now: The bid's, and NaN for a point that is not in it.
        last_bid: The same for the latest trusted bid, if there is one.
        like_bids: A column for each of the latest like days that were bid.
        readings: The median of the like days in the point's last four weeks read.
        joined: Whether the dates account for its coming.
        left: Whether they account for its going.
        is_new: Whether it has readings, of under `SHORT_HISTORY_DAYS`.
        read_alike: Whether a working day was read, if the bid's is one, or else a day off.
        stated: The `low` and the `high` of what the register's year of energy leads to expect of the day.
        without_contract: Whether it is bid, and its row seems to have vanished from the register.
        surplus: The forecast, only for the points that are to feed the grid.
        sunny_surplus: What those have lately fed on a good day.
    """

    now: pd.Series
    last_bid: pd.Series | None
    like_bids: pd.DataFrame
    readings: pd.Series
    joined: Flags
    left: Flags
    is_new: pd.Series
    read_alike: Flags
    stated: pd.DataFrame
    without_contract: pd.Series
    surplus: pd.Series
    sunny_surplus: pd.Series

    @classmethod
    def of(cls, bid: Bid, recent: RecentReadings) -> "References":
        panel, issued_for, readings = bid.forecast.panel, bid.forecast.issued_for, recent.kwh
        days = days_between(readings.columns[0], bid.day)
        trusted = _trusted_bids(IssuedBids(bid.snapshot.home), issued_for)
        bids = pd.DataFrame({day: table["kwh"] for day, table in trusted.items()}, dtype=float)
        points = panel.points.union(bids.index.astype("str"))
        layout = RegisterLayout.lay_out(points, days, panel.contracts, bid.settings)
        is_like = like_days(layout.holidays, days)
        is_working = types_by_calendar(layout.holidays, days[0]) == DayType.WORKING
        now, days_read = (
            bid.kwh_by_point.reindex(points),
            pd.Series(bid.forecast.status.days_read, panel.points),
        )
        readings = readings.reindex(index=points, columns=days)

        last_bid_day = max(bids.columns, default=issued_for)
        curves = pd.DataFrame({"first": panel.first_read, "last": panel.last_read}, panel.points).reindex(
            points
        )
        joined, left = _dated_changes(layout.contracted, days, last_bid_day, curves["last"])
        if not panel.contracts:
            joined = (
                curves["first"] >= pd.Timestamp(panel.known_until - timedelta(days=NEW_CURVE_DAYS))
            ).to_numpy()
        surplus = bid.forecast.points["surplus_kwh"]
        surplus = surplus[surplus > 0]
        return cls(
            now=now,
            last_bid=None if bids.empty else bids[last_bid_day].reindex(points),
            like_bids=_latest(bids.reindex(index=points, columns=days).where(is_like)),
            readings=readings.where(is_like & _in_last_weeks_read(readings)).median(axis=1),
            joined=joined,
            left=left,
            is_new=days_read.reindex(points).between(1, SHORT_HISTORY_DAYS - 1) & now.notna(),
            read_alike=(readings.notna().to_numpy() & (is_working == is_working[:, -1:])).any(axis=1),
            stated=_stated_range(pd.Series(layout.annual_kwh, points), is_working[:, -1]),
            without_contract=_without_contract(now, layout.registered, trusted.get(last_bid_day)),
            surplus=surplus,
            sunny_surplus=recent.sunny_surplus.reindex(surplus.index),
        )


def _trusted_bids(record: IssuedBids, day: date) -> dict[date, pd.DataFrame]:
    """For each day, the supply points of its last revision that passed the check."""
    by_day = {}
    for earlier in record.days(day - timedelta(days=BID_DAYS), day):
        revisions = record.revisions(earlier)
        is_accepted = (day - earlier).days >= DOUBT_DAYS
        trusted = [issue for issue in revisions if is_accepted or not issue.failed_check]
        if trusted and (points := record.by_point(trusted[-1])) is not None:
            by_day[earlier] = points
    return by_day


def _stated_range(annual_kwh: pd.Series, is_working_day: Flags) -> pd.DataFrame:
    """From a customer who uses the same every day, to one who is shut on days off."""
    even, shut = annual_kwh / DAYS_A_YEAR.sum(), annual_kwh / DAYS_A_YEAR[DayType.WORKING]
    return pd.DataFrame({"low": even * is_working_day, "high": shut.where(is_working_day, even)})


def _without_contract(now: pd.Series, registered: Flags, last_bid: pd.DataFrame | None) -> pd.Series:
    """A register may list only some points. One that lists most of them is taken to be meant as whole."""
    outside = now.notna() & ~registered
    if 2 * outside.sum() < now.count():
        return outside
    return outside & now.index.isin([] if last_bid is None else last_bid.index[last_bid["has_contract"]])


def _latest(kwh: pd.DataFrame) -> pd.DataFrame:
    """Each row's last `LIKE_BIDS` values, latest first. A row with fewer repeats its oldest."""
    latest_first = kwh.to_numpy(float)[:, ::-1]
    order = np.argsort(np.isnan(latest_first), axis=1, kind="stable")[:, :LIKE_BIDS]
    return pd.DataFrame(np.take_along_axis(latest_first, order, axis=1), kwh.index).ffill(axis=1)


def _in_last_weeks_read(readings: pd.DataFrame) -> Flags:
    day_numbers = np.arange(readings.shape[1])
    last_read = np.where(readings.notna(), day_numbers, 0).max(axis=1, keepdims=True)
    return day_numbers > last_read - READING_DAYS


def _dated_changes(
    contracted: Flags, days: list[date], last_bid_day: date, last_read: pd.Series
) -> tuple[Flags, Flags]:
    """The points whose contract has lately begun, and those whose contract has lately ended.

    An end that was entered after the fact does not count if the point has been read since.
    """
    lately = contracted[:, days.index(last_bid_day) - LATE_ENTRY_DAYS :]
    is_supplied = contracted[:, -1]
    last_supplied = np.datetime64(days[-1]) - contracted[:, ::-1].argmax(axis=1)
    is_contradicted = ~contracted[:, days.index(last_bid_day)] & (last_read > last_supplied).to_numpy()
    return is_supplied & ~lately.all(axis=1), ~is_supplied & lately.any(axis=1) & ~is_contradicted
