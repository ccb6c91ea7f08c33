"""What is known at an origin about each day of its week. Arrays have a row for each origin."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vispera.core.arrays import Floats
from vispera.prices.inputs.features import HOURS, LATE_HOURS, NIGHT_HOURS
from vispera.prices.inputs.fundamentals import MW_PER_GW, day_off, gas_plant_cost, yesterdays_prices
from vispera.prices.inputs.history import FRONT_MONTH, WEEK_DAYS, PriceHistory, for_later_days
from vispera.prices.inputs.scaling import volatility
from vispera.prices.inputs.windows import day_mean, lagged, rolling_mean

# The constants were chosen by backtests on 2023 and 2024.
LOOKBACK_DAYS = 56  # no feature reaches further back
RECENT_DAYS = 14
MEDIAN_DAYS, MEDIAN_HALF_LIFE_DAYS = 21, 10
MEDIAN_WIDTH = 0.3  # the smoothed median is a mean of the quantiles within this of the middle
NORMAL_WIND_DAYS = 45
NORMAL_SUN_DAYS = 10
WIND_MEMORY = 0.5  # the share of an unusual wind that is left a day later
FIRST_EDITION_WIND_MEMORY = 0.6
TREND_HOURS, TREND_FADING_HOURS = 9, 8  # the last hour's change of wind goes on for so long in all, fading
ANALOGUE_SEARCHES = ((7, 3.0), (45, 25.0))  # days searched, and the age at which a day counts half
LEAST_WEIGHT = 1e-3  # a fortnight without a day off must still give a mean for one
MONDAY, SUNDAY = 0, 6
MIDDAY = np.exp(-(((HOURS - 14) / 4) ** 2)) - 0.3  # lets a feature weigh differently in the sunny hours
USUAL_DAY_OFF = 0.25  # the mean of `day_off`


@dataclass(frozen=True)
class LeadExamples:
    """A price is `base + scale * (columns @ weights)`. `columns` is (origins, 24, features), without NaN."""

    columns: Floats
    base: Floats
    scale: Floats


class WeekFeatures:
    """Beyond tomorrow the wind is unknown, so a day is expected to be like recent ones of its kind."""

    def __init__(self, history: PriceHistory, edition: int) -> None:
        self.history, self.edition = history, edition
        self.yesterday = yesterdays_prices(history)
        self.origins = len(self.yesterday)
        self.off = day_off(history, days_beyond=WEEK_DAYS)
        self.scale = volatility(self.yesterday)
        self.has_forecasts = {"demand_forecast", "wind_solar_forecast"} <= history.inputs.keys()

    def examples(self, days_on: int) -> LeadExamples:
        """For the day that is `days_on` after each origin."""
        off = self._day_off(days_on)
        by_kind = np.mean([_for_kind(usual, off) for usual in self._usual_prices], axis=0)
        by_demand = by_kind
        if self.has_forecasts:
            analogues = self._analogues(days_on).mean(axis=0)
            by_demand = np.where(np.isnan(analogues), by_kind, analogues)
        base = (by_kind + by_demand) / 2

        newest = self._newest_prices
        changes = [by_demand - by_kind, newest - base, day_mean(newest[:, LATE_HOURS]) - day_mean(base)]
        changes += self._market_changes
        if (forward := self.history.inputs.get(FRONT_MONTH)) is not None:
            changes.append(forward[:, None] - day_mean(base))
        weekday = (self.history.weekdays[:, None] + days_on) % 7
        others = [off - USUAL_DAY_OFF, weekday == SUNDAY, weekday == MONDAY, *self._own_series(days_on)]
        if self.has_forecasts:
            others.append(self._unusual_late_wind)
        parts = [*(change / self.scale for change in changes), *others]
        columns = np.stack([np.broadcast_to(part, base.shape) for part in parts], axis=-1)
        columns = np.concatenate([columns, columns * MIDDAY[:, None]], axis=-1)
        return LeadExamples(np.nan_to_num(columns), base, self.scale)

    def _day_off(self, days_on: int) -> Floats:
        return self.off[days_on : days_on + self.origins]

    @cached_property
    def _usual_prices(self) -> list[tuple[Floats, Floats]]:
        """Of a working day and of a day off: by the recent mean, and by the recent median."""
        was_off = lagged(self._day_off(0), 1)
        working, resting = 1 - was_off + LEAST_WEIGHT, was_off + LEAST_WEIGHT
        return [
            (statistic(self.yesterday, working), statistic(self.yesterday, resting))
            for statistic in (_recent_mean, _recent_median)
        ]

    @cached_property
    def _newest_prices(self) -> Floats:
        """A rough forecast of the origin's own day; without REE's forecasts, yesterday's prices."""
        return self._origin_analogues[0] if self.has_forecasts else self.yesterday

    @cached_property
    def _market_changes(self) -> list[Floats]:
        """Moves that the weather does not explain, and which therefore last."""
        changes = []
        if (cost := gas_plant_cost(self.history)) is not None:
            changes.append(cost - rolling_mean(cost, RECENT_DAYS))
        if self.has_forecasts:
            miss = self.yesterday - lagged(self._origin_analogues[-1], 1)
            changes += [rolling_mean(day_mean(miss), 3), rolling_mean(miss, 7)]
        else:
            changes.append(day_mean(self.yesterday) - rolling_mean(day_mean(self.yesterday), RECENT_DAYS))
            changes.append(self.yesterday[:, 23:] - rolling_mean(self.yesterday[:, 23:], RECENT_DAYS))
        return changes

    def _own_series(self, days_on: int) -> list[Floats]:
        """How unusual each is: on the day itself if that is public, and else on its newest day."""
        inputs, columns = self.history.inputs, []
        for name in self.history.own_inputs:
            values = inputs[name]
            later = inputs.get(for_later_days(name))
            if later is not None and 1 <= days_on <= later.shape[1]:
                unusual = later[:, days_on - 1] - rolling_mean(values, RECENT_DAYS)
                columns.append(unusual)
            else:
                unusual = values - rolling_mean(values, RECENT_DAYS)
            columns.append(day_mean(unusual))
        return columns

    @cached_property
    def _demand(self) -> Floats:
        return self.history.inputs["demand_forecast"] / MW_PER_GW

    @cached_property
    def _renewables(self) -> Floats:
        return self.history.inputs["wind_solar_forecast"] / MW_PER_GW

    @cached_property
    def _night_wind(self) -> Floats:
        return day_mean(self._renewables[:, NIGHT_HOURS])

    @cached_property
    def _normal_wind(self) -> Floats:
        return rolling_mean(self._night_wind, NORMAL_WIND_DAYS)

    @cached_property
    def _unusual_late_wind(self) -> Floats:
        return day_mean(self._renewables[:, LATE_HOURS]) - self._normal_wind

    @cached_property
    def _usual_demand(self) -> tuple[Floats, Floats]:
        off = self._day_off(0)
        working, resting = 1 - off + LEAST_WEIGHT, off**2 + LEAST_WEIGHT  # a Saturday is hardly a day off
        return _recent_mean(self._demand, working), _recent_mean(self._demand, resting)

    def _expected_residual_demand(self, days_on: int) -> Floats:
        demand = _for_kind(self._usual_demand, self._day_off(days_on))
        wind = self._normal_wind + self._expected_unusual_wind(days_on)
        sun = rolling_mean(self._renewables - self._night_wind, NORMAL_SUN_DAYS)
        return demand - wind - sun

    def _expected_unusual_wind(self, days_on: int) -> Floats:
        """From the origin's last hour the wind goes on rising or falling, and then fades to normal."""
        if self.edition == 1:
            return self._unusual_late_wind * FIRST_EDITION_WIND_MEMORY**days_on
        hours_on = 24 * (days_on - 1) + HOURS + 1
        last_hour = self._renewables[:, 23:]
        change = last_hour - self._renewables[:, 22:23]
        trend = change - rolling_mean(change, RECENT_DAYS)
        further_change = trend * TREND_HOURS * (1 - np.exp(-hours_on / TREND_FADING_HOURS))
        return (last_hour - self._normal_wind + further_change) * WIND_MEMORY ** (hours_on / 24)

    def _analogues(self, days_on: int) -> Floats:
        if not days_on:
            return self._origin_analogues
        return self._paid_at(self._expected_residual_demand(days_on))

    @cached_property
    def _origin_analogues(self) -> Floats:
        return self._paid_at(self._demand - self._renewables)

    def _paid_at(self, residual: Floats) -> Floats:
        """What each search finds was lately paid at this residual demand, shape (searches, origins, 24)."""
        from vispera.prices.inputs.analogues import paid_at  # numba is slow to import

        prices, past = np.array(self.history.prices), self._demand - self._renewables
        return np.array([paid_at(residual, prices, past, *search) for search in ANALOGUE_SEARCHES])


