"""The demand of the home's own customers, as the register and the meters have them on the decision day."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.errors import NotEnoughData
from vispera.core.notices import Notice
from vispera.core.parallel import Mapper, in_process
from vispera.core.wording import counted
from vispera.hedging.demand import similar_day
from vispera.hedging.demand.similar_day import DemandHistory
from vispera.market.calendar import DAY, days_between
from vispera.market.horizon import Horizon
from vispera.market.periods import Period, next_twelve_months
from vispera.market.quarters import QUARTERS
from vispera.retailer.adjustments import Adjustment, Adjustments
from vispera.retailer.load.busbars import loss_shares, usual_factor
from vispera.retailer.load.cells import Shares
from vispera.retailer.load.expected import SPIKE_RATIO, ExpectedLoad, PastYears, PointEnergy, Tally
from vispera.retailer.load.panel import MAX_STALE_DAYS, LoadPanel
from vispera.retailer.load.sales import Sales
from vispera.retailer.load.status import energy_text
from vispera.retailer.load.years import StayersGrowth
from vispera.retailer.register.terms import KWH_PER_MWH
from vispera.retailer.snapshot import Snapshot
from vispera.sources.meters.curves import PORTFOLIO

# A curve that comes with the monthly bill can be this far behind one that comes daily. Taking it as gone
# would leave a year's energy unbought.
BILLING_DAYS = 31
DOUBTFUL_SHARE = 0.1  # of the energy: when more of it is in doubt, so is the result
NEW_ROOFS_SHARE = 0.02  # of the energy: some customers get a roof every year, and a few ask for no action


@dataclass(frozen=True)
class CustomerDemand:
    """What the customers will use in each hour of a horizon, in MWh.

    Attributes:
        sales: At the meters, by tariff and hour. Money is in EUR.
        surplus: Shape (3, hours): the `used`, `fixed` and `unstated` of `Sales`, for what roofs feed.
        loss_share: Shape (tariffs, hours): what the network loses for each metered MWh.
        points: How many are supplied.
        shares: What the consumption rests on.
        growth: The yearly rate that was applied; for a rule by week, the typical one.
        stayers: The growth that the customers who stay have shown.
        history: The past consumption of the horizon's customers, or None if none has a curve.
        by_point: Each supply point's energies.
        of_point: Gives the same for one supply point.
        notices: The doubts about the customers, their terms and the adjustments.
    """

    sales: Sales
    surplus: Floats
    loss_share: Floats
    points: int
    shares: Shares
    growth: float
    stayers: StayersGrowth | None
    history: DemandHistory | None
    by_point: dict[str, PointEnergy]
    of_point: Callable[[str], "CustomerDemand"]
    notices: tuple[Notice, ...]

    @property
    def consumption(self) -> Floats:
        return self.sales.used.sum(axis=0)

    @property
    def at_busbars(self) -> Floats:
        return self.drawn(losses=True)[0]

    def drawn(self, *, losses: bool) -> Floats:
        """Shape (3, hours), as `surplus`, which is not taken off."""
        metered = np.array([self.sales.used, self.sales.fixed, self.sales.unstated])
        return (metered * (1 + self.loss_share * losses)).sum(axis=1)


def customer_demand(
    snapshot: Snapshot,
    horizon: Horizon,
    growth: str | float | None = None,
    mapper: Mapper = in_process,
) -> CustomerDemand:
    """Without a rule of `growth`, that of the customers who stay."""
    panel, months = _panel_at_last_reading(snapshot), horizon.period.whole_months()
    adjustments = snapshot.adjustments
    added_to_all = [row for row in adjustments.rows if row.supply_point == PORTFOLIO and row.kw]
    by_point = [row for row in adjustments.rows if row.supply_point != PORTFOLIO or not row.kw]
    past = PastYears.load(panel, months, next_twelve_months(snapshot.day), by_point)
    sample = DemandHistory(past.sample_kwh, past.days.first, horizon.calendar)
    days = days_between(months.first, months.last)
    sources = [_source_day(day, sample) for day in days]

    # Growth is known only once every point is read. Those with set amounts are then projected again.
    is_set = past.has_set_amounts
    load = proportional = past.project(~is_set, sources, mapper=mapper)
    if is_set.any():
        load += past.project(is_set, sources, mapper=mapper)
    whole_history = DemandHistory(load.history / KWH_PER_MWH, past.days.first, horizon.calendar)
    history, stayers = _days_with_readings(whole_history, load), StayersGrowth.of(load.matched_weeks)
    rule = growth if growth is not None else stayers.assumed if stayers else 0.0
    rates_from = history or whole_history
    factors = np.array(
        [similar_day.growth_since(*copy, rates_from, rule) for copy in zip(sources, days, strict=True)]
    )
    load = proportional.grown(factors)
    if is_set.any():
        load += past.project(is_set, sources, factors, mapper)

    def hourly_mwh(kwh: Floats) -> Floats:
        return kwh[..., horizon.period.rows(months.first), :][..., horizon.day, horizon.clock] / KWH_PER_MWH

    def of_point(point: str) -> CustomerDemand:
        own = past.project(panel.points == point, sources, factors)
        sales = Sales(*hourly_mwh(own.copied + own.profiled))
        return replace(demand, sales=sales, surplus=hourly_mwh(own.surplus))

    sales_kwh = _with_added_power(load.copied + load.profiled, added_to_all, past, sources)
    metered, profiled = load.metered.sum(), Sales(*load.profiled).used.sum()
    by_quarter = loss_shares(usual_factor(snapshot.view, horizon.period), panel.settings)
    notices = [*panel.notices, *snapshot.files.register.term_notices, *_notices(load, panel, snapshot.day)]
    demand = CustomerDemand(
        sales=Sales(*hourly_mwh(sales_kwh)),
        surplus=hourly_mwh(load.surplus),
        loss_share=by_quarter.reshape(len(horizon), QUARTERS, -1).mean(axis=1).T,
        points=load.tallies["supplied"].points,
        shares=Shares.of(metered, max(Sales(*load.copied).used.sum() - metered, 0), profiled),
        growth=(similar_day.typical_growth(rates_from) or 0.0) if isinstance(rule, str) else rule,
        stayers=stayers,
        history=history,
        by_point=load.by_point,
        of_point=of_point,
        notices=(*notices, *_adjustment_notices(adjustments, panel, horizon.period)),
    )
    return demand


def _with_added_power(
    sales: Floats, rows: Sequence[Adjustment], past: PastYears, sources: list[date]
) -> Floats:
    """Power that is added to the whole portfolio is sold as the rest of that hour's energy is."""
    dates, source_days = past.ahead.dates().to_numpy("datetime64[D]"), np.array(sources, "datetime64[D]")
    for row in rows:
        days = row.holds_on(dates) & (dates > source_days) & ~row.is_copied(source_days, rows)
        before = Sales(*sales).used.sum(axis=0)[days]
        after = row.applied_by_hour(before)
        sales[:, :, days] *= np.divide(after, before, out=np.ones_like(before), where=before > 0)
    return sales


