"""From the home's contracts, customers and quotes to the position on a day."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.hedging.demand.sources import Demand
from vispera.hedging.plan.schema import EARLIEST_DAY, LATEST_DAY, PlanFault, next_twelve_months
from vispera.hedging.position.checks import position_notices
from vispera.hedging.position.risk import OpenRisk, open_risk
from vispera.hedging.position.snapshot import Snapshot
from vispera.hedging.position.tables import WeekChange, YearToDate, contract_table, month_table
from vispera.market.calendar import DAY, today
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.portfolio.contracts import FILE_NAMES, load_contracts

WEEK = timedelta(days=7)
DEMAND_YEARS = 3  # calendar years, this one included: the longest horizon of a demand forecast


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


def open_position(home: Home, day: date | None = None) -> OpenPosition:
    """As known at noon on `day`, by default today. It writes nothing."""
    day = day or today()
    if not EARLIEST_DAY + WEEK <= day <= LATEST_DAY:
        raise VisperaError(f"The day {day} is not from {EARLIEST_DAY.year} to {LATEST_DAY.year}: correct it.")
    book = load_contracts(home, day)
    outlook = Period(day + DAY, next_twelve_months(day).last)
    new_year = day.replace(month=1, day=1)
    contracts = [contract for contract in book.held if contract.delivery.last >= min(new_year, day - WEEK)]
    first = min([new_year, day - WEEK, *(contract.delivery.first for contract in contracts)])
    last = max([outlook.last, *(contract.delivery.last for contract in contracts)])
    horizon, months = Horizon(Period(first, last).whole_months()), Period(day, last).whole_months()
    demand_days = Period(new_year, min(months.last, date(day.year + DEMAND_YEARS - 1, 12, 31)))

    now = Snapshot.take(home, day, contracts, horizon, demand_days)
    if book.file is None and now.demand is None:
        raise NotEnoughData(
            f"There is no position to show: save your contracts in the home as {FILE_NAMES[0]}, and load "
            "meter curves and forward quotes with `vispera import`."
        )
    before = Snapshot.take(home, day - WEEK, contracts, horizon, demand_days)
    by_month, by_contract = month_table(now, months), contract_table(now)
    risk, risk_notices = _risk_if_known(home, now, outlook)
    notices = [*book.notices, *now.notices, *(now.curve.notices if now.curve else ()), *risk_notices]
    notices += position_notices(now, by_month, by_contract)
    if book.file is None:
        notices.append(Notice.info("contracts", f"The home has no {FILE_NAMES[0]}, so all demand is open."))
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


def _risk_if_known(home: Home, now: Snapshot, outlook: Period) -> tuple[OpenRisk | None, list[Notice]]:
    if now.demand is None:
        return None, []
    try:
        risk = open_risk(home, now, outlook)
    except (NotEnoughData, PlanFault):
        text = f"The worst case needs a year of price_es up to {now.day}: load it with import or ingest."
        return None, [Notice.warning("prices", text)]
    return risk, list(risk.notices)
