"""The table that `gbm` and `mlp` learn from: one row for each day and hour."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from vispera.core.arrays import Floats
from vispera.prices.inputs.fundamentals import day_off, eves, gas_plant_cost, residual_demand
from vispera.prices.inputs.history import FORECASTS, PriceHistory
from vispera.prices.inputs.windows import day_mean, deviation, hours_later, lagged, rolling, rolling_by

READS = (
    *FORECASTS,
    "gas_price",
    "co2_price",
    "hydro_generation",
    "nuclear_generation",
    "combined_cycle_generation",
)
LOOKBACK = 45  # no feature reaches further back
HOURS = np.arange(24.0)
BLOCKS = {"night": slice(1, 6), "morning": slice(7, 10), "midday": slice(11, 17), "evening": slice(19, 23)}
AFTER_MIDNIGHT = np.exp(-HOURS / 4)  # how long yesterday's last price still matters

Scaling = Literal["ratio", "residual"]


@dataclass(frozen=True)
class Examples:
    """`columns` is (days + 1, 24, features); a price is `base + scale * target`."""

    columns: np.ndarray
    base: Floats
    scale: Floats

    def targets(self, prices: Floats) -> Floats:
        return (prices - self.base[:-1]) / self.scale[:-1]

    def tomorrow(self, target: Floats) -> Floats:
        return self.base[-1] + self.scale[-1] * target


@dataclass
class Features:
    """Prices, price differences and other figures, each broadcastable to (days + 1, 24)."""

    levels: dict[str, Floats] = field(default_factory=dict)
    changes: dict[str, Floats] = field(default_factory=dict)
    others: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, history: PriceHistory) -> "Features":
        features = cls()
        _add_prices(features, history)
        _add_calendar(features, history)
        _add_plants(features, history)
        if (residual := residual_demand(history)) is not None:
            _add_residual_demand(features, history, residual)
            _add_analogues(features, history, residual)
        return features

    def scaled(self, scaling: Scaling) -> Examples:
        """Make years of different price levels comparable.

        "ratio" divides by the week's usual peak, which keeps zero at zero. "residual" takes away a first
        guess and divides by recent volatility. They err differently, so their average is better than either.
        """
        yesterday = self.levels["day_1"]
        if scaling == "ratio":
            base, scale = np.zeros_like(yesterday), np.maximum(self.levels["usual_peak"], 10)
        else:
            base = (yesterday + self.levels["week"]) / 2
            if "similar_14" in self.levels:
                guess = (
                    sum(self.levels[name] for name in ("similar_4", "similar_14", "moved_along_curve")) / 3
                )
                base = np.where(np.isnan(guess), base, guess)
            scale = (deviation(yesterday, 7) + deviation(yesterday, 28)) / 2 + 2
        parts = [
            *((values - base) / scale for values in self.levels.values()),
            *(values / scale for values in self.changes.values()),
            *self.others.values(),
        ]
        columns = np.empty((len(parts), *base.shape), np.float32)
        for column, values in zip(columns, parts, strict=True):
            column[:] = values
        return Examples(np.moveaxis(columns, 0, -1), base, scale)


def _add_prices(features: Features, history: PriceHistory) -> None:
    yesterday = eves(history)
    before = lagged(yesterday, 1)
    week = rolling(yesterday, 7)
    peak = yesterday.max(axis=1, keepdims=True)
    features.levels |= {f"day_{lag}": lagged(yesterday, lag - 1) for lag in (1, 2, 3, 7)}
    features.levels |= {f"mean_{lag}": day_mean(lagged(yesterday, lag - 1)) for lag in (1, 2, 7)}
    features.levels |= {
        f"week_{f.__name__}": rolling_by(f, yesterday, 7) for f in (np.median, np.max, np.min)
    }
    features.levels |= {name: day_mean(yesterday[:, hours]) for name, hours in BLOCKS.items()}
    features.levels |= {
        "hour_before": hours_later(yesterday, -1),
        "hour_after": hours_later(yesterday, 1),
        "week": week,
        "month": rolling(yesterday, 28),
        "week_mean": day_mean(week),
        "month_mean": rolling(day_mean(yesterday), 28),
        "trough": yesterday.min(axis=1, keepdims=True),
        "peak": peak,
        "usual_peak": rolling(peak, 7),
        "last": yesterday[:, 23:],
        "zero": np.zeros_like(peak),
    }
    features.changes |= {
        "day": yesterday - before,
        "last": (yesterday - before)[:, 23:],
        "closing_ramp": yesterday[:, 23:] - yesterday[:, 21:22],
        "shape": yesterday - day_mean(yesterday),
        "week_shape": week - day_mean(week),
    }
    free = rolling((yesterday < 2).astype(float), 7)
    features.others |= {"free_hour": free, "free_hours": day_mean(free)}


def _add_calendar(features: Features, history: PriceHistory) -> None:
    weekday, off = history.weekdays[:, None], day_off(history)
    year = (history.first_day.toordinal() + np.arange(len(off))[:, None]) / 365.2425
    features.others |= {
        "hour": HOURS,
        "weekday": weekday.astype(float),
        "off": off,
        "off_change": off - lagged(off, 1),
    }
    features.others |= {f"weekday_{day}": (weekday == day) * 1.0 for day in (0, 5, 6)}
    for name, turns in {"day": HOURS / 24, "half_day": HOURS / 12, "year": year}.items():
        features.others |= {f"{name}_{f.__name__}": f(2 * np.pi * turns) for f in (np.sin, np.cos)}


def _add_plants(features: Features, history: PriceHistory) -> None:
    if (cost := gas_plant_cost(history)) is not None:
        features.levels["gas"] = cost
        features.changes |= {"gas_day": cost - lagged(cost, 1), "gas_week": cost - rolling(cost, 7)}
    if (nuclear := _gigawatts(history, "nuclear_generation")) is not None:
        features.others["nuclear_change"] = day_mean(nuclear) - rolling(day_mean(nuclear), 7)
    if (hydro := _gigawatts(history, "hydro_generation")) is not None:
        features.others |= {
            "hydro": rolling(day_mean(hydro), 7),
            "hydro_must_run": rolling(hydro.min(axis=1, keepdims=True), 7),
            "hydro_change": day_mean(hydro) - rolling(day_mean(hydro), 14),
        }
    if (gas := _gigawatts(history, "combined_cycle_generation")) is not None:
        features.others |= {"gas_plants": gas, "gas_plants_day": day_mean(gas)}


def _add_residual_demand(features: Features, history: PriceHistory, residual: Floats) -> None:
    yesterday = lagged(residual, 1)
    usual = rolling(day_mean(yesterday), 7)
    others = features.others
    others |= {f"residual_change_{lag}": residual - lagged(residual, lag) for lag in (1, 2, 7)}
    references = {
        "nothing": 0,
        "usual_hour": rolling(yesterday, 7),
        "usual": usual,
        "mean": day_mean(residual),
        "trough": residual.min(axis=1, keepdims=True),
        "peak": residual.max(axis=1, keepdims=True),
        "hour_before": hours_later(residual, -1),
        "hour_after": hours_later(residual, 1),
        "neighbours": np.mean([hours_later(residual, hours) for hours in range(-2, 3)], axis=0),
        "last": yesterday[:, 23:],
    }
    for name, hours in BLOCKS.items():
        references[name] = day_mean(residual[:, hours])
        others[f"residual_change_{name}"] = day_mean((residual - yesterday)[:, hours])
    if (nuclear := _gigawatts(history, "nuclear_generation")) is not None:
        references["nuclear"] = day_mean(nuclear)
    others |= {f"residual_over_{name}": residual - values for name, values in references.items()}
    others |= {
        "residual_day": day_mean(residual),
        "residual_day_change": day_mean(residual - yesterday),
        "residual_day_unusual": day_mean(residual) - usual,
        "residual_eve_unusual": day_mean(yesterday) - usual,
        "residual_rank": residual.argsort(axis=1).argsort(axis=1) + 0 * residual,
        "residual_after_midnight": (residual - yesterday[:, 23:]) * AFTER_MIDNIGHT,
    }
    if "gas_plants" in others:
        others["gas_plants_needed"] = others["gas_plants"] + others["residual_change_2"]
    for name in FORECASTS:
        if (power := _gigawatts(history, name)) is not None:
            others[name] = power - rolling(day_mean(power), 7) if name == "demand_forecast" else power
            others[f"{name}_change"] = power - lagged(power, 1)
    if "wind_solar_forecast" in others:
        others["night_wind"] = day_mean(others["wind_solar_forecast"][:, [0, 1, 2, 3, 4, 5, 22, 23]])


def _add_analogues(features: Features, history: PriceHistory, residual: Floats) -> None:
    from vispera.prices.inputs.analogues import (
        same_rank,  # numba takes half a second to import
        similar_hours,  # numba takes half a second to import
    )

    levels, prices, daily = features.levels, np.array(history.prices), residual.mean(axis=1)
    # days, the weight of the day's residual demand (1/GW), width in hours, half-life in days
    for days, weight, width, half_life in (
        (1, 0, 12, 1),
        (4, 0, 12, 2),
        (14, 1 / 3, 6, 6),
        (42, 1 / 2, 4, 20),
    ):
        levels[f"similar_{days}"] = similar_hours(
            prices, residual / 1.5, daily * weight, width, days, half_life
        )
    levels |= {f"same_rank_{days}": same_rank(prices, residual, days) for days in (3, 14)}
    for name in ("similar_14", "similar_42"):
        miss = levels["day_1"] - lagged(levels[name], 1)
        features.changes |= {
            f"{name}_miss": miss,
            f"{name}_day_miss": day_mean(miss),
            f"{name}_late_miss": day_mean(miss[:, 21:]),
            f"{name}_change": levels[name] - lagged(levels[name], 1),
        }
    features.changes["week_miss"] = rolling(features.changes["similar_14_miss"], 7)
    features.changes["after_midnight"] = (levels["last"] - levels["similar_4"][:, :1]) * AFTER_MIDNIGHT
    levels["similar_day"] = day_mean(levels["similar_14"])
    levels["moved_along_curve"] = levels["day_1"] + features.changes["similar_42_change"]
    levels |= {f"similar_{name}": day_mean(levels["similar_4"][:, hours]) for name, hours in BLOCKS.items()}


def _gigawatts(history: PriceHistory, name: str) -> Floats | None:
    return history.inputs[name] / 1000 if name in history.inputs else None
