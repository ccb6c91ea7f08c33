"""From what a model could predict to a figure for each hour of each supplied point."""

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags
from vispera.portfolio.curves import Curves, KnownCurves
from vispera.portfolio.portfolio import Portfolio
from vispera.portfolio.status import SupplyStatus

KWH_DECIMALS = 4
YEAR_DAYS = 365


def complete_forecast(kwh: Curves, portfolio: Portfolio, known: KnownCurves, status: SupplyStatus) -> Curves:
    """Shape (points, 24), NaN only for the points that are not supplied.

    A missing hour takes the point's mean hour, an idle point gets 0, and one with no forecast at all follows
    its peers.
    """
    mean_hour = pd.DataFrame(kwh).mean(axis=1).to_numpy()
    kwh = np.where(np.isnan(kwh), mean_hour[:, None], kwh)
    kwh[status.idle] = 0
    has_forecast = ~np.isnan(kwh[:, 0])
    unread = status.supplied & ~has_forecast
    if unread.any():
        active_peers = has_forecast & status.active
        peers = active_peers if active_peers.any() else has_forecast
        kwh[unread] = _estimate_from_peers(kwh, unread, peers, portfolio, known)[unread]
    return np.where(status.supplied[:, None], kwh.astype(float).round(KWH_DECIMALS), np.nan)


def _estimate_from_peers(
    kwh: Curves, unread: Flags, peers: Flags, portfolio: Portfolio, known: KnownCurves
) -> Curves:
    """The mean curve of the peers on the same tariff, scaled to the register's `annual_kwh` if given."""
    estimate = np.zeros_like(kwh)
    if not peers.any():
        return estimate
    tariffs = portfolio.register.tariff[:, portfolio.day_number(known.day)]
    for tariff in np.unique(tariffs[unread]):
        on_tariff = tariffs == tariff
        group = peers & on_tariff if (peers & on_tariff).any() else peers
        relative_size = np.nan_to_num(portfolio.register.annual_kwh / _mean_annual_kwh(known, group), nan=1)
        estimate[on_tariff] = np.outer(relative_size[on_tariff], kwh[group].mean(axis=0))
    return estimate


def _mean_annual_kwh(known: KnownCurves, group: Flags) -> float:
    """From the mean hour of each point's last year of readings. It is at least 1, as it is a divisor."""
    _, last_year = known.window(np.flatnonzero(group), known.last_read[group], YEAR_DAYS)
    hours_read = (~np.isnan(last_year)).sum(axis=(1, 2)).clip(1)
    mean_hour = np.nansum(last_year, axis=(1, 2)) / hours_read
    return max(YEAR_DAYS * 24 * mean_hour.mean(), 1)
