"""Past load from the plan's own table, as it was known on the decision day."""

from datetime import date
from pathlib import Path

import numpy as np

from vispera.core.errors import BadFile
from vispera.hedging.demand.similar_day import DemandHistory
from vispera.hedging.plan.tables import read_demand
from vispera.market.calendar import DAY, delivery_days
from vispera.market.grid import day_grid
from vispera.portfolio.load.expected import MAX_DAYS


def read_past_load(path: Path, calendar: str, last_known: date) -> DemandHistory:
    rows = read_demand(path)
    days = delivery_days(rows["start"])
    days = days[days <= np.datetime64(last_known)]
    if not len(days):
        cause = f"has no load up to {last_known}: if it is a forecast, give it as demand.forecast"
        raise BadFile(str(path), cause)
    last = days.max().item()
    first = max(days.min().item(), last - DAY * MAX_DAYS)
    return DemandHistory(day_grid(rows, first, last), first, calendar)
