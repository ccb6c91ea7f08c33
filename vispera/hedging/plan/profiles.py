"""What one MW of a product delivers in each hour."""

from collections.abc import Mapping

import numpy as np

from vispera.core.arrays import Floats
from vispera.hedging.plan.horizon import Horizon
from vispera.hedging.plan.schema import Shape
from vispera.market.calendar import epoch_seconds

PEAK_HOURS = range(8, 20)  # on the clock, Monday to Friday, holidays included
LATITUDE, LONGITUDE = 39.0, -4.0
# Round figures for a plant in central Spain: output as a share of its rating, from January to December.
SOLAR_YIELD = np.array([0.11, 0.15, 0.19, 0.23, 0.26, 0.29, 0.30, 0.27, 0.22, 0.17, 0.12, 0.10])


def calendar_profile(name: str, horizon: Horizon, shapes: Mapping[str, Shape]) -> Floats:
    """MWh for each MW, by hour, of `baseload`, `peak`, `solar` or one of the plan's shapes."""
    if name == "baseload":
        return np.ones(len(horizon))
    if name == "peak":
        weekday = horizon.period.dates().day_of_week.to_numpy()[horizon.day] < 5
        return (weekday & np.isin(horizon.clock, PEAK_HOURS)).astype(float)
    if name == "solar":
        return _solar(horizon)
    shape = shapes[name]
    saturday = shape.saturday or shape.working
    by_type = np.array([shape.working, saturday, shape.sunday_holiday or saturday], float)
    return by_type[horizon.period.day_types(horizon.calendar)[horizon.day], horizon.clock]


def _solar(horizon: Horizon) -> Floats:
    """The sun's height, flattened as trackers flatten it, and scaled to each month's usual yield."""
    dates = horizon.period.dates()[horizon.day]
    declination = np.radians(23.44) * np.sin(2 * np.pi * (dates.day_of_year.to_numpy() - 81) / 365.25)
    angle = np.radians((epoch_seconds(horizon.starts) % 86400 / 3600 + 0.5 - 12) * 15 + LONGITUDE)
    latitude = np.radians(LATITUDE)
    height = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(angle)
    light = height.clip(0) ** 0.7
    return light / horizon.daily_means(light)[horizon.day] * SOLAR_YIELD[dates.month - 1]
