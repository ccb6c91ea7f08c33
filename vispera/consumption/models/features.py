"""What `gbm` knows about a supply point's day, in units of the point's own size.

The baseline is the point's recent profile for that kind of day. Clues are departures from it, so zero is
neutral and stands for what is unknown; context describes the point and the calendar.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from vispera.consumption.history import SATURDAY, Curves, History, Indices

YEAR = 364  # days, to keep the weekday
WORKING_DAY, SATURDAY_OFF, REST_DAY = KINDS = range(3)
_KINSHIP = np.array([[1, 1e-6, 1e-6], [1e-6, 1, 1e-4], [1e-6, 1e-4, 1]])  # matters only in short histories


@dataclass(frozen=True)
class Features:
    """For n point-days. `scale`, in kWh, has shape (n, 1); `baseline` and each feature broadcast to (n, 24)."""

    scale: Curves
    baseline: Curves
    clues: dict[str, Curves]
    context: dict[str, Curves]

    @property
    def names(self) -> list[str]:
        return [*self.clues, *self.context]

    def matrix(self) -> Curves:
        """Shape (n * 24, features), the clues first."""
        columns = [*(clue.clip(-3, 3) for clue in self.clues.values()), *self.context.values()]
        cube = np.stack(np.broadcast_arrays(*columns), axis=2, dtype=np.float32)
        return np.nan_to_num(cube.reshape(-1, len(columns)), copy=False)


class _Window:
    """Days of values with gaps, latest first, shape (n, days, 24)."""

    def __init__(self, values: Curves) -> None:
        gaps = np.isnan(values)
        self.values = np.where(gaps, 0, values).astype(np.float32, copy=False)
        self.known = (~gaps).astype(np.float32)

    def profile(self, weights: Curves, half_life: float) -> Curves:
        """The mean by hour, shape (n, 24), under `weights` (n, days) that halve every `half_life` days."""
        fading = (weights * 0.5 ** (np.arange(weights.shape[1]) / half_life)).astype(np.float32)[:, None]
        return ((fading @ self.values) / (fading @ self.known))[:, 0]

    def surprises(self, kinds: Indices) -> Curves:
        """Each day less the profile of its kind, 0 in gaps."""
        profiles = np.stack([self.profile(_KINSHIP[kind, kinds], 7) for kind in KINDS], axis=1)
        return (self.values - np.nan_to_num(profiles)[np.arange(len(kinds))[:, None], kinds]) * self.known


@np.errstate(invalid="ignore", divide="ignore")
def describe(history: History, points: Indices, days: Indices, last_read: Indices) -> Features:
    """Features of `days`, from each point's readings up to `last_read`. All three have shape (n,)."""
    all_kinds = np.where(history.rest_days, REST_DAY, history.weekdays == SATURDAY)
    past, kwh = history.window(points, last_read)
    kind, kinds = all_kinds[points, days][:, None], all_kinds[points[:, None], past]
    alike = _KINSHIP[kind, kinds]
    same_weekday = (history.weekdays[past] == history.weekdays[days, None]) | (kind == REST_DAY)

    use = _Window(kwh)
    scale = np.sqrt((use.values**2).sum(axis=(1, 2)) / use.known.sum(axis=(1, 2)))[:, None]
    use.values /= np.where(scale > 0, scale, 1)[:, None]
    baseline = use.profile(alike, 7)
    surprises = use.surprises(kinds)
    age = (days - last_read)[:, None]
    persistence = _persistence(surprises)
    news = {name: clue * 0.93**age for name, clue in _latest_news(surprises).items()}
    clues = {
        "last_alike_day": use.profile(alike, 0.5) - baseline,
        "last_alike_days": use.profile(alike, 2) - baseline,
        "last_month": use.profile(alike, 28) - baseline,
        "last_same_weekday": use.profile(alike * (same_weekday + 1e-3), 2) - baseline,
        "same_weekdays": use.profile(alike * (same_weekday + 1e-3), 21) - baseline,
        "neighbouring_hours": _smooth(baseline) - baseline,
        **news,
        "lasting_day": news["last_day"] * persistence,
        "lasting_evening": news["last_evening"] * persistence,
        "last_day_in_proportion": news["last_day"] * (baseline - 1),
        **_year_ago(history, all_kinds, points, days, last_read, scale),
        **_national(history, days, past, kinds, alike),
    }
    clues["lasting_level"] = clues["last_alike_days"] * persistence
    context = {
        "baseline": baseline,
        "above_night": baseline - np.fmin.reduce(baseline, axis=1, keepdims=True),
        "above_rest_day": baseline - use.profile(_KINSHIP[REST_DAY, kinds], 7),
        "noise": _Window(np.abs(surprises)).profile(alike, 14),
        "age": age,
        "kind": kind,
        "last_kind": kinds[:, :1],
        **_calendar(history, points, days),
    }
    return Features(scale, baseline, clues, context)


