"""The table that `gbm` and `mlp` learn from: one row for each day and hour."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vispera.core.arrays import Floats
from vispera.prices.inputs.fundamentals import (
    GAS_PER_MWH,
    MW_PER_GW,
    day_off,
    gas_plant_cost,
    residual_demand,
    yesterdays_prices,
)
from vispera.prices.inputs.history import FORECASTS, PriceHistory
from vispera.prices.inputs.recent_fit import recent_regression
from vispera.prices.inputs.windows import (
    day_mean,
    hours_later,
    lagged,
    nan_where_unknown,
    rolling_mean,
    rolling_statistic,
)

READS = (
    *FORECASTS,
    "gas_price",
    "co2_price",
    "hydro_generation",
    "nuclear_generation",
    "combined_cycle_generation",
)
OPTIONAL_READS = ("price_fr", "gas_auction_price", "demand", "wind_generation")  # from edition 2 on
LOOKBACK_DAYS = 75  # no feature reaches further back
HOURS = np.arange(24.0)
BLOCKS = {"night": slice(1, 6), "morning": slice(7, 10), "midday": slice(11, 17), "evening": slice(19, 23)}
AFTER_MIDNIGHT = np.exp(-HOURS / 4)  # how long yesterday's last price still matters

NIGHT_HOURS = [0, 1, 2, 3, 4, 5, 22, 23]  # when renewable output is all wind
DAYS_PER_YEAR = 365.2425
NEARLY_FREE = 2  # EUR/MWh
COUPLED = 0.5  # EUR/MWh: two prices this close had no congestion between them
LATE_HOURS = slice(21, 24)  # the end of a day says most about the next


class AnalogueSearch(NamedTuple):
    """One setting of `similar_hours`. `daily_weight` is that of the day's mean residual demand, in 1/GW."""

    days: int
    daily_weight: float
    hour_width: float
    half_life_days: float


# Chosen by backtests on the tuning periods that docs/results.md names.
ANALOGUE_SEARCHES = (
    AnalogueSearch(days=1, daily_weight=0, hour_width=12, half_life_days=1),
    AnalogueSearch(days=4, daily_weight=0, hour_width=12, half_life_days=2),
    AnalogueSearch(days=14, daily_weight=1 / 3, hour_width=6, half_life_days=6),
    AnalogueSearch(days=42, daily_weight=1 / 2, hour_width=4, half_life_days=20),
)
ANALOGUE_WIDTH_GW = 1.5  # hours this far apart in residual demand are at a distance of 1
WEATHER_WIDTH_GW = 1.2  # the same for the mean of an hour's residual demand and its day's
DAY_OFF_DISTANCE = 3  # between a working day and a Sunday


@dataclass
class Features:
    """Named figures, each broadcastable to (days + 1, 24), in three groups that are scaled differently.

    `levels` are prices, `changes` are differences of prices, and `others` are not in EUR/MWh. The order in
    which they are added is that of the columns, on which a stored fit relies.
    """

    levels: dict[str, Floats] = field(default_factory=dict)
    changes: dict[str, Floats] = field(default_factory=dict)
    others: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, history: PriceHistory, edition: int = 2) -> "Features":
        """`edition` 1 is the table of the first release, which its stored fits still need."""
        features = cls()
        _add_prices(features, history)
        _add_calendar(features, history)
        _add_plants(features, history)
        if (residual := residual_demand(history)) is not None:
            _add_residual_demand(features, history, residual)
            _add_analogues(features, history, residual)
        if edition > 1:
            if residual is not None:
                _add_closer_analogues(features, history, residual)
                _add_recent_regression(features, history)
            _add_forecast_errors(features, history)
            _add_other_markets(features, history)
            _add_own_series(features, history)
        return features

    @property
    def simple_forecast(self) -> Floats:
        """The mean of three analogues where they exist; else that of yesterday and the last week."""
        from_prices = (self.levels["day_1"] + self.levels["week"]) / 2
        if "similar_14" not in self.levels:
            return from_prices
        analogues = [self.levels[name] for name in ("similar_4", "similar_14", "moved_along_curve")]
        from_analogues = sum(analogues) / len(analogues)
        return np.where(np.isnan(from_analogues), from_prices, from_analogues)


