"""What each customer used in each hour gone by, and what that figure rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.arrays import Flags, Floats, Integers
from vispera.market.calendar import DAY, gate_closure, periods
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.quarters import QUARTERS
from vispera.retailer.adjustments import Adjustment
from vispera.retailer.load.block import FilledBlock
from vispera.retailer.load.curves import RECENT_DAYS, on_real_hours
from vispera.retailer.load.filling import WEEKS_YEAR_DAYS
from vispera.retailer.load.newcomers import ENOUGH_FOR_DAYS_AHEAD, with_stated_energy
from vispera.retailer.load.panel import LoadPanel
from vispera.retailer.load.unmetered import Peers, Profiles, UnmeteredLoad

_HISTORY = 2 * RECENT_DAYS * DAY  # the recent weeks of a point that is itself that late


class Basis(IntEnum):
    """What a cell's energy rests on."""

    METERED = 0
    NOT_BELIEVED = 1
    """There is a reading, which is taken as false. The cell is filled."""
    FILLED = 2
    """From the point's own pattern."""
    PROFILED = 3
    """The point has no curve."""
    NOT_SUPPLIED = 4


@dataclass(frozen=True)
class Shares:
    """Parts of 1. `filled` comes from a point's own pattern, and `profiled` is of points without a curve."""

    metered: float
    filled: float
    profiled: float

    @classmethod
    def of(cls, metered: float, filled: float, profiled: float) -> "Shares":
        """From the three energies. All are 0 if there is none."""
        total = metered + filled + profiled or 1.0
        return cls(float(metered / total), float(filled / total), float(profiled / total))

    def __str__(self) -> str:
        return f"{self.metered:.0%} metered, {self.filled:.0%} filled, {self.profiled:.0%} profiled"


@dataclass(frozen=True)
class LoadCells:
    """A block of the panel by supply point and real hour. Each array has shape (points, hours).

    No energy is NaN, and a cell that is `NOT_SUPPLIED` has 0.

    Attributes:
        panel: The block's points and their contracts.
        horizon: The hours.
        kwh: Taken from the grid, at the meter.
        surplus: Fed into the grid.
        basis: What `kwh` rests on: a `Basis`.
        tariff: An index of `TARIFFS`; the settings' where the register gives none.
    """

    panel: LoadPanel
    horizon: Horizon
    kwh: Floats
    surplus: Floats
    basis: NDArray[np.int8]
    tariff: NDArray[np.signedinteger]

    @property
    def supplied(self) -> Flags:
        return self.basis != Basis.NOT_SUPPLIED

    def during(self, days: Period) -> "LoadCells":
        hours = self.horizon.hours(days)
        arrays = (array[:, hours] for array in (self.kwh, self.surplus, self.basis, self.tariff))
        return LoadCells(self.panel, Horizon(days), *arrays)  # type: ignore[arg-type]

    def by_basis(self) -> pd.DataFrame:
        """By hour, the kWh that are `metered`, `filled` (which takes in the not believed) and `profiled`."""
        is_filled = np.isin(self.basis, (Basis.NOT_BELIEVED, Basis.FILLED))
        parts = {
            "metered": self.basis == Basis.METERED,
            "filled": is_filled,
            "profiled": self.basis == Basis.PROFILED,
        }
        totals = {name: self.kwh.sum(axis=0, where=is_part) for name, is_part in parts.items()}
        return pd.DataFrame(totals, self.horizon.starts)

    def by_day(self, hourly: Floats) -> pd.DataFrame:
        """An energy of the cells' shape, by supply point and day; NaN where the point is not supplied."""
        totals = self.horizon.daily_means(np.where(self.supplied, hourly, np.nan)) * np.bincount(
            self.horizon.day
        )
        return pd.DataFrame(totals, self.panel.points, self.horizon.period.dates().date)

    def read_by_quarter(self) -> tuple[Integers, Floats]:
        """The rows of the points that read quarter-hours, and their kWh, of shape (rows, hours, 4).

        It is NaN unless the hour is metered and all four quarters were read.
        """
        days, points = self.horizon.period, self.panel.points
        months = list(self.panel.view.meters().quarter_hours(days.first, days.last, points))
        readers = points[points.isin([point for rows in months for point in rows["supply_point"].unique()])]
        quarters = periods(days.first, days.last, 15)
        kwh = np.full((len(readers), len(quarters)), np.nan)
        for rows in months:
            kwh[readers.get_indexer(rows["supply_point"]), quarters.get_indexer(rows["start"])] = rows[
                "value"
            ]
        own_rows, by_hour = (
            points.get_indexer(readers),
            kwh.reshape(len(readers), len(self.horizon), QUARTERS),
        )
        by_hour[np.isnan(by_hour).any(axis=2) | (self.basis[own_rows] != Basis.METERED)] = np.nan
        return own_rows, by_hour


