"""Between the hedge and the contracts file: the hours of what is held, and the rows of what is bought."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile, NotEnoughData
from vispera.core.fingerprint import fingerprint
from vispera.core.home import Home
from vispera.hedging.demand.customers import customer_demand
from vispera.hedging.optimisation.book import plan_profile
from vispera.hedging.plan.schema import Plan
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import LOAD, STANDARD_PROFILES, load_shape
from vispera.retailer.contracts import ForwardContract
from vispera.retailer.profiles import FOLDER, HourlyShape
from vispera.retailer.snapshot import Snapshot
from vispera.tables.writing import write_csv

_DECIMALS = 6
_NAME_CHARACTERS, _DIGEST_CHARACTERS = 40, 8


def with_load_shapes(contracts: Iterable[ForwardContract], snapshot: Snapshot) -> tuple[ForwardContract, ...]:
    """Those that follow the load get its shape: that of the energy at a fixed price, over their own days."""
    contracts = tuple(contracts)
    if not (following := [contract for contract in contracts if contract.profile == LOAD]):
        return contracts
    days = [day for contract in following for day in (contract.delivery.first, contract.delivery.last)]
    horizon = Horizon(Period(min(days), max(days)))
    try:
        customers = customer_demand(snapshot, horizon)
    except NotEnoughData:
        cause = "it follows the load, and none is known: import meter curves, or give it another profile"
        raise BadFile(str(snapshot.contracts.file), cause, following[0].line) from None
    _, exposed, _ = customers.drawn(losses=True) - customers.surplus

    def shaped(contract: ForwardContract) -> ForwardContract:
        hours = horizon.hours(contract.delivery)
        mwh = pd.Series(load_shape(exposed[hours]), horizon.starts[hours])
        return replace(contract, shape=HourlyShape(mwh))

    return tuple(shaped(contract) if contract.profile == LOAD else contract for contract in contracts)


def write_purchases(purchases: pd.DataFrame, plan: Plan, forecast: Floats, home: Home, path: Path) -> Path:
    """Rows for the contracts file, from those of `HedgeResult.purchases`.

    The load's shape and a plan's own are saved among the home's profiles, hour by hour. Each is named after
    its values, so that a later run never changes what a contract delivers.
    """
    horizon, names = Horizon(plan.horizon, plan.holidays), {}
    for profile in set(purchases["profile"]) - set(STANDARD_PROFILES):
        mwh = plan_profile(profile, plan, horizon, forecast)
        digest = fingerprint(str(plan.horizon), mwh.round(_DECIMALS))[:_DIGEST_CHARACTERS]
        stem = re.sub(r"[^a-z0-9]+", "-", profile.lower())[:_NAME_CHARACTERS]
        names[profile] = name = f"{stem}-{digest}".strip("-")
        if not (table := home.root / FOLDER / f"{name}.csv").exists():
            write_csv(pd.DataFrame({"timestamp": horizon.starts, "mwh": mwh}), table, _DECIMALS)
    rows = purchases[["first_day", "last_day", "mw", "price"]].assign(
        profile=[names.get(profile, profile) for profile in purchases["profile"]],
        settlement="financial",
        trade_date=plan.decision_day,
    )
    rows.insert(0, "name", [f"{row.product} {row.delivery}" for row in purchases.itertuples()])
    return write_csv(rows, path, _DECIMALS)
