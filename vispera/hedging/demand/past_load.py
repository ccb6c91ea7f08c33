"""Past load, as it was known on the decision day: from the plan's table, or from the stored meters."""

from datetime import date

import numpy as np
import pandas as pd

from vispera.core.errors import BadFile, NotEnoughData
from vispera.core.home import Home
from vispera.hedging.demand.similar_day import DemandHistory
from vispera.hedging.plan.schema import Plan
from vispera.hedging.plan.tables import read_demand
from vispera.market.calendar import DAY, delivery_days
from vispera.market.catalogue import lookup
from vispera.market.grid import day_grid
from vispera.market.readings import intervals
from vispera.store.meters import MeterStore
from vispera.store.view import AsOfView

HISTORY_DAYS = 3 * 366 + 14  # enough for two yearly rates of growth


def read_past_load(plan: Plan, home: Home, view: AsOfView) -> DemandHistory:
    last_known = lookup("consumption").publication.last_public_day(view.moment)
    path = plan.demand.history
    rows = read_demand(path) if path else _stored_load(home, last_known)
    days = delivery_days(rows["start"])
    days = days[days <= np.datetime64(last_known)]
    if not len(days) and path:
        cause = f"has no load up to {last_known}: if it is a forecast, give it as demand.forecast"
        raise BadFile(str(path), cause)
    if not len(days):
        raise NotEnoughData(
            f"No meter curves are stored up to {last_known}: load a year of them with `vispera import`, or "
            "give the plan demand.history, or demand.forecast or demand.monthly_mwh without demand.errors."
        )
    last = days.max().item()
    first = max(days.min().item(), last - DAY * HISTORY_DAYS)
    return DemandHistory(day_grid(rows, first, last), first, plan.holidays)


def _stored_load(home: Home, last_known: date) -> pd.DataFrame:
    """The sum of all meters, as rows of `start`, `minutes` and `value` in MW."""
    meters = MeterStore(home)
    last_readings = meters.summary()["last"]
    newest = min(last_known, last_readings.max().date()) if len(last_readings) else last_known
    kwh = meters.portfolio_hourly(newest - DAY * HISTORY_DAYS, last_known)
    return intervals(kwh.index, 60, kwh.to_numpy() / 1000)
