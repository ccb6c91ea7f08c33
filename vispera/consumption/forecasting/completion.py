"""From what a model could predict to a figure for each hour of each supplied point."""

from dataclasses import dataclass, replace

import numpy as np

from vispera.consumption.forecasting.history import TARGET_DAY, LoadHistory
from vispera.consumption.forecasting.inputs import LoadInputs
from vispera.consumption.weather.response import WeatherResponse
from vispera.core.arrays import Flags, Floats, Integers
from vispera.market.periods import Period
from vispera.portfolio.curves import Curves, mean_of_known
from vispera.portfolio.layout import TARIFFS
from vispera.portfolio.load.profiles import Profiles
from vispera.portfolio.load.unmetered import Peers, UnmeteredLoad
from vispera.portfolio.status import SupplyStatus

YEAR_DAYS = 365
WEATHER_FACTOR_RANGE = (0.5, 2.0)  # of a profile, whatever the few metered customers do


def complete_curves(kwh: Curves, status: SupplyStatus) -> Curves:
    """Shape (points, 24). A missing hour takes the point's mean hour, and an idle point gets 0.

    A point is NaN if it is not supplied, or has no forecast at all.
    """
    kwh = np.where(np.isnan(kwh), mean_of_known(kwh, axis=1), kwh)
    kwh[status.idle] = 0
    return np.where(status.supplied[:, None], kwh, np.nan)


@dataclass(frozen=True)
class UnreadGuide:
    """What one day's customers without a curve follow: REE's `profiles`, and the metered customers.

    `weather_slopes`, of shape (tariffs, terms, 24), is the share by which a degree moves each hour of the
    `peers`. It is None without weather.
    """

    profiles: Profiles
    peers: Peers | None
    weather_slopes: Floats | None = None

    @classmethod
    def of(
        cls,
        kwh: Curves,
        inputs: LoadInputs,
        history: LoadHistory,
        is_peer: Flags,
        profiles: Profiles,
        response: WeatherResponse | None,
    ) -> "UnreadGuide":
        """`kwh` is the day's `complete_curves`."""
        if not is_peer.any():
            return cls(profiles, None)
        weights = _weights_by_tariff(_tariffs(inputs, history), is_peer) * history.represents
        weights /= weights.sum(axis=1, keepdims=True)
        peers = Peers((weights @ np.nan_to_num(kwh))[:, None], weights @ _annual_kwh(history))
        if response is None:
            return cls(profiles, peers)
        in_normal_weather = peers.kwh - np.tensordot(weights, response.unusual_kwh(history), axes=1)
        slopes = np.tensordot(weights, response.slopes, axes=1)
        shares = np.divide(slopes, in_normal_weather, out=np.zeros_like(slopes), where=in_normal_weather > 0)
        return cls(profiles, peers, shares)

    def estimate(self, inputs: LoadInputs, history: LoadHistory, rows: Integers) -> UnmeteredLoad:
        """The day of the points in `rows`. The weather moves a profile as it moves the peers.

        A profile already has the seasons, so only the departure from normal weather counts.
        """
        register, tariffs = inputs.portfolio.register, _tariffs(inputs, history)[rows]
        day = Period(history.day, history.day)
        load = UnmeteredLoad.estimate(register, rows, tariffs, day, self.profiles, self.peers)
        if self.weather_slopes is None:
            return load
        weather = history.weather.of_points(rows)
        is_moved = weather.has_forecast & ~load.without_profile & ~load.without_energy
        anomalies = history.weather.anomalies[weather.place, TARGET_DAY:] * is_moved[:, None, None]
        factor = (1 + anomalies @ self.weather_slopes[tariffs]).clip(*WEATHER_FACTOR_RANGE)
        return replace(load, kwh=load.kwh * factor)


def _tariffs(inputs: LoadInputs, history: LoadHistory) -> Integers:
    portfolio = inputs.portfolio
    by_day = portfolio.register.tariff_or(portfolio.settings.tariff)
    return by_day[:, portfolio.day_number(history.day)].astype(np.int64)


def _weights_by_tariff(tariffs: Integers, is_peer: Flags) -> Floats:
    """Shape (tariffs, points): 1 for each of a tariff's peers."""
    on_tariff = (tariffs == np.arange(len(TARIFFS))[:, None]) & is_peer
    return np.where(on_tariff.any(axis=1, keepdims=True), on_tariff, is_peer).astype(float)


def _annual_kwh(history: LoadHistory) -> Curves:
    """From the mean hour of each point's last year of readings."""
    _, last_year = history.window(np.arange(len(history.kwh)), history.last_read, YEAR_DAYS)
    return YEAR_DAYS * 24 * np.nan_to_num(mean_of_known(last_year, axis=(1, 2))).ravel()
