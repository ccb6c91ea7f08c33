"""The portfolio's load on days gone by, against which a bid is checked and scored."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Floats
from vispera.core.home import Home
from vispera.core.parallel import Mapper, in_process
from vispera.market.calendar import DAY
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.portfolio.curves import NEVER, RECENT_DAYS, on_real_hours
from vispera.portfolio.layout import TARIFFS
from vispera.portfolio.load.filled import FilledBlock
from vispera.portfolio.load.filling import YEAR_DAYS
from vispera.portfolio.load.profiles import Profiles
from vispera.portfolio.load.shares import Shares
from vispera.portfolio.load.unmetered import Peers, UnmeteredLoad, metered_sample
from vispera.portfolio.roster import Roster
from vispera.portfolio.settings import PortfolioSettings
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

SOURCES = ["metered", "filled", "profiled"]
_HISTORY = 2 * RECENT_DAYS * DAY  # the recent weeks of a point that is itself that late


@dataclass(frozen=True)
class PastLoad:
    """kWh at the meters, of the points supplied on each day.

    By real hour, `hourly` has the consumption under each of `SOURCES`, and the `surplus`; `by_tariff` has the
    whole consumption under each of `TARIFFS`. By day and supply point, `daily` has the whole consumption,
    NaN where the point is not supplied, and `daily_metered` the part of it that was read.
    """

    hourly: pd.DataFrame
    by_tariff: pd.DataFrame
    daily: pd.DataFrame
    daily_metered: pd.DataFrame

    @property
    def consumption(self) -> pd.Series:
        return self.hourly[SOURCES].sum(axis=1)

    @property
    def shares(self) -> Shares:
        return Shares.of(*self.hourly[SOURCES].sum())


def past_load(
    home: Home,
    settings: PortfolioSettings,
    days: Period,
    known_until: date | None = None,
    mapper: Mapper = in_process,
    stoppages: Sequence[tuple[str, Period]] = (),
) -> PastLoad:
    """The load of `days`, from the readings up to `known_until`, which by default is their last.

    The zeros that a supply point reads on the days of one of its `stoppages` are never taken as false.
    """
    known_until = known_until or days.last
    roster = Roster.load(
        home, settings, min(days.first, known_until), max(days.last, known_until), known_until
    )
    view = AsOfView.for_delivery(SeriesStore(home), known_until + settings.lag_days * DAY)
    profiles = Profiles.load(view, days.first, days.last)
    peers = _peers(roster, days, known_until) if (roster.last_read == NEVER).any() else None
    needs_old_readings = _was_last_read_long_ago(roster)
    pieces = roster.of_points(~needs_old_readings).blocks()
    pieces += roster.of_points(needs_old_readings).blocks() if needs_old_readings.any() else []
    blocks = list(mapper(partial(_block_load, days, known_until, profiles, peers, stoppages), pieces))
    return PastLoad(
        hourly=sum((block.hourly for block in blocks[1:]), blocks[0].hourly),
        by_tariff=sum((block.by_tariff for block in blocks[1:]), blocks[0].by_tariff),
        daily=pd.concat([block.daily for block in blocks], axis=1)[roster.points],
        daily_metered=pd.concat([block.daily_metered for block in blocks], axis=1)[roster.points],
    )


def _peers(roster: Roster, days: Period, known_until: date) -> Peers | None:
    sample = metered_sample(roster)
    if sample.points.empty:
        return None
    first_day = min(roster.first, roster.last - YEAR_DAYS * DAY)
    block = FilledBlock.load(sample, first_day, known_until)
    peers = Peers.of(block.kwh, block.tariffs, ~block.unread & ~block.idle)
    return peers and peers.on_days(days.rows(first_day))


def _block_load(
    days: Period,
    known_until: date,
    profiles: Profiles,
    peers: Peers | None,
    stoppages: Sequence[tuple[str, Period]],
    roster: Roster,
) -> PastLoad:
    is_old = _was_last_read_long_ago(roster).any()
    block = FilledBlock.load(roster, roster.first_day if is_old else roster.first - _HISTORY, known_until)
    portfolio, horizon = block.portfolio, Horizon(days)
    own_days, hours = days.rows(portfolio.first_day), horizon.starts
    supplied = block.supplied()[:, own_days]

    kwh = block.kwh[:, own_days].astype(float)
    unread = np.flatnonzero(block.unread)
    kwh[unread] = UnmeteredLoad.estimate(
        portfolio.register, unread, block.tariffs[unread], days, profiles, peers
    ).kwh
    stopped = _stopped(stoppages, roster.points, days, known_until)
    trusted = np.where(stopped[:, :, None], portfolio.kwh[:, own_days], block.readings[:, own_days])
    is_metered, consumption = _with_readings(kwh, trusted, portfolio.hourly_kwh, horizon)
    _, surplus = _with_readings(
        block.surplus[:, own_days], block.surplus_readings[:, own_days], portfolio.hourly_surplus, horizon
    )
    consumption *= supplied[:, horizon.day]
    metered = consumption * is_metered
    hourly = {
        "metered": metered.sum(axis=0),
        "filled": (consumption - metered)[~block.unread].sum(axis=0),
        "profiled": consumption[unread].sum(axis=0),
        "surplus": (surplus * supplied[portfolio.roofs][:, horizon.day]).sum(axis=0),
    }
    tariff = portfolio.register.tariff_or(roster.settings.tariff)[:, own_days][:, horizon.day]
    by_tariff = {name: consumption.sum(axis=0, where=tariff == index) for index, name in enumerate(TARIFFS)}

    def by_day(energy: Floats) -> pd.DataFrame:
        totals = horizon.daily_means(energy) * np.bincount(horizon.day)
        return pd.DataFrame(np.where(supplied, totals, np.nan).T, days.dates(), roster.points)

    return PastLoad(
        pd.DataFrame(hourly, hours), pd.DataFrame(by_tariff, hours), by_day(consumption), by_day(metered)
    )


def _stopped(
    stoppages: Sequence[tuple[str, Period]], points: pd.Index, days: Period, known_until: date
) -> Flags:
    """Shape (points, days)."""
    stopped = np.zeros((len(points), len(days)), dtype=bool)
    for point, period in stoppages:
        if point in points and period.first <= known_until:
            known = Period(period.first, min(period.last, known_until))
            stopped[points.get_loc(point), known.rows(days.first)] = True
    return stopped


def _was_last_read_long_ago(roster: Roster) -> Flags:
    """The points that `_HISTORY` does not serve. They are worked apart, as loading years is far slower."""
    return (roster.last_read != NEVER) & (roster.last_read < roster.day_number(roster.first) - RECENT_DAYS)


def _with_readings(
    filled: np.ndarray, trusted: np.ndarray, stored: pd.DataFrame, horizon: Horizon
) -> tuple[Flags, Floats]:
    """By point and real hour: whether it has a trusted reading, and that reading or else the `filled` kWh."""
    first, hours = horizon.period.first, horizon.starts
    readings = stored.reindex(hours).to_numpy().T
    is_metered = ~np.isnan(readings) & ~np.isnan(on_real_hours(trusted, first, hours))
    return is_metered, np.where(is_metered, readings, on_real_hours(filled, first, hours))
