"""Quantities that explain the price, shared by the models. Arrays have a `PriceHistory`'s n + 1 rows."""

from datetime import date

import numpy as np

from vispera.core.arrays import Floats
from vispera.market.holidays import holiday_share
from vispera.prices.inputs.history import PriceHistory

MW_PER_GW = 1000
GAS_PER_MWH = 2.0  # MWh of gas: a combined cycle is about 50% efficient
CO2_PER_MWH = 0.37  # tonnes that it emits
DAY_OFF_BY_WEEKDAY = np.array([0, 0, 0, 0, 0, 0.6, 1])  # Monday first: a Saturday is partly a working day
FLOOR_DAYS = 14
FLOOR_QUANTILE = 0.25

# The Iberian exception capped the gas price that plants could pass on (EUR/MWh): 40 in 2022, then rising
# in monthly steps, taken here as a line, to 65 when it ended (Royal Decree-laws 10/2022 and 3/2023).
_CAP_DAYS = [date(2022, 6, 15), date(2022, 12, 31), date(2023, 1, 1), date(2023, 12, 31)]
_CAP_PRICES = [40, 40, 45, 65]


def residual_demand(history: PriceHistory) -> Floats | None:
    """Forecast demand less forecast wind and solar, in GW, from whichever of them there are."""
    inputs = history.inputs
    renewables = ["wind_forecast", "solar_forecast"]
    if "wind_solar_forecast" in inputs:
        renewables = ["wind_solar_forecast"]
    parts = [-inputs[name] for name in renewables if name in inputs]
    if "demand_forecast" in inputs:
        parts.append(inputs["demand_forecast"])
    return np.sum(parts, axis=0) / MW_PER_GW if parts else None


def gas_plant_cost(history: PriceHistory) -> Floats | None:
    """A combined cycle's running cost in EUR/MWh, shape (n + 1, 1)."""
    if (gas := history.inputs.get("gas_price")) is None:
        return None
    days = history.first_day.toordinal() + np.arange(len(gas))
    cap = np.interp(days, [day.toordinal() for day in _CAP_DAYS], _CAP_PRICES, left=np.inf, right=np.inf)
    fuel = GAS_PER_MWH * np.minimum(gas, cap)
    emissions = CO2_PER_MWH * history.inputs.get("co2_price", 0.0)
    return (fuel + emissions)[:, None]


def day_off(history: PriceHistory, days_beyond: int = 0) -> Floats:
    """0 on a working day and 1 on a Sunday or national holiday, shape (n + 1 + `days_beyond`, 1)."""
    days = np.arange(len(history.prices) + 1 + days_beyond)
    weekend = DAY_OFF_BY_WEEKDAY[(history.first_day.weekday() + days) % 7]
    return np.maximum(holiday_share(history.first_day, len(weekend)), weekend)[:, None]


def with_price_floor(forecast: Floats, history: PriceHistory) -> Floats:
    """The forecast, no lower than zero or the hour's recent lower quartile, whichever is less.

    Prices pile up at zero, and a smooth model would overshoot it.
    """
    recent_low = np.quantile(history.prices[-FLOOR_DAYS:], FLOOR_QUANTILE, axis=0)
    return np.maximum(forecast, np.minimum(recent_low, 0))


def yesterdays_prices(history: PriceHistory) -> Floats:
    """Each day's row holds the prices of the day before."""
    return np.vstack([np.full(24, np.nan), history.prices])
