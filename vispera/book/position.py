"""From the contracts, the customers and the quotes to the position on a day, with its risk and its doubts."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.book.margin import ExpectedMargin, ending_terms
from vispera.book.sums import RestOfMonth, WeekChange, YearToDate, contract_table, month_table
from vispera.book.valuation import Valuation
from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.hedging.demand.sources import Demand
from vispera.hedging.optimisation.risk import cvar, mean_in_tail
from vispera.hedging.plan.quotes import Quotes, quotes_of_curve
from vispera.hedging.plan.schema import EARLIEST_DAY, LATEST_DAY, Plan, PlanFault
from vispera.hedging.scenarios.sources import plan_prices
from vispera.market.calendar import DAY, today
from vispera.market.horizon import Horizon
from vispera.market.periods import Period, next_twelve_months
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
    """What buying the open energy of the outlook at spot costs, in scenarios that average the forward curve.

    Attributes:
        expected_eur: On average.
        worst_eur: In the costliest scenarios.
        spot_price: The mean over all the hours.
        worst_spot_price: That mean in the costliest scenarios.
        loss_by_month: By its first day, how much more each month costs in its own costliest scenarios.
        notices: The scenarios'.
    """

    expected_eur: float
    worst_eur: float
    spot_price: float
    worst_spot_price: float
    loss_by_month: dict[date, float]
    notices: tuple[Notice, ...]

    @property
    def loss_eur(self) -> float:
        return self.worst_eur - self.expected_eur


@dataclass(frozen=True)
class OpenPosition:
    """The book at noon on `day`. The energies and the margin are those of the outlook.

    Attributes:
        day: That of the noon.
        outlook: From the next day to the end of the next twelve months.
        demand_mwh: What the customers use, with losses and less their surplus.
        exposed_mwh: The part of it that is sold at a fixed price.
        unstated_mwh: The part of that which is taken as fixed because the register does not say.
        hedged_mwh: What the contracts deliver.
        margin_eur: The expected margin, or NaN.
        priced_share: The share of the customers' energy that has a price or a fee.
        value_eur: The value of all the contracts' energy still to come that has a price.
        months: The command's output.
        months_before: The same a week earlier, without the margin.
        contracts: A row for each.
        ending_terms: The fixed prices that end soon. It names customers.
        rest_of_month: None on a month's last day, or without a quote.
        year_to_date: What this year's energy has cost.
        change: Since a week earlier.
        risk: None without a demand, or without a year of prices.
        demand: None if the customers give no forecast.
        quotes_date: The newest session's.
        notices: The doubts.
    """

    day: date
    outlook: Period
    demand_mwh: float
    exposed_mwh: float
    unstated_mwh: float
    hedged_mwh: float
    margin_eur: float
    priced_share: float
    value_eur: float
    months: pd.DataFrame
    months_before: pd.DataFrame
    contracts: pd.DataFrame
    ending_terms: pd.DataFrame
    rest_of_month: RestOfMonth | None
    year_to_date: YearToDate
    change: WeekChange
    risk: OpenRisk | None
    demand: Demand | None
    quotes_date: date | None
    notices: tuple[Notice, ...]

    @property
    def open_mwh(self) -> float:
        return self.exposed_mwh - self.hedged_mwh

    @property
    def worst_margin_eur(self) -> float:
        return self.margin_eur - self.risk.loss_eur if self.risk else np.nan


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
    margin = ExpectedMargin.of(snapshot, now)
    by_month["margin_eur"] = [margin.eur[horizon.hours(month)].sum() for month in months.split("month")]
    risk, risk_notices = _risk_if_known(snapshot, now, outlook)
    notices = [*book.notices, *now.notices, *(now.curve.notices if now.curve else ()), *risk_notices]
    notices += [*margin.notices, *position_notices(now, by_month, by_contract)]
    has_shapes = ((by_contract["profile"] != "baseload") & (by_contract["remaining_mwh"] != 0)).any()
    if now.curve and (has_shapes or by_month["margin_eur"].notna().any()):
        notices += snapshot.price_shape.notices
    if book.file is None:
        notices.append(
            Notice.info("contracts", f"The home has no {CONTRACTS.file_name}, so all demand is open.")
        )
    to_come, hours = now.value_eur[now.first_hour_ahead :], horizon.hours(outlook)
    return OpenPosition(
        day=day,
        outlook=outlook,
        demand_mwh=float(now.demand_mwh[hours].sum()),
        exposed_mwh=float(now.exposed_mwh[hours].sum()),
        unstated_mwh=float(now.unstated_mwh[hours].sum()),
        hedged_mwh=float(now.hedged_mwh[hours].sum()),
        margin_eur=float(margin.eur[hours].sum()),
        priced_share=float(margin.priced_mwh[hours].sum() / (margin.used_mwh[hours].sum() or 1.0)),
        value_eur=float(np.nansum(to_come) if now.curve else to_come.sum()),
        months=by_month,
        months_before=month_table(before, months),
        contracts=by_contract,
        ending_terms=ending_terms(snapshot, now.demand.customers if now.demand else None),
        rest_of_month=RestOfMonth.of(now),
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
    prices += np.nan_to_num(valuation.forward[hours] - prices.mean(axis=0))
    months = days.split("month")
    first_hours = [horizon.hours(month).start for month in months]
    by_month = np.add.reduceat(prices * valuation.open_mwh[hours], first_hours, axis=1)
    costs, mean_spot = by_month.sum(axis=1), prices.mean(axis=1)
    losses = cvar(by_month, CONFIDENCE) - by_month.mean(axis=0)
    return OpenRisk(
        expected_eur=float(costs.mean()),
        worst_eur=float(cvar(costs, CONFIDENCE)),
        spot_price=float(mean_spot.mean()),
        worst_spot_price=mean_in_tail(mean_spot, costs, CONFIDENCE),
        loss_by_month={month.first.replace(day=1): loss for month, loss in zip(months, losses, strict=True)},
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