def _for_kind(usual: tuple[Floats, Floats], off: Floats) -> Floats:
    working, resting = usual
    return (1 - off) * working + off * resting


def _recent_mean(values: Floats, weights: Floats) -> Floats:
    known_weights = np.where(np.isnan(values), np.nan, weights)
    return rolling_mean(values * weights, RECENT_DAYS) / rolling_mean(known_weights, RECENT_DAYS)


def _recent_median(values: Floats, weights: Floats) -> Floats:
    """A smoothed, weighted median of each hour over the last days, in which older days count less."""
    padding = ((MEDIAN_DAYS - 1, 0), (0, 0))
    days, day_weights = (
        sliding_window_view(np.pad(np.nan_to_num(array), padding), MEDIAN_DAYS, axis=0)
        for array in (values, weights)
    )
    age_days = np.arange(MEDIAN_DAYS)[::-1]
    day_weights = day_weights * 0.5 ** (age_days / MEDIAN_HALF_LIFE_DAYS) + LEAST_WEIGHT**3
    order = days.argsort(axis=-1)
    ranked, ranked_weights = (np.take_along_axis(array, order, -1) for array in (days, day_weights))
    level = (ranked_weights.cumsum(axis=-1) - ranked_weights / 2) / day_weights.sum(axis=-1, keepdims=True)
    closeness = np.maximum(1 - np.abs(level - 0.5) / MEDIAN_WIDTH, LEAST_WEIGHT**2)
    return np.average(ranked, axis=-1, weights=ranked_weights * closeness)