def _adjustment_notices(adjustments: Adjustments, panel: LoadPanel, days: Period) -> Iterator[Notice]:
    yield from adjustments.notices
    rows = [row for row in adjustments.rows if row.days.overlaps(days) and row.days.last > panel.days.last]
    known = {PORTFOLIO, *panel.points}
    if unknown := [row for row in rows if row.supply_point not in known]:
        text = "no curve or contract has that supply point, so the demand is not adjusted. Correct the code."
        yield Notice.degraded("adjustments", f"{adjustments.where(unknown)}: {text}")
    if applied := len(rows) - len(unknown):
        yield Notice.info("adjustments", f"The demand has {counted(applied, 'row')} of {adjustments.name}.")


def _panel_at_last_reading(snapshot: Snapshot) -> LoadPanel:
    """Curves of any age serve, so the panel is of the last day on which any point was read."""
    meters = snapshot.view.meters()
    last = min(max(meters.spans()["last"], default=meters.last_day) + DAY, meters.last_day)
    panel = snapshot.panel(Period(last, last))
    if panel.last_day_read is None and not panel.states_energy:
        raise _no_curves(meters.last_day)
    last = panel.last_day_read or last
    patience = max(panel.gone_after_days, BILLING_DAYS)
    return replace(panel, days=Period(last, last), known_until=last, gone_after_days=patience)


