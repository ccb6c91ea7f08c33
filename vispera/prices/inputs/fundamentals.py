"""Quantities that explain the price, shared by the models. Arrays have a `PriceHistory`'s n + 1 rows."""

from datetime import date

import numpy as np

from vispera.core.arrays import Floats
from vispera.market.holidays import holiday_share
from vispera.prices.inputs.history import PriceHistory

GAS_PER_MWH, CO2_PER_MWH = 2.0, 0.37  # what a combined cycle burns (MWh) and emits (t) for each MWh

# The Iberian exception capped the gas price that plants could pass on (EUR/MWh): 40 in 2022, then rising
# in monthly steps, taken here as a line, to 65 when it ended (Royal Decree-laws 10/2022 and 3/2023).
_CAP_DAYS = [date(2022, 6, 15), date(2022, 12, 31), date(2023, 1, 1), date(2023, 12, 31)]
_CAP_PRICES = [40, 40, 45, 65]


def residual_demand(history: PriceHistory) -> Floats | None:
    """Forecast demand less forecast wind and solar, in GW, from whichever of them there are."""
    inputs = history.inputs
    renewables = (
        ["wind_solar_forecast"] if "wind_solar_forecast" in inputs else ["wind_forecast", "solar_forecast"]
    )
    parts = [-inputs[name] for name in renewables if name in inputs]
    if "demand_forecast" in inputs:
        parts.append(inputs["demand_forecast"])
    return np.sum(parts, axis=0) / 1000 if parts else None


def gas_plant_cost(history: PriceHistory) -> Floats | None:
    """A combined cycle's running cost in EUR/MWh, shape (n + 1, 1)."""
    if (gas := history.inputs.get("gas_price")) is None:
        return None
    days = history.first_day.toordinal() + np.arange(len(gas))
    cap = np.interp(days, [day.toordinal() for day in _CAP_DAYS], _CAP_PRICES, left=np.inf, right=np.inf)
    return (GAS_PER_MWH * np.minimum(gas, cap) + CO2_PER_MWH * history.inputs.get("co2_price", 0.0))[:, None]


def day_off(history: PriceHistory) -> Floats:
    """0 on a working day and 1 on a Sunday or national holiday, shape (n + 1, 1)."""
    weekend = np.array([0, 0, 0, 0, 0, 0.6, 1])[history.weekdays]
    return np.maximum(holiday_share(history.first_day, len(weekend)), weekend)[:, None]


def floored(forecast: Floats, history: PriceHistory) -> Floats:
    """Prices pile up at zero, where a smooth model overshoots: go below it only as far as is lately usual."""
    return np.maximum(forecast, np.minimum(np.quantile(history.prices[-14:], 0.25, axis=0), 0))


def eves(history: PriceHistory) -> Floats:
    """Each day's row holds the prices of the day before."""
    return np.vstack([np.full(24, np.nan), history.prices])
