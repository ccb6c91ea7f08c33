"""The load of customers without a curve: their tariff's profile, or else the mean of metered customers."""

from dataclasses import dataclass, replace

import numpy as np

from vispera.core.arrays import Flags, Floats, Integers
from vispera.market.periods import Period
from vispera.portfolio.curves import NEVER, Curves
from vispera.portfolio.layout import TARIFFS, RegisterLayout
from vispera.portfolio.load.filling import YEAR_DAYS
from vispera.portfolio.load.profiles import Profiles
from vispera.portfolio.roster import MAX_STALE_DAYS, Roster
from vispera.store.meters import BLOCK_POINTS

HOURS_IN_A_YEAR = 365 * 24


def metered_sample(roster: Roster) -> Roster:
    """One block's worth of the points that were read lately, taken evenly through the portfolio."""
    lately_read = np.flatnonzero(
        roster.last_read > max(roster.last_read.max(initial=NEVER) - MAX_STALE_DAYS, NEVER)
    )
    step = -(-len(lately_read) // BLOCK_POINTS)
    return roster.of_points(lately_read[:: max(step, 1)])


@dataclass(frozen=True)
class Peers:
    """For each of `TARIFFS`, the mean metered customer: `kwh` by day and clock hour, and `annual_kwh`.

    A tariff without one has the mean of all.
    """

    kwh: Floats
    annual_kwh: Floats

    @classmethod
    def of(cls, kwh: Curves, tariffs: Integers, active: Flags) -> "Peers | None":
        """From filled curves of shape (points, days, 24); None unless some point is `active`."""
        if not active.any():
            return None
        groups = [active & (tariffs == tariff) for tariff in range(len(TARIFFS))]
        means = np.array(
            [kwh[group if group.any() else active].mean(axis=0, dtype=float) for group in groups]
        )
        return cls(means, HOURS_IN_A_YEAR * means[:, -YEAR_DAYS:].mean(axis=(1, 2)))

    def on_days(self, days: Integers | slice) -> "Peers":
        return replace(self, kwh=self.kwh[:, days])


@dataclass(frozen=True)
class UnmeteredLoad:
    """`kwh` has shape (rows, days, 24). `without_profile` and `without_energy` mark what each row lacked."""

    kwh: Floats
    without_profile: Flags
    without_energy: Flags

    @classmethod
    def estimate(
        cls,
        register: RegisterLayout,
        rows: Integers,
        tariffs: Integers,
        days: Period,
        profiles: Profiles,
        peers: Peers | None,
    ) -> "UnmeteredLoad":
        """The year's energy on the profile; without the profile, on the peers' curve; else evenly.

        Without the year's energy, a point is its tariff's mean peer, or 0 if there are none.
        """
        annual_kwh = register.annual_kwh[rows]
        without_energy = np.isnan(annual_kwh)
        without_profile = ~without_energy & ~profiles.cover(register, rows, tariffs)
        kwh = np.nan_to_num(profiles.spread(register, rows, tariffs, days))
        if peers is not None:
            size = np.nan_to_num(annual_kwh / np.maximum(peers.annual_kwh[tariffs], 1), nan=1)
            like_peers = without_energy | without_profile
            kwh[like_peers] = size[like_peers, None, None] * peers.kwh[tariffs[like_peers]]
        return cls(kwh, without_profile, without_energy)
