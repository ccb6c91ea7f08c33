"""The demand of the home's own customers, as the register and the meters have them on the decision day."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.parallel import Mapper, in_process
from vispera.core.wording import counted
from vispera.hedging.demand import similar_day
from vispera.hedging.demand.similar_day import DemandHistory
from vispera.market.calendar import DAY, days_between
from vispera.market.horizon import Horizon
from vispera.market.tariffs import Losses, busbar_factors, losses_on
from vispera.portfolio.curves import NEVER
from vispera.portfolio.layout import TARIFFS
from vispera.portfolio.load.expected import SPIKE_RATIO, ExpectedLoad, PastYears, Tally
from vispera.portfolio.load.growth import StayersGrowth
from vispera.portfolio.load.shares import Shares
from vispera.portfolio.notices import KWH_PER_MWH, energy_text
from vispera.portfolio.register import Register
from vispera.portfolio.roster import MAX_STALE_DAYS, Roster
from vispera.portfolio.settings import PortfolioSettings
from vispera.store.meters import MeterStore
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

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
    home: Home,
    horizon: Horizon,
    decision_day: date,
    growth: str | float | None = None,
    mapper: Mapper = in_process,
) -> CustomerDemand:
    """As known at noon on `decision_day`. Without a rule of `growth`, that of the customers who stay."""
    roster = _roster_at_last_reading(home, decision_day - DAY)
    view = AsOfView.for_delivery(SeriesStore(home), decision_day + DAY)
    past = PastYears.load(roster, view, horizon.period)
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
        at_busbars=(by_tariff * _busbar_factors(horizon, roster.settings.losses)).sum(axis=0),
        surplus=hourly_mwh(load.surplus),
        points=load.supplied.points,
        shares=Shares.of(*np.sum(parts, axis=(1, 2))),
        growth=(similar_day.typical_growth(rates_from) or 0.0) if isinstance(rule, str) else rule,
        stayers=stayers,
        history=history,
        notices=(*roster.notices, *_notices(load, roster, decision_day)),
    )


def _roster_at_last_reading(home: Home, last_known: date) -> Roster:
    """Curves of any age serve, so the roster is of the last day on which any point was read."""
    settings = PortfolioSettings.of(home)
    curves = MeterStore(home).summary()
    last = min(last_known, curves["last"].max().date() + DAY) if len(curves) else last_known
    if curves.empty and not Register.load(home, settings).contracts:
        raise _no_curves(last_known)
    roster = Roster.load(home, settings, last, last).waiting_for_bills()
    last_read = int(roster.last_read.max(initial=NEVER))
    if last_read == NEVER and not roster.states_energy:
        raise _no_curves(last_known)
    return roster if last_read == NEVER else roster.until(roster.first_day + DAY * last_read)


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


def _busbar_factors(horizon: Horizon, revisions: Mapping[date, Losses]) -> Floats:
    """Shape (tariffs, hours), with the loss coefficients in force on each day."""
    factors = np.empty((len(TARIFFS), len(horizon)))
    for since in [date.min, *sorted(revisions)]:
        hours, losses = horizon.day >= (since - horizon.period.first).days, losses_on(since, revisions)
        factors[:, hours] = [busbar_factors(tariff, horizon.starts[hours], losses) for tariff in TARIFFS]
    return factors


def _days_with_readings(history: DemandHistory, load: ExpectedLoad) -> DemandHistory | None:
    """From the first reading on, with a gap on each day on which no point was read."""
    is_read = load.history_read.sum(axis=1) > 0
    if not is_read.any():
        return None
    start = int(is_read.argmax())
    grid = np.where(is_read[:, None], history.grid, np.nan)[start:]
    return DemandHistory(grid, history.first + DAY * start, history.calendar)


def _notices(load: ExpectedLoad, roster: Roster, decision_day: date) -> Iterator[Notice]:
    if roster.first_day_read and (decision_day - roster.last).days > MAX_STALE_DAYS:
        yield Notice.warning("demand", f"The demand history ends on {roster.last}: import the later curves.")
    silence = counted(roster.settings.silent_days, "day")
    doubts = [
        (
            load.lapsed,
            f"The demand leaves out {{}} whose readings stopped over {roster.gone_after_days} days before "
            "the others': list in the register any that is still supplied.",
        ),
        (
            load.presumed_late,
            f"The demand counts {{}} as late, with readings that stop over {silence} before others': list "
            "each in the register, with its last_day if it has left. Until then the bid may leave it out.",
        ),
        (load.idle, f"The demand is 0 for {{}} whose last readings are only zeros for over {silence}."),
        (
            load.shut,
            f"The demand repeats last year's zeros of {{}}, which lasted over {silence}: if they were a "
            "meter's fault, import the true readings.",
        ),
        (
            load.overdue,
            f"The demand counts {{}} with no reading for {MAX_STALE_DAYS} days or more: if any has left, "
            "give its last_day in the register.",
        ),
        (
            load.spiked,
            f"The demand repeats readings of {{}} that are over {SPIKE_RATIO} times their usual peak: if "
            "they are in Wh or mistyped, import the true ones.",
        ),
        (
            load.without_seasons,
            "With under a year of readings, the demand of {} has no seasons: import older curves, or REE's "
            "profiles.",
        ),
        (load.without_profile, "No profile is stored for {} without a curve: import REE's profiles."),
        (load.without_energy, "There is neither a curve nor annual_kwh for {}: give it in the register."),
    ]
    if load.new_roofs.kwh > NEW_ROOFS_SHARE * load.supplied.kwh:
        text = (
            "The demand repeats days from before the first surplus of {}, and may be too high by about that "
            "energy: import any earlier surplus or, if the roofs are new, buy less."
        )
        doubts.append((load.new_roofs, text))
    for tally, text in doubts:
        if tally.points:
            notice = Notice.degraded if tally.kwh > DOUBTFUL_SHARE * load.supplied.kwh else Notice.warning
            yield notice("demand", text.format(_in_words(tally)))


def _in_words(tally: Tally) -> str:
    return f"{counted(tally.points, 'supply point')} ({energy_text(tally.kwh)})"
