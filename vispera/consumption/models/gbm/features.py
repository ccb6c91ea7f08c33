"""What `gbm` knows about a supply point's day, in units of the point's own size.

The baseline is the point's recent profile for that kind of day. Signals are departures from it, so zero is
neutral and stands for what is unknown. Context describes the point and the calendar, for the trees alone.
Half-lives are in days. They and the constants were tuned on the Cambridge buildings (docs/consumption.md).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.history import LoadHistory
from vispera.consumption.models.gbm.residuals import persistence, residual_features
from vispera.consumption.models.gbm.window import (
    BASELINE_HALF_LIFE,
    REST_DAY,
    DayWindow,
    day_kinds,
    quantile_of_days,
    row_mean,
    smooth,
)
from vispera.consumption.weather.response import WeatherResponse
from vispera.core.arrays import Integers
from vispera.retailer.load.curves import RECENT_DAYS, Curves

YEAR_OF_WEEKS = 364  # days, to keep the weekday
MAX_SIGNAL = 3
RESIDUAL_DECAY = 0.93  # what is left of a residual's signal after each day of age
OTHER_WEEKDAY_WEIGHT = 1e-3
SEASON_DAYS = 14  # on either side of the day a year ago
MAX_SEASON_SIGNAL = 0.15
NATIONAL_GAIN = 3  # a country moves about a third as much as a customer
DEGREE_GAIN = 0.01  # a degree moves a home's use by about this share
CHRISTMAS_DAYS_BEFORE_NEW_YEAR, CHRISTMAS_DAYS = 15, 25
_LARGEST = np.finfo(np.float32).max
_NOON = 12  # a day counts as read if this hour is


@dataclass(frozen=True)
class LoadFeatures:
    """For n point-days. `scale`, in kWh, has shape (n, 1); all else broadcasts to (n, 24)."""

    scale: Curves
    baseline: Curves
    signals: dict[str, Curves]
    context: dict[str, Curves]

    @property
    def names(self) -> list[str]:
        return [*self.signals, *self.context]

    def matrix(self, rows: Integers) -> Curves:
        """Shape (rows, features), the signals first. Row `24 * i + hour` belongs to point-day i."""
        by_hour = np.empty(self.baseline.shape, np.float32)
        x = np.empty((len(self.names), len(rows)), np.float32)
        for column, feature in enumerate([*self.signals.values(), *self.context.values()]):
            limit = MAX_SIGNAL if column < len(self.signals) else _LARGEST
            by_hour[:] = np.where(np.isnan(feature), 0, feature).clip(-limit, limit)
            x[column] = by_hour.take(rows)
        return x.T


@dataclass(frozen=True)
class _PointDays:
    """n days to describe, each of one supply point. `points`, `days` and `last_read` have shape (n,).

    `use` is each point's recent use in its own `unit`, on the days `past`, which end on `last_read`.
    `kind`, of shape (n, 1), is that of the day to describe, and `baseline` its profile.
    """

    history: LoadHistory
    points: Integers
    days: Integers
    last_read: Integers
    past: Integers
    unit: Curves
    use: DayWindow
    kind: Integers
    baseline: Curves
    response: WeatherResponse | None

    @property
    def age(self) -> Integers:
        """Shape (n, 1): the days since the last reading."""
        return (self.days - self.last_read)[:, None]


@np.errstate(invalid="ignore", divide="ignore")
def build_features(
    history: LoadHistory,
    points: Integers,
    days: Integers,
    last_read: Integers,
    response: WeatherResponse | None,
) -> LoadFeatures:
    """LoadFeatures of `days`, from each point's readings up to `last_read`. All three have shape (n,).

    With a `response`, each past day is first moved to the weather of the day to describe.
    """
    past, kwh = history.window(points, last_read)
    scale = _root_mean_square(kwh)
    unit = np.where(scale > 0, scale, 1).astype(np.float32)[:, None]
    if response is not None:
        degrees_change = _degrees_change(history, points, days, past)
        kwh = _moved_by(kwh, response.kwh(points, degrees_change))
    use = DayWindow(kwh / unit, day_kinds(history, points, past))
    kind = day_kinds(history, points, days[:, None])
    sample = _PointDays(history, points, days, last_read, past, unit, use, kind, use.profile(kind), response)

    signals = _other_profiles(sample)
    signals |= _recent_residuals(sample, level_change=signals["last_alike_days"])
    signals |= _half_holidays(sample, rest_day_change=signals["rest_day"])
    signals |= _last_year(sample)
    if history.lead == 0:  # the national forecast reaches no further than tomorrow
        signals |= _national_demand(sample)
    context = _point_context(sample) | _calendar(sample)
    if response is not None:
        signals |= _weather(sample, response, degrees_change)
        context |= _weather_context(sample)
    return LoadFeatures(scale, sample.baseline, signals, context)


def _degrees_change(history: LoadHistory, points: Integers, days: Integers, past: Integers) -> Curves:
    """Shape (n, past days, terms): from each past day's weather to that expected of `days`; 0 if unknown."""
    weather = history.weather
    return np.nan_to_num(weather.as_seen(points, days[:, None], days) - weather.as_seen(points, past, days))


