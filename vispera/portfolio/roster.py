"""Who is in the portfolio. A roster holds no curves, so it is cheap to cut into blocks and to send."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Integers
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.market.calendar import DAY, days_between
from vispera.portfolio.curves import HISTORY_DAYS, NEVER
from vispera.portfolio.layout import RegisterLayout
from vispera.portfolio.register import Register
from vispera.portfolio.register.contract import SupplyContract
from vispera.portfolio.settings import PortfolioSettings
from vispera.store.meters import BLOCK_POINTS, MeterStore, blocks_of

MAX_STALE_DAYS = 90  # unless some point has been read within these days, the curves are too old to bid on
BILLING_DAYS = 31  # a curve that comes with the monthly bill can be this far behind one that comes daily
# A history, the month back to a model's fit, and the weeks by which the history's first zeros are judged.
_DAYS_LOADED_BEFORE = timedelta(days=HISTORY_DAYS + 120)


@dataclass(frozen=True)
class Roster:
    """Supply points and their contracts, for work on the days from `first` to `last`.

    Day number 0 is `first_day`, where their history starts. `first_read` and `last_read`, of shape (points,),
    are day numbers up to `last`, or `NEVER`. `usual_last_read` has for each day the median point's last day
    with readings by then, or `NEVER` if none is fresh. It and the later fields are the whole portfolio's, in
    a block too: the `first_day_read`, the last day on which a point with a curve is supplied, whether the
    register `states_energy` for any point, and the register's `notices`.
    """

    home: Home
    settings: PortfolioSettings
    first: date
    last: date
    first_day: date
    points: pd.Index
    contracts: Sequence[SupplyContract]
    first_read: Integers
    last_read: Integers
    usual_last_read: Integers
    first_day_read: date | None
    metered_until: date
    states_energy: bool
    notices: Sequence[Notice]
    gone_after_days: int

    @classmethod
    def load(
        cls, home: Home, settings: PortfolioSettings, first: date, last: date, known_until: date | None = None
    ) -> "Roster":
        """The points that are in the register, or were read in the years up to `known_until` or `last`."""
        known_until = known_until or last
        register, meters = Register.load(home, settings, known_until), MeterStore(home)
        if not register.contracts:
            meters.require_summary()
        first_day = first - _DAYS_LOADED_BEFORE
        read = meters.days_read(first_day, last, register.points)
        read[:, (known_until - first_day).days + 1 :] = False
        kept = read.any(axis=1) | register.points.isin({row.supply_point for row in register.contracts})
        first_read, last_read = first_marked(read)[kept], last_marked(read)[kept]
        return cls(
            home,
            settings,
            first,
            last,
            first_day,
            points=register.points[kept],
            contracts=register.contracts,
            first_read=first_read,
            last_read=last_read,
            usual_last_read=_usual_last_read(read),
            first_day_read=first_day + DAY * int(read.any(axis=0).argmax()) if read.any() else None,
            metered_until=_last_day_supplied(register.points[read.any(axis=1)], register.contracts),
            states_energy=any(contract.annual_kwh is not None for contract in register.contracts),
            notices=register.notices,
            gone_after_days=settings.silent_days,
        )

    def day_number(self, day: date) -> int:
        return (day - self.first_day).days

    def blocks(self, size: int = BLOCK_POINTS) -> list["Roster"]:
        """Rosters of up to `size` points each, in order. No point's result depends on its block."""
        by_point = defaultdict(list)
        for contract in self.contracts:
            by_point[contract.supply_point].append(contract)
        return [
            self._of(points, [contract for point in points for contract in by_point[point]])
            for points in blocks_of(self.points, size) or [self.points]
        ]

    def of_points(self, rows: Flags | Integers) -> "Roster":
        points = self.points[rows]
        wanted = set(points)
        return self._of(points, [contract for contract in self.contracts if contract.supply_point in wanted])

    def until(self, last: date) -> "Roster":
        """For work that ends on an earlier day, after which none of the points was read."""
        return replace(self, first=min(self.first, last), last=last)

    def lay_out(self, first: date, last: date) -> RegisterLayout:
        return RegisterLayout.lay_out(self.points, days_between(first, last), self.contracts, self.settings)

    def waiting_for_bills(self) -> "Roster":
        """For the months ahead, where a late curve taken as gone would leave a year's energy unbought."""
        return replace(self, gone_after_days=max(self.gone_after_days, BILLING_DAYS))

    def gone(self, registered: Flags, last_read: Integers, known_until: date) -> Flags:
        """The points outside the register whose readings stop `gone_after_days` before the median point's.

        They are held against the others and not the calendar, since whole portfolios are read late.
        """
        usual = self.usual_last_read[self.day_number(known_until)]
        silent = (usual == NEVER) | (last_read == NEVER) | (usual - last_read > self.gone_after_days)
        return ~registered & silent

    def can_be_estimated(self, known_until: date) -> bool:
        """Whether some curve is fresh or, while no customer has one, the register gives a year's energy."""
        if self.usual_last_read[self.day_number(known_until)] != NEVER:
            return True
        has_curves = (
            self.first_day_read is not None and self.first_day_read <= known_until <= self.metered_until
        )
        return self.states_energy and not has_curves

    def _of(self, points: pd.Index, contracts: Sequence[SupplyContract]) -> "Roster":
        rows = self.points.get_indexer(points)
        first_read, last_read = self.first_read[rows], self.last_read[rows]
        return replace(self, points=points, contracts=contracts, first_read=first_read, last_read=last_read)


def first_marked(marked: Flags) -> Integers:
    """For each row of shape (points, days), the first marked day, or `NEVER`."""
    return np.where(marked.any(axis=1), marked.argmax(axis=1), NEVER)


def last_marked(marked: Flags) -> Integers:
    """For each row of shape (points, days), the last marked day, or `NEVER`."""
    return np.where(marked.any(axis=1), marked.shape[1] - 1 - marked[:, ::-1].argmax(axis=1), NEVER)


def _last_day_supplied(points: pd.Index, contracts: Sequence[SupplyContract]) -> date:
    """Of any of `points`. One without a contract is supplied for ever."""
    by_end = sorted(contracts, key=lambda contract: contract.last_day)
    last_days = {contract.supply_point: contract.last_day for contract in by_end}
    return max((last_days.get(point, date.max) for point in points), default=date.min)


def _usual_last_read(read: Flags) -> Integers:
    last_read, usual = np.full(len(read), NEVER), np.full(read.shape[1], NEVER)
    for day, read_on_day in enumerate(read.T):
        last_read[read_on_day] = day
        fresh = last_read[last_read > max(day - MAX_STALE_DAYS, NEVER)]
        if len(fresh):
            usual[day] = np.sort(fresh)[len(fresh) // 2]
    return usual
