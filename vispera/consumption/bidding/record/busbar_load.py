"""What the customers used on days gone by, as REE settles it: by quarter-hour, at busbars."""

from datetime import date

import numpy as np
import pandas as pd

from vispera.consumption.bidding.adjustments.reading import load_adjustments
from vispera.consumption.bidding.losses import loss_shares, ree_factor
from vispera.consumption.bidding.quarters import QUARTERS, quarter_power
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.market.calendar import days_between, periods
from vispera.market.periods import Period
from vispera.portfolio.curves import day_numbers
from vispera.portfolio.layout import TARIFFS, RegisterLayout
from vispera.portfolio.load.past import PastLoad, past_load
from vispera.portfolio.register import Register
from vispera.store.meters import MeterStore, blocks_of
from vispera.store.series import SeriesStore


def busbar_load(home: Home, settings: ConsumptionSettings, first: date, last: date) -> pd.DataFrame:
    """By quarter-hour: `demand_mw`, with losses, its `metered_mw` and `filled_mw`, and the `surplus_mw`.

    Meters that read quarter-hours count as they read. The rest is interpolated from its hours.
    """
    past = past_load(home, settings, Period(first, last), stoppages=_stoppages(home))
    read_kw = _read_by_quarter(home, settings, past)
    read_hourly = read_kw.reshape(-1, QUARTERS, len(TARIFFS)).mean(axis=1)
    kw = read_kw + quarter_power(np.maximum(past.by_tariff.to_numpy() - read_hourly, 0))

    k = ree_factor(SeriesStore(home), first, last)
    losses = np.concatenate([loss_shares(day, k, settings) for day in days_between(first, last)])
    demand = (kw * (1 + losses)).sum(axis=1)
    shares = past.hourly[["metered", "filled"]].div(past.consumption, axis=0).fillna(0)
    columns = {
        "demand_mw": demand,
        "metered_mw": demand * np.repeat(shares["metered"].to_numpy(), QUARTERS),
        "filled_mw": demand * np.repeat(shares["filled"].to_numpy(), QUARTERS),
        "surplus_mw": quarter_power(past.hourly["surplus"].to_numpy(float)),
    }
    return pd.DataFrame(columns, k.index) / 1000


def _stoppages(home: Home) -> list[tuple[str, Period]]:
    """The zeros of a known stoppage are real. A file that cannot be read is for the bid to report."""
    try:
        rows = load_adjustments(home).rows
    except BadFile:
        return []
    return [(row.supply_point, row.days) for row in rows if row.factor == 0]


def _read_by_quarter(home: Home, settings: ConsumptionSettings, past: PastLoad) -> Floats:
    """kW of shape (quarter-hours, `TARIFFS`), from supplied points' hours that have all four quarters."""
    days = list(past.daily.index.date)
    quarters = periods(days[0], days[-1], 15)
    day_of_quarter = day_numbers(quarters, days[0])
    kw = np.zeros((len(quarters), len(TARIFFS)))
    points = past.daily.columns
    layout = RegisterLayout.lay_out(points, days, Register.load(home, settings, days[-1]).contracts, settings)
    tariffs, is_supplied = layout.tariff_or(settings.tariff), past.daily.notna().to_numpy().T
    for block in blocks_of(points):
        for rows in MeterStore(home).quarter_hours(days[0], days[-1], block):
            point, quarter = points.get_indexer(rows["supply_point"]), quarters.get_indexer(rows["start"])
            day = day_of_quarter[quarter]
            point_hours, _ = pd.factorize(point * len(quarters) + quarter // QUARTERS)
            counts = is_supplied[point, day] & (np.bincount(point_hours)[point_hours] == QUARTERS)
            np.add.at(kw, (quarter, tariffs[point, day]), QUARTERS * rows["value"].to_numpy() * counts)
    return kw
