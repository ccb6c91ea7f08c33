"""What a bid is held against: each supply point's recent bids and readings on like days."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.consumption.bidding.bid import Bid
from vispera.consumption.bidding.like_days import like_days
from vispera.consumption.bidding.record.issued import IssuedBids
from vispera.core.arrays import Flags
from vispera.core.home import Home
from vispera.market.calendar import days_between, delivery_days, periods
from vispera.market.periods import Period
from vispera.portfolio.curves import NEVER
from vispera.portfolio.layout import RegisterLayout
from vispera.portfolio.load.past import past_load
from vispera.portfolio.roster import Roster
from vispera.store.meters import MeterStore, blocks_of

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
class References:
    """Each has a row for every supply point, in kWh a day at the meters, before adjustments.

    `now` is the bid's, and NaN for a point that is not in it. `last_bid` is the same for the latest trusted
    bid, if there is one. `like_bids` has a column for each of the latest like days that were bid, and
    `readings` is the median of the like days in the point's last four weeks read. `joined` and `left` mark
    the points whose coming or going the dates account for. Only the points that are to feed the grid have
    a `surplus`, and the `sunny_surplus` that they have lately fed on a good day.
    """

    now: pd.Series
    last_bid: pd.Series | None
    like_bids: pd.DataFrame
    readings: pd.Series
    joined: Flags
    left: Flags
    surplus: pd.Series
    sunny_surplus: pd.Series

    @classmethod
    def load(cls, home: Home, bid: Bid, readings: pd.DataFrame) -> "References":
        """`readings` are the `recent_readings`, which the bids of one morning share."""
        settings, issued_for, roster = bid.settings, bid.forecast.issued_for, bid.forecast.forecasts.roster
        days, last_known = days_between(readings.columns[0], bid.day), readings.columns[-1]
        bids = _trusted_bids(IssuedBids(home), issued_for)
        points = roster.points.union(bids.index)
        layout = RegisterLayout.lay_out(points, days, roster.contracts, settings)
        is_like = like_days(layout.holidays, days)
        readings = readings.reindex(index=points, columns=days)

        last_bid_day = max(bids.columns, default=issued_for)
        curves = _days_of_curves(roster).reindex(points)
        joined, left = _dated_changes(layout.contracted, days, last_bid_day, curves["last"])
        if not roster.contracts:
            joined = (curves["first"] >= pd.Timestamp(last_known - timedelta(days=NEW_CURVE_DAYS))).to_numpy()
        surplus = bid.forecast.points["surplus_kwh"]
        surplus = surplus[surplus > 0]
        return cls(
            now=bid.kwh_by_point.reindex(points),
            last_bid=None if bids.empty else bids[last_bid_day].reindex(points),
            like_bids=_latest(bids.reindex(index=points, columns=days).where(is_like)),
            readings=readings.where(is_like & _in_last_weeks_read(readings)).median(axis=1),
            joined=joined,
            left=left,
            surplus=surplus,
            sunny_surplus=_sunny_surplus(home, surplus.index, days[0], last_known),
        )


def _trusted_bids(record: IssuedBids, day: date) -> pd.DataFrame:
    """kWh by supply point and day, from each day's last revision that is not in doubt."""
    by_day = {}
    for earlier in record.days(day - timedelta(days=BID_DAYS), day):
        revisions = record.revisions(earlier)
        is_accepted = (day - earlier).days >= DOUBT_DAYS
        trusted = [issue for issue in revisions if is_accepted or not issue.in_doubt]
        if trusted and (kwh := record.kwh_by_point(trusted[-1])) is not None:
            by_day[earlier] = kwh
    return pd.DataFrame(by_day, dtype=float) if by_day else pd.DataFrame(index=pd.Index([], dtype="str"))


def recent_readings(home: Home, bid: Bid) -> pd.DataFrame:
    """kWh by supply point and day, as known when `bid` was made; NaN if unsupplied, unread or adjusted."""
    last = bid.forecast.issued_for - timedelta(days=bid.settings.lag_days)
    first = last - timedelta(days=LOOK_BACK_DAYS)
    past = past_load(home, bid.settings, Period(first, last))
    is_read = (past.daily_metered > 0) & (past.daily_metered >= MIN_METERED_SHARE * past.daily)
    is_adjusted = np.zeros(is_read.shape, dtype=bool)
    for row in bid.adjustment_file.rows:
        if row.supply_point in is_read:
            is_adjusted[row.days.rows(first), is_read.columns.get_loc(row.supply_point)] = True
    return past.daily.where(is_read & ~is_adjusted).set_axis(days_between(first, last)).T


def _days_of_curves(roster: Roster) -> pd.DataFrame:
    """The `first` and `last` known day of each curve, by supply point."""
    start = np.datetime64(roster.first_day)
    days = pd.DataFrame({"first": start + roster.first_read, "last": start + roster.last_read}, roster.points)
    return days[roster.last_read != NEVER]


def _latest(kwh: pd.DataFrame) -> pd.DataFrame:
    """Each row's last `LIKE_BIDS` values, latest first. A row with fewer repeats its oldest."""
    latest_first = kwh.to_numpy(float)[:, ::-1]
    order = np.argsort(np.isnan(latest_first), axis=1, kind="stable")[:, :LIKE_BIDS]
    return pd.DataFrame(np.take_along_axis(latest_first, order, axis=1), kwh.index).ffill(axis=1)


def _in_last_weeks_read(readings: pd.DataFrame) -> Flags:
    day_numbers = np.arange(readings.shape[1])
    last_read = np.where(readings.notna(), day_numbers, 0).max(axis=1, keepdims=True)
    return day_numbers > last_read - READING_DAYS


def _sunny_surplus(home: Home, roofs: pd.Index, first: date, last: date) -> pd.Series:
    days = delivery_days(periods(first, last, 60))
    sunny = pd.Series(np.nan, roofs)
    for block in blocks_of(roofs.sort_values()):
        kwh = pd.DataFrame(MeterStore(home, "surplus").grid(first, last, block).T, columns=block)
        daily = kwh.groupby(days).sum()
        sunny[block] = daily.where(daily > 0).quantile(SUNNY_QUANTILE)
    return sunny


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
