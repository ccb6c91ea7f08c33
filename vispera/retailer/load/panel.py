"""The panel of load: every supply point over a run of days, whose curves are read a block at a time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.core.arrays import Dates, Flags, Integers
from vispera.core.notices import Notice
from vispera.market.calendar import days_between
from vispera.market.periods import Period
from vispera.retailer.load.curves import HISTORY_DAYS, NEVER, first_marked, last_marked
from vispera.retailer.register import Register
from vispera.retailer.register.layout import RegisterLayout
from vispera.retailer.register.reading import SupplyContract
from vispera.retailer.settings import ConsumptionSettings
from vispera.store.meters import BLOCK_POINTS, blocks_of
from vispera.store.view import AsOfView

MAX_STALE_DAYS = 90  # unless some point has been read within these days, the curves are too old to bid on
# A history, the month back to a model's fit, and the weeks by which the history's first zeros are judged.
_DAYS_LOADED_BEFORE = timedelta(days=HISTORY_DAYS + 120)


@dataclass(frozen=True)
class LoadPanel:
    """Supply points and their contracts. It holds no curves, so it is cheap to cut into blocks and to send.

    No point's result depends on its block. For that, the attributes from `usual_last_read` on are those of
    all the points, in a block too.

    Attributes:
        view: Where the curves and REE's profiles are read.
        settings: The home's.
        days: Those that are worked on.
        origin: The day numbered 0 in every array of a block, where its history starts.
        known_until: The last day whose readings count.
        points: Those in the register or with a reading since the origin, in order.
        contracts: Theirs.
        first_read: Each point's first day with a reading since the origin, or NaT.
        last_read: Its last, or NaT.
        usual_last_read: For each day, the median point's last day read by then, if any point is fresh.
        first_day_read: The earliest of `first_read`.
        metered_until: The last day on which a point with a curve is supplied.
        states_energy: Whether the register gives any point a year's energy.
        notices: The register's.
        gone_after_days: How far a curve outside the register may trail the others before its customer is
            taken to have left. The bid waits `silent_days`, and the months ahead wait for a monthly bill.

    Example:
        >>> panel = snapshot.panel(Period.parse("2026-03"))  # of a home with one customer
        >>> panel.since(date(2026, 2, 1)).day_number(panel.days.first), len(panel.blocks())
        (28, 1)
    """

    view: AsOfView
    settings: ConsumptionSettings
    days: Period
    origin: date
    known_until: date
    points: pd.Index
    contracts: Sequence[SupplyContract]
    first_read: Dates
    last_read: Dates
    usual_last_read: Mapping[date, date]
    first_day_read: date | None
    metered_until: date
    states_energy: bool
    notices: Sequence[Notice]
    gone_after_days: int

    @classmethod
    def of(
        cls,
        view: AsOfView,
        settings: ConsumptionSettings,
        register: Register,
        days: Period,
        known_until: date,
    ) -> "LoadPanel":
        origin, meters = days.first - _DAYS_LOADED_BEFORE, view.meters()
        contracted = {contract.supply_point for contract in register.contracts}
        points = pd.Index(sorted({*meters.spans().index, *contracted}), dtype="str")
        read = meters.days_read(origin, days.last, points)
        read[:, (known_until - origin).days + 1 :] = False
        has_curve = read.any(axis=1)
        kept = has_curve | points.isin(contracted)
        first_read = _dates(origin, first_marked(read))
        return cls(
            view,
            settings,
            days,
            origin,
            known_until,
            points=points[kept],
            contracts=register.contracts,
            first_read=first_read[kept],
            last_read=_dates(origin, last_marked(read))[kept],
            usual_last_read=_usual_last_read(read, days_between(origin, days.last)),
            first_day_read=min(first_read[has_curve].tolist(), default=None),
            metered_until=_last_day_supplied(points[has_curve], register.contracts),
            states_energy=any(contract.annual_kwh is not None for contract in register.contracts),
            notices=register.notices,
            gone_after_days=settings.silent_days,
        )

    def day_number(self, day: date) -> int:
        return (day - self.origin).days

    def dates_of(self, day_numbers: Integers) -> Dates:
        """`NEVER` becomes NaT."""
        return _dates(self.origin, day_numbers)

    @property
    def has_curve(self) -> Flags:
        return ~np.isnat(self.last_read)

    @property
    def last_day_read(self) -> date | None:
        return max(self.last_read[self.has_curve].tolist(), default=None)

    def since(self, origin: date) -> "LoadPanel":
        """With a later origin, which makes its blocks quicker to read."""
        return replace(self, origin=origin)

    def blocks(self, size: int = BLOCK_POINTS) -> list["LoadPanel"]:
        """Panels of up to `size` points each, in order."""
        by_point = defaultdict(list)
        for contract in self.contracts:
            by_point[contract.supply_point].append(contract)
        return [
            self._of(points, [contract for point in points for contract in by_point[point]])
            for points in blocks_of(self.points, size) or [self.points]
        ]

    def of_points(self, rows: Flags | Integers) -> "LoadPanel":
        points = self.points[rows]
        wanted = set(points)
        return self._of(points, [contract for contract in self.contracts if contract.supply_point in wanted])

    def metered_sample(self) -> "LoadPanel":
        """One block's worth of the points that were read lately, taken evenly through the panel."""
        days_behind = np.datetime64(self.last_day_read, "D") - self.last_read
        lately_read = np.flatnonzero(days_behind < np.timedelta64(MAX_STALE_DAYS, "D"))
        step = -(-len(lately_read) // BLOCK_POINTS)
        return self.of_points(lately_read[:: max(step, 1)])

    def lay_out(self, first: date, last: date) -> RegisterLayout:
        return RegisterLayout.lay_out(self.points, days_between(first, last), self.contracts, self.settings)

    def trails(self, last_read: Dates, known_until: date, days: int) -> Flags:
        """Whether a curve stops over `days` before the median point's, or either has never been read.

        It is held against the others and not the calendar, since whole portfolios are read late.
        """
        usual = np.datetime64(self.usual_last_read.get(known_until), "D")
        return ~(usual - last_read <= np.timedelta64(days, "D"))

    def gone(self, registered: Flags, last_read: Dates, known_until: date) -> Flags:
        """The points outside the register that are taken to have left."""
        return ~registered & self.trails(last_read, known_until, self.gone_after_days)

    def can_be_estimated(self, known_until: date) -> bool:
        """Whether some curve is fresh or, while no customer has one, the register gives a year's energy."""
        has_curves = (self.first_day_read or date.max) <= known_until <= self.metered_until
        return known_until in self.usual_last_read or (self.states_energy and not has_curves)

    def _of(self, points: pd.Index, contracts: Sequence[SupplyContract]) -> "LoadPanel":
        rows = self.points.get_indexer(points)
        first_read, last_read = self.first_read[rows], self.last_read[rows]
        return replace(self, points=points, contracts=contracts, first_read=first_read, last_read=last_read)


def _dates(origin: date, day_numbers: Integers) -> Dates:
    return np.where(day_numbers == NEVER, np.datetime64("NaT", "D"), np.datetime64(origin) + day_numbers)


def _last_day_supplied(points: pd.Index, contracts: Sequence[SupplyContract]) -> date:
    """Of any of `points`. One without a contract is supplied for ever."""
    by_end = sorted(contracts, key=lambda contract: contract.last_day)
    last_days = {contract.supply_point: contract.last_day for contract in by_end}
    return max((last_days.get(point, date.max) for point in points), default=date.min)


def _usual_last_read(read: Flags, days: list[date]) -> dict[date, date]:
    last_read, usual = np.full(len(read), NEVER), {}
    for number, read_on_day in enumerate(read.T):
        last_read[read_on_day] = number
        fresh = last_read[last_read > max(number - MAX_STALE_DAYS, NEVER)]
        if len(fresh):
            usual[days[number]] = days[np.sort(fresh)[len(fresh) // 2]]
    return usual
