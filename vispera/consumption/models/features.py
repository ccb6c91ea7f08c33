"""What `gbm` knows about a supply point's day, in units of the point's own size.

The baseline is the point's recent profile for that kind of day. Clues are departures from it, so zero is
neutral and stands for what is unknown. Context describes the point and the calendar, for the trees alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from vispera.consumption.forecasting.history import SATURDAY, Curves, History, Indices

YEAR = 364  # days, to keep the weekday
WORKING_DAY, SATURDAY_OFF, REST_DAY = KINDS = range(3)
_KINSHIP = np.array([[1, 1e-6, 1e-6], [1e-6, 1, 1e-4], [1e-6, 1e-4, 1]])  # matters only in short histories
_NIGHT = np.cos((np.arange(24) - 2) * np.pi / 12)


@dataclass(frozen=True)
class Features:
    """For n point-days. `scale`, in kWh, has shape (n, 1); all else broadcasts to (n, 24)."""

    scale: Curves
    baseline: Curves
    clues: dict[str, Curves]
    context: dict[str, Curves]

    @property
    def names(self) -> list[str]:
        return [*self.clues, *self.context]

    def matrix(self, rows: Indices) -> Curves:
        """Shape (rows, features), the clues first. Row `24 * i + hour` belongs to point-day i."""
        cells = np.divmod(rows, 24)
        features = [*self.clues.values(), *self.context.values()]
        x = np.array([np.broadcast_to(each, self.baseline.shape)[cells] for each in features], np.float32)
        x[: len(self.clues)] = x[: len(self.clues)].clip(-3, 3)
        return np.nan_to_num(x.T, copy=False)


@dataclass(frozen=True)
class _Window:
    """`values` of shape (n, days, 24) with NaN in gaps, latest first, and the `kinds` of those days."""

    values: Curves
    kinds: Indices

    @cached_property
    def known(self) -> Curves:
        return (~np.isnan(self.values)).astype(np.float32)

    @cached_property
    def filled(self) -> Curves:
        return np.where(self.known, self.values, np.float32(0))

    @cached_property
    def daily(self) -> Curves:
        return self.filled.sum(axis=2) / self.known.sum(axis=2)

    def weights(self, kind: Indices | int, half_life: float) -> Curves:
        """Shape (n, days): the days of that kind, fading with age."""
        return _KINSHIP[kind, self.kinds] * 0.5 ** (np.arange(self.kinds.shape[1]) / half_life)

    def profile(self, kind: Indices | int, half_life: float, favoured: NDArray | float = 1.0) -> Curves:
        """The mean by hour under those weights, shape (n, 24)."""
        weights = (self.weights(kind, half_life) * favoured).astype(np.float32)[:, None]
        return ((weights @ self.filled) / (weights @ self.known))[:, 0]

    def surprises(self) -> Curves:
        """Each day less the profile of its kind, 0 in gaps."""
        profiles = np.nan_to_num(np.stack([self.profile(kind, 7) for kind in KINDS], axis=1))
        return (self.filled - profiles[np.arange(len(profiles))[:, None], self.kinds]) * self.known


@np.errstate(invalid="ignore", divide="ignore")
def describe(history: History, points: Indices, days: Indices, last_read: Indices) -> Features:
    """Features of `days`, from each point's readings up to `last_read`. All three have shape (n,)."""
    past, kwh = history.window(points, last_read)
    scale = np.sqrt(np.nansum(kwh**2, axis=(1, 2)) / (~np.isnan(kwh)).sum(axis=(1, 2)))[:, None]
    unit = np.where(scale > 0, scale, 1).astype(np.float32)[:, None]
    kind, age = _kinds(history, points, days[:, None]), (days - last_read)[:, None]
    use = _Window(kwh / unit, _kinds(history, points, past))
    baseline, surprises = use.profile(kind, 7), use.surprises()
    noise = _Window(np.where(use.known, abs(surprises), np.nan), use.kinds).profile(kind, 14)
    same_weekday = 1e-3 + ((history.weekdays[past] == history.weekdays[days, None]) | (kind == REST_DAY))
    others = {
        "last_alike_day": use.profile(kind, 0.5),
        "last_alike_days": use.profile(kind, 2),
        "last_month": use.profile(kind, 28),
        "last_same_weekday": use.profile(kind, 2, same_weekday),
        "same_weekdays": use.profile(kind, 21, same_weekday),
        "quiet_days": _quantile(np.where((use.kinds == kind)[:, :, None], use.values, np.nan), 0.1),
        "rest_day": use.profile(REST_DAY, 7),
        "lowest_hour": np.fmin.reduce(baseline, axis=1, keepdims=True),
        "neighbouring_hours": _smooth(baseline),
    }
    clues = {name: profile - baseline for name, profile in others.items()}
    clues |= {name: clue * 0.93**age for name, clue in _news(surprises, baseline, noise).items()}
    clues |= {"noise": noise, "lasting_level": clues["last_alike_days"] * _persistence(surprises)}
    for name, dip in _half_holidays(history, points, days, past, use, kind).items():
        clues[name] = dip * clues["rest_day"]
    clues |= _last_year(history, points, days, last_read, unit, use, baseline)
    clues |= _national(
        history, days, _Window(history.demand_forecast.astype(np.float32)[past], use.kinds), kind
    )
    context = {
        "baseline": baseline,
        "size": np.log(unit[:, 0]),
        "last_value": use.values[:, 0],
        "last_level": use.daily[:, :1],
        "last_low": np.fmin.reduce(use.values[:, 0], axis=1, keepdims=True),
        "last_high": np.fmax.reduce(use.values[:, 0], axis=1, keepdims=True),
        "age": age,
        "kind": kind,
        "last_kind": use.kinds[:, :1],
    }
    return Features(scale, baseline, clues, context | _calendar(history, points, days))


