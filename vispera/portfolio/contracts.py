"""What the retailer has bought and sold forward: the home's contracts.csv, as it stood on a day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.calendar import periods
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import calendar_profile
from vispera.portfolio.contract_file import Contract, read_contracts
from vispera.tables.limits import MB
from vispera.tables.reading import open_document

FILE_NAMES = ("contracts.csv", "contracts.xlsx")
MAX_BYTES = 5 * MB


@dataclass(frozen=True)
class Contracts:
    """`held` were traded by the day asked about. `file` is None in a home that keeps no contracts."""

    held: tuple[Contract, ...] = ()
    notices: tuple[Notice, ...] = ()
    file: Path | None = None

    def physical_mw(self, day: date) -> pd.Series:
        """The net MW that physical contracts deliver in each auction period of `day`, by its UTC start."""
        horizon = Horizon(Period(day, day))
        hourly = np.zeros(len(horizon))
        for contract in self.held:
            if contract.physical:
                hourly += hourly_mwh(contract, horizon)
        starts = periods(day)
        return pd.Series(np.repeat(hourly, len(starts) // len(horizon)), index=starts, name="physical_mw")


def contracts_file(home: Home) -> Path | None:
    """The home's contracts.csv or contracts.xlsx, in any letter case."""
    found = sorted(path for path in home.root.glob("[cC]*") if path.name.lower() in FILE_NAMES)
    if len(found) > 1:
        raise BadFile(str(found[0]), f"{found[1].name} is beside it, and only one can be the book: keep one")
    return found[0] if found else None


def load_contracts(home: Home, known_on: date) -> Contracts:
    """The contracts traded up to the day `known_on`. One without a trade date has always been held."""
    path = contracts_file(home)
    if path is None:
        return Contracts()
    contracts, notices = read_contracts(open_document(path, MAX_BYTES))
    held = [contract for contract in contracts if is_held(contract, known_on)]
    if later := len(contracts) - len(held):
        text = f"Left out of {path.name}: {counted(later, 'contract')} traded after {known_on}."
        notices.append(Notice.info("contracts", text))
    for contract, doubt in _likely_slips(contracts, known_on):
        notices.append(Notice.warning("contracts", f"{path.name}, line {contract.line}: {doubt}."))
    return Contracts(tuple(held), tuple(notices), path)


def is_held(contract: Contract, day: date) -> bool:
    return contract.trade_date is None or contract.trade_date <= day


def hourly_mwh(contract: Contract, horizon: Horizon) -> Floats:
    """What the contract delivers in each hour of the horizon; negative for a sale."""
    mwh = np.zeros(len(horizon))
    if contract.delivery.overlaps(horizon.period):
        hours = horizon.hours(contract.delivery)
        mwh[hours] = contract.mw * calendar_profile(contract.profile, horizon)[hours]
    return mwh


def _likely_slips(contracts: Sequence[Contract], day: date) -> Iterator[tuple[Contract, str]]:
    """Rows that read well and are probably not what was meant. Those delivered before `day` are let be."""
    first_line: dict[Contract, int] = {}
    for contract in contracts:
        delivery, traded = contract.delivery, contract.trade_date
        if delivery.last < day:
            continue
        twin = first_line.setdefault(replace(contract, line=0), contract.line)
        if twin != contract.line:
            yield contract, f"it repeats line {twin}, and both are counted. Remove one, or name them apart"
        if delivery.first.day == delivery.last.day == 1 and len(delivery) > 1:
            yield contract, f"it delivers on {delivery.last} too. If not, end it on the day before"
        if traded and traded > delivery.last:
            yield contract, f"it was traded on {traded}, after its delivery ends. Correct one of the dates"
