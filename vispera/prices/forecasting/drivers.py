"""What drove a forecast: how far it would move if an input were at its usual value."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from vispera.core.arrays import Floats
from vispera.prices.inputs.history import History
from vispera.prices.models.base import FittedModel

USUAL_DAYS = 7
GROUPS = {
    "Wind": ("wind_forecast",),
    "Solar": ("solar_forecast",),
    "Demand": ("demand_forecast",),
    "Gas and CO2": ("gas_price", "co2_price"),
    "Other plants": (
        "hydro_generation", "nuclear_generation", "combined_cycle_generation", "nuclear_availability",
        "hydro_reserves",
    ),
}  # fmt: skip


def effects(fitted: FittedModel, history: History) -> dict[str, Floats]:
    """For each group of inputs, the 24 prices less those forecast with the group at last week's mean."""
    groups = (
        GROUPS if "wind_forecast" in history.inputs else GROUPS | {"Wind and solar": ("wind_solar_forecast",)}
    )
    forecast = fitted.predict(history).prices
    return {
        label: forecast - fitted.predict(replace(history, inputs=_usual(history.inputs, present))).prices
        for label, names in groups.items()
        if (present := [name for name in names if name in history.inputs])
    }


def _usual(inputs: Mapping[str, Floats], names: list[str]) -> dict[str, Floats]:
    changed = {name: values.copy() for name, values in inputs.items()}
    for name in names:
        week = inputs[name][-USUAL_DAYS - 1 : -1]
        if not np.isnan(week).all():
            changed[name][-1] = np.nanmean(week, axis=0)
        if name in ("wind_forecast", "solar_forecast") and "wind_solar_forecast" in inputs:
            changed["wind_solar_forecast"][-1] += changed[name][-1] - inputs[name][-1]
    return changed
