"""The case study of Yunda Padilla (2010), from the example plan and the thesis's tables."""

from pathlib import Path

import pandas as pd

from vispera.hedging.case import prepare
from vispera.hedging.plan.schema import read_plan
from vispera.retailer.snapshot import Snapshot

EXAMPLES = Path(__file__).parents[2] / "examples"
QUITO = EXAMPLES / "quito-2007.toml"
TABLES = Path(__file__).with_name("yunda")


def table(prefix):
    return pd.read_csv(next(TABLES.glob(f"{prefix}*.csv")))


def published_mw():
    """The thesis's own portfolio, in the order of the plan's offers: by contract, then by day."""
    return table("t6_5_daily").sort_values(["contract", "day"])["peak_mw"].to_numpy()


def quito(home, *, fixed_scenarios=False, premium=0, lot=None, measure="cumulative"):
    plan = read_plan(QUITO)
    from_file = {"diffusion": None, "file": TABLES / "derived_scenarios_200.csv"}
    changes = {
        "products": [p.model_copy(update={"price": p.price + premium, "lot_mw": lot}) for p in plan.products],
        "prices": plan.prices.model_copy(update=from_file if fixed_scenarios else {}),
        "risk": plan.risk.model_copy(update={"measure": measure}),
    }
    return prepare(plan.model_copy(update=changes), Snapshot.of(home))