def _kinds(history: History, points: Indices, days: Indices) -> Indices:
    return np.where(history.rest_days[points[:, None], days], REST_DAY, history.weekdays[days] == SATURDAY)


def _news(surprises: Curves, baseline: Curves, noise: Curves) -> dict[str, Curves]:
    """What the last days read had that was unusual, and for which hours and points it tends to matter."""
    last, week, persistence = surprises[:, 0], surprises[:, :7].mean(axis=1), _persistence(surprises)
    day, afternoon, evening = _mean(last), _mean(last[:, 12:20]), _mean(last[:, -3:])
    daily = surprises.mean(axis=2)[:, None]
    fading = daily * (0.5 ** (np.arange(daily.shape[2]) / 14)).astype(np.float32)
    sensitivity = ((fading @ surprises)[:, 0] + 1e-3) / ((fading * daily).sum(axis=2) + 1e-3) - 1
    return {
        "last_day_hour": last,
        "last_day_hours": _smooth(last),
        "last_day_tempered": _mean(noise) * np.tanh(_smooth(last) / _mean(noise)),
        "last_day_turmoil": abs(_smooth(last)) - 0.8 * noise,
        "last_day": day,
        "last_night": _mean(last[:, :6]),
        "last_afternoon": afternoon,
        "last_dusk": _mean(last[:, 18:21]),
        "last_evening": evening,
        "last_reading": last[:, -1:],
        "day_before_hours": _smooth(surprises[:, 1]),
        "day_before": _mean(surprises[:, 1]),
        "last_week_hour": week,
        "last_week": _mean(week),
        "lasting_day": day * persistence,
        "lasting_evening": evening * persistence,
        "last_day_in_proportion": day * (baseline - 1),
        "last_day_by_sensitivity": day * sensitivity,
        "last_evening_by_sensitivity": evening * sensitivity,
        "last_week_by_sensitivity": _mean(week) * sensitivity,
        "last_afternoon_by_night": afternoon * _NIGHT,
        "last_evening_by_night": evening * _NIGHT,
    }


