"""From the contracts, the customers and the quotes to the position on a day, with its risk and its doubts."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.book.sums import WeekChange, YearToDate, contract_table, month_table
from vispera.book.valuation import Valuation
from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.hedging.demand.sources import Demand
from vispera.hedging.optimisation.risk import cvar, mean_in_tail
from vispera.hedging.plan.quotes import Quotes, quotes_of_curve
from vispera.hedging.plan.schema import EARLIEST_DAY, LATEST_DAY, Plan, PlanFault, next_twelve_months
from vispera.hedging.scenarios.sources import plan_prices
from vispera.market.calendar import DAY, today
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.retailer.contracts import CONTRACTS
from vispera.retailer.snapshot import Snapshot

WEEK = timedelta(days=7)
DEMAND_YEARS = 3  # calendar years, this one included: the longest horizon of a demand forecast

SCENARIOS = 1000
CONFIDENCE = 0.95

LARGE_COVER = 1.5  # times the month's demand: more is a bet, or MWh typed as MW
PRICE_RATIO = 6  # the gas crisis moved prices about fivefold; a slip of the decimal mark, tenfold
LOWEST_JUDGED_PRICE = 20  # EUR/MWh; near zero, a ratio means little


@dataclass(frozen=True)
class OpenRisk:
    """The cost of buying the open energy of `days` at spot, on average and in the worst scenarios.

    The spot prices are means over all the hours. `shape_eur` is what the contracts would gain if valued at
    the scenarios' hourly prices instead of each day's one price: solar hours are cheaper than the rest.
    """

    days: Period
    open_mwh: float
    expected_eur: float
    worst_eur: float
    spot_price: float
    worst_spot_price: float
    shape_eur: float
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class OpenPosition:
    """`months` is the command's output, and `months_before` the same as it stood a week earlier.

    `outlook` runs from the next day to the end of the next twelve months. `demand_mwh` and `hedged_mwh` are
    of those days, and `value_eur` is of all the contracts' energy still to come that has a price.
    """

    day: date
    outlook: Period
    demand_mwh: float
    hedged_mwh: float
    value_eur: float
    months: pd.DataFrame
    months_before: pd.DataFrame
    contracts: pd.DataFrame
    year_to_date: YearToDate
    change: WeekChange
    risk: OpenRisk | None
    demand: Demand | None
    quotes_date: date | None
    notices: tuple[Notice, ...]

    @property
    def open_mwh(self) -> float:
        return self.demand_mwh - self.hedged_mwh


def open_position(snapshot: Snapshot, day: date | None = None) -> OpenPosition:
    """As known at noon on `day`, by default today. It writes nothing."""
    day = day or today()
    if not EARLIEST_DAY + WEEK <= day <= LATEST_DAY:
        raise VisperaError(f"The day {day} is not from {EARLIEST_DAY.year} to {LATEST_DAY.year}: correct it.")
    snapshot = snapshot.at_noon(day)
    book = snapshot.contracts
    outlook = Period(day + DAY, next_twelve_months(day).last)
    new_year = day.replace(month=1, day=1)
    since = min(new_year, day - WEEK)
    contracts = [contract for contract in book.held if contract.delivery.last >= since]
    first = min([since, *(contract.delivery.first for contract in contracts)])
    last = max([outlook.last, *(contract.delivery.last for contract in contracts)])
    horizon, months = Horizon(Period(first, last).whole_months()), Period(day, last).whole_months()
    demand_days = Period(new_year, min(months.last, date(day.year + DEMAND_YEARS - 1, 12, 31)))

    now = Valuation.take(snapshot, horizon, demand_days, since)
    if book.file is None and now.demand is None:
        raise NotEnoughData(
            f"There is no position to show: save your contracts in the home as {CONTRACTS.file_name}, and "
            "load meter curves and forward quotes with `vispera import`."
        )
    before = Valuation.take(snapshot.at_noon(day - WEEK), horizon, demand_days, since)
    by_month, by_contract = month_table(now, months), contract_table(now)
    risk, risk_notices = _risk_if_known(snapshot, now, outlook)
    notices = [*book.notices, *now.notices, *(now.curve.notices if now.curve else ()), *risk_notices]
    notices += position_notices(now, by_month, by_contract)
    if book.file is None:
        notices.append(
            Notice.info("contracts", f"The home has no {CONTRACTS.file_name}, so all demand is open.")
        )
    to_come = now.value_eur[now.first_hour_ahead :]
    return OpenPosition(
        day=day,
        outlook=outlook,
        demand_mwh=float(now.demand_mwh[horizon.hours(outlook)].sum()),
        hedged_mwh=float(now.hedged_mwh[horizon.hours(outlook)].sum()),
        value_eur=float(np.nansum(to_come) if now.curve else to_come.sum()),
        months=by_month,
        months_before=month_table(before, months),
        contracts=by_contract,
        year_to_date=YearToDate.of(now),
        change=WeekChange.between(before, now, outlook),
        risk=risk,
        demand=now.demand,
        quotes_date=now.curve.trade_date if now.curve else None,
        notices=tuple(notices),
    )


def _risk_if_known(
    snapshot: Snapshot, now: Valuation, outlook: Period
) -> tuple[OpenRisk | None, list[Notice]]:
    if now.demand is None:
        return None, []
    try:
        risk = open_risk(snapshot, now, outlook)
    except (NotEnoughData, PlanFault):
        text = f"The worst case needs a year of price_es up to {now.day}: load it with import or ingest."
        return None, [Notice.warning("prices", text)]
    return risk, list(risk.notices)


def open_risk(snapshot: Snapshot, valuation: Valuation, days: Period) -> OpenRisk:
    """Raises `NotEnoughData` without a year of prices."""
    plan = Plan.model_validate({"as_of": valuation.day, "horizon": days, "prices": {"scenarios": SCENARIOS}})
    horizon, hours = Horizon(days), valuation.horizon.hours(days)
    quotes = quotes_of_curve(valuation.curve, plan) if valuation.curve else Quotes()
    source = plan_prices(plan, horizon, snapshot.view, quotes)
    prices = source.draw(np.random.default_rng(plan.prices.seed))
    open_mwh = valuation.open_mwh[hours]
    costs, mean_spot, hourly_means = prices @ open_mwh, prices.mean(axis=1), prices.mean(axis=0)
    within_the_day = hourly_means - horizon.daily_means(hourly_means)[horizon.day]
    return OpenRisk(
        days,
        open_mwh=float(open_mwh.sum()),
        expected_eur=float(costs.mean()),
        worst_eur=float(cvar(costs, CONFIDENCE)),
        spot_price=float(mean_spot.mean()),
        worst_spot_price=mean_in_tail(mean_spot, costs, CONFIDENCE),
        shape_eur=float(within_the_day @ valuation.hedged_mwh[hours]),
        notices=tuple(source.notices),
    )


def position_notices(valuation: Valuation, months: pd.DataFrame, contracts: pd.DataFrame) -> Iterator[Notice]:
    yield from _missing_prices(valuation, months)
    overbought = months[months["hedged_mwh"] > LARGE_COVER * months["demand_mwh"].clip(lower=0)]
    if len(overbought):
        text = (
            f"Contracts deliver over {LARGE_COVER:g} times the demand of {_named(overbought)}: check their "
            "MW, and that all customers are stored."
        )
        yield Notice.warning("contracts", text)
    for contract, market in zip(valuation.contracts, contracts["market_price"], strict=True):
        if market > LOWEST_JUDGED_PRICE and not market / PRICE_RATIO < contract.price < market * PRICE_RATIO:
            text = (
                f"The contract on line {contract.line} has a price of {contract.price:g}, where the market's "
                f"is {market:.2f}: check that it is right, and in EUR/MWh."
            )
            yield Notice.warning("contracts", text)


def _missing_prices(valuation: Valuation, months: pd.DataFrame) -> Iterator[Notice]:
    unvalued = months[months["mtm_eur"].isna() & months["forward_price"].isna()]
    if valuation.curve is None:
        text = (
            f"No forward quote is known on {valuation.day}, so the days to come have no price: import some."
        )
        yield Notice.degraded("quotes", text)
    elif len(unvalued):
        text = f"No forward quote covers {_named(unvalued)}: the contracts' value leaves that energy out."
        yield Notice.warning("quotes", text)
    past = slice(valuation.first_hour_ahead)
    lacks_spot = np.isnan(valuation.spot[past]) & (valuation.hedged_mwh[past] != 0)
    if lacks_spot.any():
        first_day = valuation.horizon.period.dates()[valuation.horizon.day[lacks_spot.argmax()]]
        text = (
            f"{lacks_spot.sum():,} delivered hours from {first_day:%Y-%m-%d} on have no stored spot price: "
            "load price_es. Meanwhile this month's are valued at the curve, and earlier ones not at all."
        )
        yield Notice.warning("prices", text)


def _named(months: pd.DataFrame) -> str:
    return some_of(f"{month:%Y-%m}" for month in months["month"])