def _add_prices(features: Features, history: PriceHistory) -> None:
    yesterday = yesterdays_prices(history)
    before = lagged(yesterday, 1)
    week = rolling_mean(yesterday, 7)
    peak = yesterday.max(axis=1, keepdims=True)
    features.levels |= {f"day_{lag}": lagged(yesterday, lag - 1) for lag in (1, 2, 3, 7)}
    features.levels |= {f"mean_{lag}": day_mean(lagged(yesterday, lag - 1)) for lag in (1, 2, 7)}
    for statistic in (np.median, np.max, np.min):
        features.levels[f"week_{statistic.__name__}"] = rolling_statistic(statistic, yesterday, 7)
    features.levels |= {name: day_mean(yesterday[:, hours]) for name, hours in BLOCKS.items()}
    features.levels |= {
        "hour_before": hours_later(yesterday, -1),
        "hour_after": hours_later(yesterday, 1),
        "week": week,
        "month": rolling_mean(yesterday, 28),
        "week_mean": day_mean(week),
        "month_mean": rolling_mean(day_mean(yesterday), 28),
        "trough": yesterday.min(axis=1, keepdims=True),
        "peak": peak,
        "usual_peak": rolling_mean(peak, 7),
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
    free = rolling_mean((yesterday < NEARLY_FREE).astype(float), 7)
    features.others |= {"free_hour": free, "free_hours": day_mean(free)}


def _add_calendar(features: Features, history: PriceHistory) -> None:
    weekday = history.weekdays[:, None]
    off = day_off(history)
    year = (history.first_day.toordinal() + np.arange(len(off))[:, None]) / DAYS_PER_YEAR
    features.others |= {
        "hour": HOURS,
        "weekday": weekday.astype(float),
        "off": off,
        "off_change": off - lagged(off, 1),
    }
    features.others |= {f"weekday_{day}": (weekday == day).astype(float) for day in (0, 5, 6)}
    for name, turns in {"day": HOURS / 24, "half_day": HOURS / 12, "year": year}.items():
        angle = 2 * np.pi * turns
        features.others |= {f"{name}_sin": np.sin(angle), f"{name}_cos": np.cos(angle)}


def _add_plants(features: Features, history: PriceHistory) -> None:
    if (cost := gas_plant_cost(history)) is not None:
        features.levels["gas"] = cost
        features.changes |= {"gas_day": cost - lagged(cost, 1), "gas_week": cost - rolling_mean(cost, 7)}
    if (nuclear := _gigawatts(history, "nuclear_generation")) is not None:
        features.others["nuclear_change"] = day_mean(nuclear) - rolling_mean(day_mean(nuclear), 7)
    if (hydro := _gigawatts(history, "hydro_generation")) is not None:
        features.others |= {
            "hydro": rolling_mean(day_mean(hydro), 7),
            "hydro_must_run": rolling_mean(hydro.min(axis=1, keepdims=True), 7),
            "hydro_change": day_mean(hydro) - rolling_mean(day_mean(hydro), 14),
        }
    if (gas := _gigawatts(history, "combined_cycle_generation")) is not None:
        features.others |= {"gas_plants": gas, "gas_plants_day": day_mean(gas)}


def _add_residual_demand(features: Features, history: PriceHistory, residual: Floats) -> None:
    yesterday = lagged(residual, 1)
    usual = rolling_mean(day_mean(yesterday), 7)
    others = features.others
    others |= {f"residual_change_{lag}": residual - lagged(residual, lag) for lag in (1, 2, 7)}
    references = {
        "nothing": 0,
        "usual_hour": rolling_mean(yesterday, 7),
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
        "residual_rank": nan_where_unknown(residual.argsort(axis=1).argsort(axis=1), residual),
        "residual_after_midnight": (residual - yesterday[:, 23:]) * AFTER_MIDNIGHT,
    }
    if "gas_plants" in others:
        others["gas_plants_needed"] = others["gas_plants"] + others["residual_change_2"]
    for name in FORECASTS:
        if (power := _gigawatts(history, name)) is not None:
            others[name] = power - rolling_mean(day_mean(power), 7) if name == "demand_forecast" else power
            others[f"{name}_change"] = power - lagged(power, 1)
    if "wind_solar_forecast" in others:
        others["night_wind"] = day_mean(others["wind_solar_forecast"][:, NIGHT_HOURS])


def _add_analogues(features: Features, history: PriceHistory, residual: Floats) -> None:
    from vispera.prices.inputs.analogues import same_rank, similar_hours  # numba is slow to import

    levels = features.levels
    prices = np.array(history.prices)
    hourly, daily = residual / ANALOGUE_WIDTH_GW, residual.mean(axis=1)
    for days, daily_weight, hour_width, half_life in ANALOGUE_SEARCHES:
        similar = similar_hours(prices, hourly, daily * daily_weight, hour_width, days, half_life)
        levels[f"similar_{days}"] = similar
    levels |= {f"same_rank_{days}": same_rank(prices, residual, days) for days in (3, 14)}
    for name in ("similar_14", "similar_42"):
        miss = levels["day_1"] - lagged(levels[name], 1)
        features.changes |= {
            f"{name}_miss": miss,
            f"{name}_day_miss": day_mean(miss),
            f"{name}_late_miss": day_mean(miss[:, 21:]),
            f"{name}_change": levels[name] - lagged(levels[name], 1),
        }
    features.changes["week_miss"] = rolling_mean(features.changes["similar_14_miss"], 7)
    features.changes["after_midnight"] = (levels["last"] - levels["similar_4"][:, :1]) * AFTER_MIDNIGHT
    levels["similar_day"] = day_mean(levels["similar_14"])
    levels["moved_along_curve"] = levels["day_1"] + features.changes["similar_42_change"]
    levels |= {f"similar_{name}": day_mean(levels["similar_4"][:, hours]) for name, hours in BLOCKS.items()}


def _add_closer_analogues(features: Features, history: PriceHistory, residual: Floats) -> None:
    """Searches that keep to the same hour, to the same kind of day, or to the same kind of weather."""
    from vispera.prices.inputs.analogues import local_curve, same_rank, similar_hours

    prices, yesterday = np.array(history.prices), features.levels["day_1"]
    hourly, daily = residual / ANALOGUE_WIDTH_GW, residual.mean(axis=1) / 2
    kind_of_day = daily + DAY_OFF_DISTANCE * features.others["off"][:, 0]
    weather = (residual + day_mean(residual)) / (2 * WEATHER_WIDTH_GW)
    any_day = nan_where_unknown(np.zeros_like(daily), daily)
    line, slope, deviation, free = local_curve(prices, residual)
    found = {
        "same_hour": similar_hours(prices, hourly, daily, hour_width=1.0, days=28, half_life=10.0),
        "same_kind": similar_hours(prices, hourly, kind_of_day, hour_width=3.0, days=28, half_life=14.0),
        "same_weather": similar_hours(prices, weather, any_day, hour_width=6.0, days=10, half_life=4.0),
        "line": line,
    }
    features.levels |= found | {"line_day": day_mean(line)}
    features.levels |= {f"same_rank_{days}": same_rank(prices, residual, days) for days in (1, 7)}
    misses = {name: yesterday - lagged(values, 1) for name, values in found.items()}
    for name in ("same_hour", "line"):
        features.changes |= {f"{name}_miss": misses[name], f"{name}_week_miss": rolling_mean(misses[name], 7)}
    features.changes |= {
        "same_hour_late_miss": day_mean(misses["same_hour"][:, LATE_HOURS]),
        "same_weather_day_miss": day_mean(misses["same_weather"]),
        "line_day_miss": day_mean(misses["line"]),
        "line_slope": slope,
        "line_deviation": deviation,
    }
    features.others["line_free"] = free


def _add_recent_regression(features: Features, history: PriceHistory) -> None:
    """The simple forecast, corrected by the mix of other forecasts that has lately done best."""
    levels, others, base = features.levels, features.others, features.simple_forecast
    forecasts = ("similar_4", "similar_14", "similar_42", "same_rank_3", "day_1", "week", "mean_1")
    moves = ("residual_change_1", "residual_day_change", "residual_over_usual_hour", "off_change")
    regressors = [
        *(levels[name] - base for name in forecasts),
        *(others[name] for name in moves),
        features.changes["after_midnight"],
    ]
    fitted = base + recent_regression(regressors, history.prices - base[:-1])
    miss = levels["day_1"] - lagged(fitted, 1)
    late_miss = day_mean(miss[:, LATE_HOURS])
    levels |= {"recent_fit": fitted, "recent_fit_day": day_mean(fitted)}
    features.changes |= {
        "recent_fit_day_miss": day_mean(miss),
        "recent_fit_late_miss": late_miss,
        "recent_fit_after_midnight": late_miss * AFTER_MIDNIGHT,
    }


def _add_forecast_errors(features: Features, history: PriceHistory) -> None:
    """How far REE's forecasts have lately been out. An outturn's row holds the day two before."""
    for outturn, forecast in {"demand": "demand_forecast", "wind_generation": "wind_forecast"}.items():
        if outturn in history.inputs and forecast in history.inputs:
            error = (history.inputs[outturn] - lagged(history.inputs[forecast], 2)) / MW_PER_GW
            features.others |= {
                f"{forecast}_error": day_mean(error),
                f"{forecast}_bias": rolling_mean(error, 7),
            }


def _add_other_markets(features: Features, history: PriceHistory) -> None:
    inputs = history.inputs
    if (french := inputs.get("price_fr")) is not None:
        gap = french - features.levels["day_1"]
        features.levels |= {
            "french": french,
            "french_day": day_mean(french),
            "french_week": rolling_mean(french, 7),
            "french_7": lagged(french, 6),
        }
        features.changes |= {
            "french_gap": gap,
            "french_day_gap": day_mean(gap),
            "french_last_gap": gap[:, 23:],
            "french_change": day_mean(french - lagged(french, 1)),
        }
        features.others["coupled_hours"] = day_mean(nan_where_unknown(np.abs(gap) < COUPLED, gap))
    if "gas_auction_price" in inputs and "gas_price" in inputs:
        auction_over_close = inputs["gas_auction_price"] - inputs["gas_price"]
        features.changes["gas_within_day"] = GAS_PER_MWH * auction_over_close[:, None]


def _add_own_series(features: Features, history: PriceHistory) -> None:
    """Nothing is known of them but the unit, so each enters by how it differs from its recent past."""
    for name in history.own_inputs:
        values = history.inputs[name]
        before = lagged(values, 1)
        changes = {"change": values - before, "unusual": values - rolling_mean(before, 14)}
        if values.shape[1] > 1:
            changes |= {f"day_{kind}": day_mean(change) for kind, change in changes.items()}
        is_price = history.own_units[name] == "EUR/MWh"
        group = features.changes if is_price else features.others
        group |= {f"own {name} {kind}": change for kind, change in changes.items()}


def _gigawatts(history: PriceHistory, name: str) -> Floats | None:
    return history.inputs[name] / MW_PER_GW if name in history.inputs else None