def _persistence(surprises: Curves) -> Curves:
    """How much of a day's surprise was still there two days later."""
    daily = surprises.mean(axis=2)
    daily -= _mean(daily)
    return _mean(daily[:, 2:] * daily[:, :-2]) / _mean(daily**2)


def _half_holidays(
    history: History, points: Indices, days: Indices, past: Indices, use: _Window, kind: Indices
) -> dict[str, Curves]:
    """How much more of a bridge day (puente), or of the year's last week, the day is than its baseline."""
    dates, off = pd.DatetimeIndex(history.dates), history.rest_days | (history.weekdays == SATURDAY)
    marks = {
        "bridge": np.roll(off, 1, axis=1) & np.roll(off, -1, axis=1),
        "year_end": np.broadcast_to((dates.month == 12) & (dates.day >= 24), off.shape),
    }
    weights = use.weights(kind, 7) * use.known[:, :, 12]
    return {
        name: mark[points, days][:, None] - _mean(mark[points[:, None], past] * weights) / _mean(weights)
        for name, mark in marks.items()
    }


def _last_year(
    history: History,
    points: Indices,
    days: Indices,
    last_read: Indices,
    unit: Curves,
    use: _Window,
    baseline: Curves,
) -> dict[str, Curves]:
    """How the same day departed from its own baseline, for closures and terms; and that season's profile at
    this year's level, to which spells of weather revert.
    """

    def window(last_days: Indices, length: int) -> _Window:
        past, kwh = history.window(points, last_days - YEAR, length)
        return _Window(kwh / unit, _kinds(history, points, past))

    kind = _kinds(history, points, days[:, None])
    before, around = window(last_read, use.kinds.shape[1]), window(days + 14, 29)
    usual = before.profile(kind, 7)
    departure = np.nan_to_num((around.values[:, 14] - usual) / np.maximum(_mean(usual), 1))
    departure *= around.kinds[:, [14]] == kind
    growth = np.nan_to_num(_quantile(use.daily - before.daily, 0.5))[:, None]
    season = around.profile(kind, np.inf) + growth - baseline
    return {
        "year_ago_hours": _smooth(departure),
        "year_ago": _mean(departure),
        "season": season.clip(-0.15, 0.15),
    }


def _national(history: History, days: Indices, demand: _Window, kind: Indices) -> dict[str, Curves]:
    """The national forecast against its own baseline, which brings in the weather and the bridge days.

    A country moves about a third as much as a customer, hence the factor.
    """
    departure = 3 * (history.demand_forecast[days] / demand.profile(kind, 7) - 1)
    last_day = 3 * _mean(demand.values[:, 0] / demand.profile(demand.kinds[:, :1], 7) - 1)
    return {
        "demand_hour": departure,
        "demand_day": _mean(departure),
        "demand_change": _mean(departure) - last_day,
    }


def _calendar(history: History, points: Indices, days: Indices) -> dict[str, Curves]:
    day_of_year = pd.DatetimeIndex(history.dates).day_of_year.to_numpy()[days]
    since_mid_december = (day_of_year + 15) % 365
    by_day = {
        "weekday": history.weekdays[days],
        "day_of_year": day_of_year,
        "holiday": history.holidays[points, days],
        "eve": history.holidays[points, days + 1],
        "day_after": history.holidays[points, days - 1],
        "christmas": np.where(since_mid_december < 25, since_mid_december, -1),
    }
    return {"hour": np.arange(24.0), **{name: values[:, None] for name, values in by_day.items()}}


def _quantile(values: Curves, level: float) -> Curves:
    """Along the days, skipping NaN; many times faster than `np.nanquantile`."""
    position = ((~np.isnan(values)).sum(axis=1, keepdims=True) * level).astype(np.int64)
    return np.take_along_axis(np.sort(values, axis=1), position, axis=1)[:, 0]


def _mean(values: Curves) -> Curves:
    return values.mean(axis=1, keepdims=True)


def _smooth(by_hour: Curves) -> Curves:
    return uniform_filter1d(by_hour, 3, axis=1, mode="nearest")
