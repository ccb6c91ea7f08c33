"""The demand of the home's own customers, as the register and the meters have them on the decision day."""

from collections.abc import Iterator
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
from vispera.market.periods import Period
from vispera.market.tariffs import standard_losses
from vispera.retailer.load.cells import Shares
from vispera.retailer.load.expected import SPIKE_RATIO, ExpectedLoad, PastYears, Tally
from vispera.retailer.load.panel import MAX_STALE_DAYS, LoadPanel
from vispera.retailer.load.status import KWH_PER_MWH, energy_text
from vispera.retailer.load.years import StayersGrowth
from vispera.retailer.snapshot import Snapshot

# A curve that comes with the monthly bill can be this far behind one that comes daily. Taking it as gone
# would leave a year's energy unbought.
BILLING_DAYS = 31
DOUBTFUL_SHARE = 0.1  # of the energy: when more of it is in doubt, so is the result
NEW_ROOFS_SHARE = 0.02  # of the energy: some customers get a roof every year, and a few ask for no action


@dataclass(frozen=True)
class CustomerDemand:
    """`consumption` and `surplus` are MWh at the meters by hour, and `at_busbars` the first with its losses.

    `shares` say what the consumption rests on. `growth` is the yearly rate that was applied, which for a rule
    by week is the typical one, and `stayers` what the customers who stay have shown. `history` is the past
    consumption of the horizon's customers, or None if none has a curve.
    """

    consumption: Floats
    at_busbars: Floats
    surplus: Floats
    points: int
    shares: Shares
    growth: float
    stayers: StayersGrowth | None
    history: DemandHistory | None
    notices: tuple[Notice, ...]


def customer_demand(
    snapshot: Snapshot,
    horizon: Horizon,
    growth: str | float | None = None,
    mapper: Mapper = in_process,
) -> CustomerDemand:
    """Without a rule of `growth`, that of the customers who stay."""
    panel = _panel_at_last_reading(snapshot)
    past = PastYears.load(panel, horizon.period)
    sample = DemandHistory(past.sample_kwh, past.days.first, horizon.calendar)
    days = days_between(horizon.period.first, horizon.period.last)
    sources = [_source_day(day, sample) for day in days]
    load = past.project(sources, mapper)

    whole_history = DemandHistory(load.history / KWH_PER_MWH, past.days.first, horizon.calendar)
    history = _days_with_readings(whole_history, load)
    stayers = StayersGrowth.of(load.matched_weeks)
    rule = growth if growth is not None else stayers.assumed if stayers else 0.0
    rates_from = history or whole_history
    factors = [
        similar_day.growth_since(source, day, rates_from, rule)
        for source, day in zip(sources, days, strict=True)
    ]

    def hourly_mwh(kwh: Floats) -> Floats:
        return kwh[..., horizon.day, horizon.clock] / KWH_PER_MWH

    grown = np.array(factors)[horizon.day]
    parts = hourly_mwh(load.metered) * grown, hourly_mwh(load.filled) * grown, hourly_mwh(load.profiled)
    by_tariff = np.sum(parts, axis=0)
    return CustomerDemand(
        consumption=by_tariff.sum(axis=0),
        at_busbars=(by_tariff * (1 + standard_losses(horizon.starts, panel.settings.losses).T)).sum(axis=0),
        surplus=hourly_mwh(load.surplus),
        points=load.tallies["supplied"].points,
        shares=Shares.of(*np.sum(parts, axis=(1, 2))),
        growth=(similar_day.typical_growth(rates_from) or 0.0) if isinstance(rule, str) else rule,
        stayers=stayers,
        history=history,
        notices=(*panel.notices, *_notices(load, panel, snapshot.day)),
    )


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