def _moved_by(kwh: Curves, change: Curves) -> Curves:
    """An hour that read zero stays so, whatever the weather: the customer was shut."""
    return np.maximum(kwh + change * (kwh > 0), 0)


def _root_mean_square(kwh: Curves) -> Curves:
    hours_read = (~np.isnan(kwh)).sum(axis=(1, 2))
    return np.sqrt(np.nansum(kwh**2, axis=(1, 2)) / hours_read)[:, None]


def _other_profiles(sample: _PointDays) -> dict[str, Curves]:
    """Other ways to average the same days, each less the baseline."""
    use, kind, weekdays = sample.use, sample.kind, sample.history.weekdays
    same_weekday = (weekdays[sample.past] == weekdays[sample.days, None]) | (kind == REST_DAY)
    weekday_emphasis = OTHER_WEEKDAY_WEIGHT + same_weekday
    days_of_this_kind = np.where((use.kinds == kind)[:, :, None], use.values, np.nan)
    profiles = {
        "last_alike_day": use.profile(kind, half_life=0.5),
        "last_alike_days": use.profile(kind, half_life=2),
        "last_month": use.profile(kind, half_life=28),
        "last_same_weekday": use.profile(kind, half_life=2, emphasis=weekday_emphasis),
        "same_weekdays": use.profile(kind, half_life=21, emphasis=weekday_emphasis),
        "quiet_days": quantile_of_days(days_of_this_kind, level=0.1),
        "rest_day": use.profile(REST_DAY),
        "lowest_hour": np.fmin.reduce(sample.baseline, axis=1, keepdims=True),
        "neighbouring_hours": smooth(sample.baseline),
    }
    return {name: profile - sample.baseline for name, profile in profiles.items()}


def _recent_residuals(sample: _PointDays, level_change: Curves) -> dict[str, Curves]:
    use, residuals = sample.use, sample.use.residuals()
    absolute_residuals = DayWindow(np.where(use.known, abs(residuals), np.nan), use.kinds)
    noise = absolute_residuals.profile(sample.kind, half_life=14)
    fresh = residual_features(residuals, sample.baseline, noise)
    decayed = {name: signal * RESIDUAL_DECAY**sample.age for name, signal in fresh.items()}
    return decayed | {"noise": noise, "lasting_level": level_change * persistence(residuals)}


def _half_holidays(sample: _PointDays, rest_day_change: Curves) -> dict[str, Curves]:
    """The pull towards a rest day on a bridge day (puente) or in the year's last week.

    It is net of the share that such days already have in the baseline.
    """
    dates, days_off = pd.DatetimeIndex(sample.history.dates), sample.history.days_off
    half_holidays = {
        "bridge": np.roll(days_off, 1, axis=1) & np.roll(days_off, -1, axis=1),
        "year_end": np.broadcast_to((dates.month == 12) & (dates.day >= 24), days_off.shape),
    }
    weights = sample.use.weights(sample.kind, BASELINE_HALF_LIFE) * sample.use.known[:, :, _NOON]
    signals = {}
    for name, marked in half_holidays.items():
        on_the_day = marked[sample.points, sample.days][:, None]
        in_baseline = row_mean(marked[sample.points[:, None], sample.past] * weights) / row_mean(weights)
        signals[name] = (on_the_day - in_baseline) * rest_day_change
    return signals


def _last_year(sample: _PointDays) -> dict[str, Curves]:
    """How the day a year ago departed from its own baseline, which tells of closures and school terms.

    `season` is last year's profile at this year's level, to which use returns after a spell of weather.
    """
    before = _window_a_year_earlier(sample, sample.last_read, RECENT_DAYS)
    around = _window_a_year_earlier(sample, sample.days + SEASON_DAYS, 2 * SEASON_DAYS + 1)
    its_baseline, same_day = before.profile(sample.kind), around.values[:, SEASON_DAYS]
    departure = np.nan_to_num((same_day - its_baseline) / np.maximum(row_mean(its_baseline), 1))
    departure *= around.kinds[:, [SEASON_DAYS]] == sample.kind
    growth = np.nan_to_num(quantile_of_days(sample.use.daily_means - before.daily_means, level=0.5))[:, None]
    season = around.profile(sample.kind, half_life=np.inf) + growth - sample.baseline
    return {
        "year_ago_hours": smooth(departure),
        "year_ago": row_mean(departure),
        "season": season.clip(-MAX_SEASON_SIGNAL, MAX_SEASON_SIGNAL),
    }