def _latest_news(surprises: Curves) -> dict[str, Curves]:
    last, week = surprises[:, 0], surprises[:, :7].mean(axis=1)
    return {
        "last_day_hour": last,
        "last_day_hours": _smooth(last),
        "last_day": _mean(last),
        "last_afternoon": _mean(last[:, 12:20]),
        "last_evening": _mean(last[:, -3:]),
        "last_reading": last[:, -1:],
        "day_before_hours": _smooth(surprises[:, 1]),
        "day_before": _mean(surprises[:, 1]),
        "last_week_hour": week,
        "last_week": _mean(week),
    }


def _persistence(surprises: Curves) -> Curves:
    """How much of a day's surprise was still there two days later."""
    daily = surprises.mean(axis=2)
    daily -= _mean(daily)
    return _mean(daily[:, 2:] * daily[:, :-2]) / _mean(daily**2)


def _year_ago(
    history: History, all_kinds: Indices, points: Indices, days: Indices, last_read: Indices, scale: Curves
) -> dict[str, Curves]:
    """How the same day of last year departed from its own baseline: closures, terms and seasons."""
    then = (days - YEAR).clip(0)
    past, kwh = history.window(points, last_read - YEAR, 28)
    kind = all_kinds[points, days][:, None]
    baseline = _Window(kwh).profile(_KINSHIP[kind, all_kinds[points[:, None], past]], 7)
    departure = (history.kwh[points, then] - baseline) / np.maximum(_mean(baseline), scale)
    departure = np.nan_to_num(departure) * (all_kinds[points, then][:, None] == kind)
    return {"year_ago_hours": _smooth(departure), "year_ago": _mean(departure)}


def _national(
    history: History, days: Indices, past: Indices, kinds: Indices, alike: Curves
) -> dict[str, Curves]:
    """The national forecast against its own baseline, which brings in the weather and the bridge days."""
    demand = _Window(history.demand_forecast.astype(np.float32)[past])
    usual = demand.profile(alike, 7)
    departure = history.demand_forecast[days] / usual - 1
    last_day = _mean(
        history.demand_forecast[past[:, 0]] / demand.profile(_KINSHIP[kinds[:, :1], kinds], 7) - 1
    )
    change = _mean(departure) - last_day
    return {"demand_hour": 3 * departure, "demand_day": 3 * _mean(departure), "demand_change": 3 * change}


def _calendar(history: History, points: Indices, days: Indices) -> dict[str, Curves]:
    since_mid_december = (pd.DatetimeIndex(history.dates).day_of_year.to_numpy() + 15) % 365
    by_day = {
        "weekday": history.weekdays[days],
        "holiday": history.holidays[points, days],
        "eve": history.holidays[points, days + 1],
        "day_after": history.holidays[points, days - 1],
        "christmas": np.where(since_mid_december < 25, since_mid_december, -1)[days],
    }
    return {"hour": np.arange(24.0), **{name: values[:, None] for name, values in by_day.items()}}


def _mean(values: Curves) -> Curves:
    return values.mean(axis=1, keepdims=True)


def _smooth(by_hour: Curves) -> Curves:
    return uniform_filter1d(by_hour, 3, axis=1, mode="nearest")
