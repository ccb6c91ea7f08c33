"""What drove a forecast: how far it would move if an input were at its usual value."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vispera.core.arrays import Floats
from vispera.prices.inputs.history import PriceHistory
from vispera.prices.models.base import FittedModel

USUAL_DAYS = 7
GROUPS = {
    "Wind": ("wind_forecast",),
    "Solar": ("solar_forecast",),
    "Demand": ("demand_forecast",),
    "Gas and CO2": ("gas_price", "gas_auction_price", "co2_price"),
    "French prices": ("price_fr",),
    "Other plants": (
        "hydro_generation", "nuclear_generation", "combined_cycle_generation", "nuclear_availability",
        "hydro_reserves",
    ),
}  # fmt: skip


def driver_effects(fitted: FittedModel, history: PriceHistory) -> dict[str, Floats]:
    """For each group of inputs, the 24 prices less those forecast with the group at last week's mean."""
    groups = dict(GROUPS)
    groups |= {name: (name,) for name in history.own_inputs}
    if "wind_forecast" not in history.inputs:
        groups["Wind and solar"] = ("wind_solar_forecast",)
    forecast = fitted.predict(history).prices
    effects = {}
    for label, names in groups.items():
        if present := [name for name in names if name in history.inputs]:
            usual_day = replace(history, inputs=_with_usual_values(history.inputs, present))
            effects[label] = forecast - fitted.predict(usual_day).prices
    return effects


def _with_usual_values(inputs: Mapping[str, Floats], names: list[str]) -> dict[str, Floats]:
    """A copy in which the last day of each of `names` is the mean of the days before it."""
    changed = {name: values.copy() for name, values in inputs.items()}
    for name in names:
        week = inputs[name][-USUAL_DAYS - 1 : -1]
        if not np.isnan(week).all():
            changed[name][-1] = np.nanmean(week, axis=0)
        if name in ("wind_forecast", "solar_forecast") and "wind_solar_forecast" in inputs:
            changed["wind_solar_forecast"][-1] += changed[name][-1] - inputs[name][-1]
    return changed
