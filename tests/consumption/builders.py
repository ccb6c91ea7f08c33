"""Small portfolios whose right forecast is known."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from vispera.bidding.bid import make_bid
from vispera.consumption.forecasting.delays import Delays
from vispera.consumption.forecasting.engine import forecast_day
from vispera.consumption.forecasting.inputs import ForecastDays, LoadInputs, SharedInputs
from vispera.market.calendar import MADRID, day_start, delivery_days, periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.market.periods import Period
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot
from vispera.store.keyed.weather import WeatherStore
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


def temperatures(first=date(2024, 1, 1), last=DAY, seed=0):
    """Daily means in °C: the seasons, and spells of a few days."""
    days = pd.date_range(first, last)
    spells = lfilter([1], [1, -0.6], np.random.default_rng(seed).normal(0, 2.5, len(days)))
    return pd.Series(14 - 8 * np.cos(2 * np.pi * (days.day_of_year - 15) / 365) + spells, days)


def heated(celsius, last=LAST_READ, per_degree=5.0):
    """100 kWh an hour, and `per_degree` more for each degree of the day under 16 °C."""
    hours = periods(celsius.index[0].date(), last, 60)
    cold = (16 - celsius).clip(lower=0).reindex(delivery_days(hours)).to_numpy()
    return pd.Series(100 + per_degree * cold, hours)


def store_weather(home, observed=None, forecast=None, place="25", days_ahead=1):
    """Daily means, as extremes 5 °C on either side."""
    parts = []
    for means, suffix, ahead in ((observed, "", 0), (forecast, "_forecast", days_ahead)):
        if means is not None:
            issued = means.index - pd.Timedelta(days=ahead)
            keys = {"place": place, "date": means.index, "issued": issued, "issued_at": issued}
            for measure, change in (("tmax", 5), ("tmin", -5)):
                parts.append(pd.DataFrame(keys | {"measure": measure + suffix, "value": means + change}))
    WeatherStore(home).write([Reading("weather", pd.concat(parts, ignore_index=True))])


def store_curves(home, series="consumption", **curves):
    rows = [intervals(curve.index, 60, curve).assign(supply_point=name) for name, curve in curves.items()]
    MeterStore(home, series).write([Reading(series, pd.concat(rows, ignore_index=True))])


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
    return forecast_day(Snapshot.of(home, ConsumptionSettings(**settings)), day, [model])


def live_history(home, day=DAY):
    panel = Snapshot.of(home).panel(Period(day, day))
    shared = SharedInputs.load(panel, ForecastDays.live(day))
    return LoadInputs.load(panel, shared, Delays.none(), np.ones(len(panel.points))).as_of(day)


def bid(home, model="replica", day=DAY, **settings):
    return make_bid(
        Snapshot.of(home, ConsumptionSettings(**settings)), forecast(home, model, day, **settings)
    )


def by_point(home, model="replica", day=DAY, **settings):
    return forecast(home, model, day, **settings).by_point(model)