def _window_a_year_earlier(sample: _PointDays, last_days: Integers, length: int) -> DayWindow:
    days, kwh = sample.history.window(sample.points, last_days - YEAR_OF_WEEKS, length)
    if sample.response is not None:
        degrees_change = _degrees_change(sample.history, sample.points, sample.days, days)
        kwh = _moved_by(kwh, sample.response.kwh(sample.points, degrees_change))
    return DayWindow(kwh / sample.unit, day_kinds(sample.history, sample.points, days))


def _national_demand(sample: _PointDays) -> dict[str, Curves]:
    """The national forecast against its own baseline, which brings in the weather and the bridge days."""
    forecast = sample.history.demand_forecast
    past = DayWindow(forecast.astype(np.float32)[sample.past], sample.use.kinds)
    departure = NATIONAL_GAIN * (forecast[sample.days] / past.profile(sample.kind) - 1)
    last_day_departure = NATIONAL_GAIN * row_mean(past.values[:, 0] / past.profile(past.kinds[:, :1]) - 1)
    return {
        "demand_hour": departure,
        "demand_day": row_mean(departure),
        "demand_change": row_mean(departure) - last_day_departure,
    }


def _weather(sample: _PointDays, response: WeatherResponse, degrees_change: Curves) -> dict[str, Curves]:
    """How far the point's own response has moved the past, so that the fit can trust it more or less.

    The changes in degrees give a response that all points share, which serves a customer who is new.
    """

    def own(change: Curves) -> Curves:
        return response.kwh(sample.points, change[:, None])[:, 0] / sample.unit[:, 0]

    weights = sample.use.weights(sample.kind, BASELINE_HALF_LIFE) * sample.use.known[:, :, _NOON]
    since_baseline = (weights[..., None] * degrees_change).sum(axis=1) / weights.sum(axis=1, keepdims=True)
    recent_days = np.column_stack([sample.days, sample.days - 1, sample.days - 2])
    recent = sample.history.weather.as_seen(sample.points, recent_days, sample.days)
    signals = {
        "weather": own(since_baseline),
        "weather_since_last_day": own(degrees_change[:, 0]),
        "weather_since_last_week": own(degrees_change[:, :7].mean(axis=1)),
        "weather_since_eve": own(recent[:, 0] - recent[:, 1]),
        "weather_since_two_days": own(recent[:, 0] - recent[:, 2]),
    }
    for term, change in enumerate(since_baseline.T):
        signals[f"degrees_change_{term}"] = DEGREE_GAIN * change[:, None] * sample.baseline
    return signals


def _weather_context(sample: _PointDays) -> dict[str, Curves]:
    degrees = sample.history.weather.as_seen(sample.points, sample.days[:, None], sample.days)[:, 0]
    return {f"degrees_{term}": values[:, None] for term, values in enumerate(degrees.T)}


def _point_context(sample: _PointDays) -> dict[str, Curves]:
    last_day = sample.use.values[:, 0]
    return {
        "baseline": sample.baseline,
        "size": np.log(sample.unit[:, 0]),
        "last_value": last_day,
        "last_level": sample.use.daily_means[:, :1],
        "last_low": np.fmin.reduce(last_day, axis=1, keepdims=True),
        "last_high": np.fmax.reduce(last_day, axis=1, keepdims=True),
        "age": sample.age,
        "kind": sample.kind,
        "last_kind": sample.use.kinds[:, :1],
    }


def _calendar(sample: _PointDays) -> dict[str, Curves]:
    history, points, days = sample.history, sample.points, sample.days
    day_of_year = pd.DatetimeIndex(history.dates).day_of_year.to_numpy()[days]
    day_of_christmas = (day_of_year + CHRISTMAS_DAYS_BEFORE_NEW_YEAR) % 365
    by_day = {
        "weekday": history.weekdays[days],
        "day_of_year": day_of_year,
        "holiday": history.holidays[points, days],
        "eve": history.holidays[points, days + 1],
        "day_after": history.holidays[points, days - 1],
        "christmas": np.where(day_of_christmas < CHRISTMAS_DAYS, day_of_christmas, -1),
    }
    return {"hour": np.arange(24.0), **{name: values[:, None] for name, values in by_day.items()}}
