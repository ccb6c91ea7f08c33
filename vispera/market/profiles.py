"""What one MW of a forward product delivers in each hour."""

from collections.abc import Mapping

import numpy as np

from vispera.core.arrays import Floats
from vispera.market.calendar import epoch_seconds
from vispera.market.day_types import FRIDAY, day_types
from vispera.market.horizon import Horizon

LOAD = "demand"  # the profile that follows the customers' load
PEAK_HOURS = range(8, 20)  # on the clock, Monday to Friday, holidays included

# Round figures for a plant in central Spain. The yield is its output as a share of its rating, by month.
LATITUDE, LONGITUDE = 39.0, -4.0
SOLAR_YIELD = np.array([0.11, 0.15, 0.19, 0.23, 0.26, 0.29, 0.30, 0.27, 0.22, 0.17, 0.12, 0.10])
TRACKER_EXPONENT = 0.7  # a round figure: panels that follow the sun have a flatter day than its height

AXIAL_TILT_DEGREES = 23.44
SPRING_EQUINOX_DAY = 81  # of the year
DEGREES_PER_HOUR = 15


def calendar_profile(name: str, horizon: Horizon, shapes: Mapping[str, Floats] | None = None) -> Floats:
    """MWh for each MW, by hour, of one of `STANDARD_PROFILES` or of the user's `shapes`.

    A shape has a row for each `DayType`, and a column for each clock hour.
    """
    if name in STANDARD_PROFILES:
        return STANDARD_PROFILES[name](horizon)
    return on_day_types((shapes or {})[name], horizon)


def on_day_types(shape: Floats, horizon: Horizon) -> Floats:
    type_of_hour = day_types(horizon.period, horizon.calendar)[horizon.day]
    return shape[type_of_hour, horizon.clock]


def load_shape(load_mwh: Floats) -> Floats:
    """The profile that follows a load: 1 in its highest hour, and 0 where roofs feed more than is drawn."""
    drawn = load_mwh.clip(0)
    return drawn / (drawn.max() or 1.0)


def _baseload(horizon: Horizon) -> Floats:
    return np.ones(len(horizon))


def _peak(horizon: Horizon) -> Floats:
    weekday = horizon.period.dates().day_of_week.to_numpy()[horizon.day]
    is_peak = (weekday <= FRIDAY) & np.isin(horizon.clock, PEAK_HOURS)
    return is_peak.astype(float)


def _solar(horizon: Horizon) -> Floats:
    """Each day follows the sun's height, and has its month's usual yield."""
    light = _sun_height(horizon).clip(0) ** TRACKER_EXPONENT
    mean_light_of_day = horizon.daily_means(light)[horizon.day]
    month = horizon.period.dates().month[horizon.day]
    return light / mean_light_of_day * SOLAR_YIELD[month - 1]


def _sun_height(horizon: Horizon) -> Floats:
    """The sine of the sun's elevation in the middle of each hour."""
    day_of_year = horizon.period.dates().day_of_year.to_numpy()[horizon.day]
    orbit_angle = 2 * np.pi * (day_of_year - SPRING_EQUINOX_DAY) / 365.25
    declination = np.radians(AXIAL_TILT_DEGREES) * np.sin(orbit_angle)
    utc_hour = epoch_seconds(horizon.starts) % 86400 / 3600 + 0.5
    hour_angle = np.radians((utc_hour - 12) * DEGREES_PER_HOUR + LONGITUDE)
    latitude = np.radians(LATITUDE)
    seasonal_part = np.sin(latitude) * np.sin(declination)
    daily_part = np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return seasonal_part + daily_part


STANDARD_PROFILES = {"baseload": _baseload, "peak": _peak, "solar": _solar}
