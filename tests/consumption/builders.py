"""Small portfolios whose right forecast is known."""

from datetime import date

import numpy as np
import pandas as pd

from vispera.consumption.bidding.bid import make_bid
from vispera.consumption.forecasting.day_ahead import forecast_day
from vispera.consumption.forecasting.delays import Delays
from vispera.consumption.forecasting.inputs import Horizon, LoadInputs, SharedInputs
from vispera.consumption.settings import ConsumptionSettings
from vispera.market.calendar import MADRID, day_start, periods
from vispera.market.readings import Reading, intervals
from vispera.portfolio.roster import Roster
from vispera.store.meters import MeterStore
from vispera.store.series import SeriesStore

DAY = date(2025, 2, 19)  # a Wednesday, far from any holiday
LAST_READ = date(2025, 2, 17)


def office(first=date(2025, 1, 13), last=LAST_READ, size=100.0):
    """`size` kWh an hour, doubled from 9 to 18 on Monday to Friday."""
    hours = periods(first, last, 60)
    clock = hours.tz_convert(MADRID)
    return pd.Series(size * (1 + ((clock.day_of_week < 5) & (clock.hour >= 9) & (clock.hour < 18))), hours)


def working_day(size=100.0):
    return office(DAY, DAY, size).to_numpy()


def flat(kwh, first=date(2024, 12, 1), last=LAST_READ):
    return pd.Series(float(kwh), periods(first, last, 60))


def dated(first, last):
    """A curve whose every hour reads its day as month * 100 + day."""
    hours = periods(first, last, 60)
    clock = hours.tz_convert(MADRID)
    return pd.Series(clock.month * 100.0 + clock.day, hours)


def noisy(curve, seed=0, spread=0.05):
    return curve * np.random.default_rng(seed).lognormal(0, spread, len(curve))


def since(curve, day):
    return curve.index >= day_start(day)


def store_curves(home, **curves):
    rows = [intervals(curve.index, 60, curve).assign(supply_point=name) for name, curve in curves.items()]
    MeterStore(home).write([Reading("consumption", pd.concat(rows, ignore_index=True))])


def store_series(home, first, last, minutes=60, **values):
    starts = periods(first, last, minutes)
    SeriesStore(home).write(
        Reading(name, intervals(starts, minutes, np.resize(value, len(starts))))
        for name, value in values.items()
    )


def register(home, text):
    home.root.mkdir(exist_ok=True)
    (home.root / "supply_points.csv").write_text(text)


def forecast(home, model="replica", day=DAY, **settings):
    return forecast_day(home, ConsumptionSettings(**settings), day, [model])


def live_history(home, day=DAY):
    roster = Roster.load(home, ConsumptionSettings(), day, day)
    shared = SharedInputs.load(roster, Horizon.live(day))
    return LoadInputs.load(roster, shared, Delays.none(), np.ones(len(roster.points))).as_of(day)


def bid(home, model="replica", day=DAY, **settings):
    return make_bid(home, ConsumptionSettings(**settings), forecast(home, model, day, **settings))


def by_point(home, model="replica", day=DAY, **settings):
    return forecast(home, model, day, **settings).forecasts.by_point(model)