def _no_curves(last_known: date) -> NotEnoughData:
    return NotEnoughData(
        f"No meter curves are stored up to {last_known}: load some with `vispera import`, or give each "
        "customer's annual_kwh in the register. A plan may instead have demand.history, or demand.forecast "
        "or demand.monthly_mwh without demand.errors."
    )


def _source_day(day: date, sample: DemandHistory) -> date:
    """The past day that stands for `day`: itself if the history has it, and else its similar day."""
    if sample.first <= day <= sample.last:
        return day
    same_weekday = sample.last - DAY * ((sample.last - day).days % 7)
    return similar_day.similar_day(day, sample, sample.last) or same_weekday


def _days_with_readings(history: DemandHistory, load: ExpectedLoad) -> DemandHistory | None:
    """From the first reading on, with a gap on each day on which no point was read."""
    is_read = load.history_read.sum(axis=1) > 0
    if not is_read.any():
        return None
    start = int(is_read.argmax())
    grid = np.where(is_read[:, None], history.grid, np.nan)[start:]
    return DemandHistory(grid, history.first + DAY * start, history.calendar)


def _notices(load: ExpectedLoad, panel: LoadPanel, decision_day: date) -> Iterator[Notice]:
    if panel.first_day_read and (decision_day - panel.days.last).days > MAX_STALE_DAYS:
        yield Notice.warning(
            "demand", f"The demand history ends on {panel.days.last}: import the later curves."
        )
    supplied_kwh = load.tallies["supplied"].kwh
    silence = counted(panel.settings.silent_days, "day")
    doubts = {
        "lapsed": f"The demand leaves out {{}} whose readings stopped over {panel.gone_after_days} days "
        "before the others': list in the register any that is still supplied.",
        "presumed_late": f"The demand counts {{}} as late, with readings that stop over {silence} "
        "before others': list each in the register, with its last_day if it has left. Until then the bid may "
        "leave it out.",
        "idle": f"The demand is 0 for {{}} whose last readings are only zeros for over {silence}.",
        "shut": f"The demand repeats last year's zeros of {{}}, which lasted over {silence}: if they were a "
        "meter's fault, import the true readings.",
        "overdue": f"The demand counts {{}} with no reading for {MAX_STALE_DAYS} days or more: if any "
        "has left, give its last_day in the register.",
        "spiked": f"The demand repeats readings of {{}} that are over {SPIKE_RATIO} times their usual peak: "
        "if they are in Wh or mistyped, import the true ones.",
        "without_seasons": "With under a year of readings, the demand of {} has no seasons: import older "
        "curves, or REE's profiles.",
        "without_profile": "No profile is stored for {} without a curve: import REE's profiles.",
        "without_energy": "There is neither a curve nor annual_kwh for {}: give it in the register.",
    }
    if load.tallies["new_roofs"].kwh > NEW_ROOFS_SHARE * supplied_kwh:
        text = (
            "The demand repeats days from before the first surplus of {}, and may be too high by about that "
            "energy: import any earlier surplus or, if the roofs are new, buy less."
        )
        doubts["new_roofs"] = text
    for name, text in doubts.items():
        if (tally := load.tallies[name]).points:
            notice = Notice.degraded if tally.kwh > DOUBTFUL_SHARE * supplied_kwh else Notice.warning
            yield notice("demand", text.format(_in_words(tally)))


def _in_words(tally: Tally) -> str:
    return f"{counted(tally.points, 'supply point')} ({energy_text(tally.kwh)})"