def load_cells(panel: LoadPanel, days: Period, stoppages: Sequence[Adjustment] = ()) -> Iterator[LoadCells]:
    """The cells of `days`, a block at a time and in no order of points. The zeros of `stoppages` are real."""
    panel = replace(panel, days=Period(min(days.first, panel.known_until), max(days.last, panel.known_until)))
    view = panel.view.back_to(gate_closure(panel.known_until + panel.settings.lag_days * DAY))
    profiles = Profiles.load(view, days.first, days.last)
    peers = None if panel.has_curve.all() else _peers(panel, days)
    # Loading years is far slower, so it is done only for the points that were last read that long ago.
    needs_years = panel.last_read < np.datetime64(panel.days.first - RECENT_DAYS * DAY)
    for part in (
        panel.of_points(~needs_years).since(panel.days.first - _HISTORY),
        panel.of_points(needs_years),
    ):
        for block in part.blocks() if len(part.points) else ():
            yield _cells(FilledBlock.read(block), Horizon(days), profiles, peers, stoppages)


def _peers(panel: LoadPanel, days: Period) -> Peers | None:
    sample = panel.metered_sample().since(min(panel.days.first, panel.days.last - WEEKS_YEAR_DAYS * DAY))
    if sample.points.empty:
        return None
    block = FilledBlock.read(sample)
    peers = Peers.of(block.kwh, block.tariffs, ~block.unread & ~block.idle)
    return peers and peers.on_days(days.rows(sample.origin))


def _cells(
    filled: FilledBlock,
    horizon: Horizon,
    profiles: Profiles,
    peers: Peers | None,
    stoppages: Sequence[Adjustment],
) -> LoadCells:
    block, panel, days = filled.stored, filled.stored.panel, horizon.period
    own_days, own_hours = days.rows(panel.origin), Horizon(panel.days).hours(days)

    def by_hour(by_clock: np.ndarray) -> np.ndarray:
        return on_real_hours(by_clock, days.first, horizon.starts)

    estimate, unread = filled.kwh[:, own_days].astype(float), np.flatnonzero(filled.unread)
    tariffs = filled.tariffs[unread]
    estimate[unread] = UnmeteredLoad.estimate(block.register, unread, tariffs, days, profiles, peers).kwh
    estimate = with_stated_energy(estimate, filled, days, profiles, peers, ENOUGH_FOR_DAYS_AHEAD)
    is_stopped = _stopped(stoppages, panel, days)[:, :, None]
    believed = np.where(is_stopped, block.kwh[:, own_days], filled.readings[:, own_days])
    readings = block.hourly_kwh[:, own_hours]
    is_metered = ~np.isnan(readings) & ~np.isnan(by_hour(believed))
    is_due = horizon.day <= (panel.known_until - days.first).days

    fed = block.hourly_surplus[:, own_hours]
    is_fed_metered = ~np.isnan(fed) & ~np.isnan(by_hour(filled.surplus_readings[:, own_days]))
    surplus = np.where(is_fed_metered, fed, by_hour(filled.surplus[:, own_days]))

    supplied = filled.supplied()[:, own_days][:, horizon.day]
    basis = np.select(
        [~supplied, is_metered, filled.unread[:, None], ~np.isnan(readings) & is_due],
        [Basis.NOT_SUPPLIED, Basis.METERED, Basis.PROFILED, Basis.NOT_BELIEVED],
        default=Basis.FILLED,
    )
    return LoadCells(
        panel,
        horizon,
        kwh=np.where(is_metered, readings, by_hour(estimate)) * supplied,
        surplus=block.of_roofs(surplus, others=0).astype(float) * supplied,
        basis=basis.astype(np.int8),
        tariff=block.register.tariff_or(panel.settings.tariff)[:, own_days][:, horizon.day],
    )


def _stopped(stoppages: Sequence[Adjustment], panel: LoadPanel, days: Period) -> Flags:
    """Shape (points, days)."""
    stopped = np.zeros((len(panel.points), len(days)), dtype=bool)
    for row in stoppages:
        if row.supply_point in panel.points and row.days.first <= panel.known_until:
            known = Period(row.days.first, min(row.days.last, panel.known_until))
            stopped[panel.points.get_loc(row.supply_point), known.rows(days.first)] = True
    return stopped
