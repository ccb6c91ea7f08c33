"""The optional register of supply points: a table with a row for each supply contract."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.portfolio.register.contract import SupplyContract
from vispera.portfolio.register.reading import read_register
from vispera.portfolio.settings import PortfolioSettings
from vispera.sources.meters.plain import REGISTER_FILE
from vispera.store.meters import MeterStore
from vispera.tables.limits import MB
from vispera.tables.reading import open_document

MAX_BYTES = 20 * MB


@dataclass(frozen=True)
class Register:
    """The contracts, under the codes that their curves have, and what the user should know of them.

    `points` has every supply point with a contract or a curve, in order. `exists` is false in a home
    without a register. The notices name lines, and never a supply point.
    """

    points: pd.Index
    contracts: Sequence[SupplyContract]
    notices: Sequence[Notice]
    exists: bool

    @classmethod
    def load(cls, home: Home, settings: PortfolioSettings, last_known: date = date.max) -> "Register":
        """From `register_file`, or the home's `supply_points.csv`. Curves count up to `last_known`."""
        path = home.root / (settings.register_file.expanduser() if settings.register_file else REGISTER_FILE)
        exists = bool(settings.register_file) or path.exists()
        contracts, notices = read_register(open_document(path, MAX_BYTES)) if exists else ([], [])
        curves = MeterStore(home).summary()
        points = {*curves["supply_point"], *(contract.supply_point for contract in contracts)}
        return cls(pd.Index(sorted(points), dtype="str"), contracts, notices, exists)


def load_register(home: Home, settings: PortfolioSettings) -> Sequence[SupplyContract]:
    return Register.load(home, settings).contracts
