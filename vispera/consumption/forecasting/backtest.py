"""The errors of rolling day-ahead forecasts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.delays import DelayLog, Delays
from vispera.consumption.forecasting.engine import forecast_load
from vispera.consumption.forecasting.inputs import ForecastDays
from vispera.consumption.forecasting.notices import model_notices
from vispera.consumption.forecasting.result import LoadForecast
from vispera.consumption.models import MODELS
from vispera.consumption.models.choosing import ModelChoice, chosen_models
from vispera.core.errors import NotEnoughData
from vispera.core.notices import Notice
from vispera.core.parallel import Mapper, in_process
from vispera.core.wording import counted
from vispera.evaluation.errors import bias_pct, coverage, mae, mae_pct, pct_of_total
from vispera.evaluation.quantiles import BANDS
from vispera.market.calendar import clock_hours, days_between, delivery_days
from vispera.retailer.load.status import false_readings_text
from vispera.retailer.snapshot import Snapshot

NO_CURVES = "There are no meter curves: load some with `vispera import`."
BAND_LEVEL = 0.8
NOTABLE_LATE_SHARE = 0.05  # of the curves of past mornings

Measure = Callable[[pd.DataFrame], pd.Series]
"""Named figures from a table of hours."""


@dataclass(frozen=True)
class LoadBacktest:
    """`hourly` has each model's scored hours: `forecast`, `actual`, `low`, `high` and `point_error`, in kWh.

    In each hour, `forecast` and `actual` cover the same supply points: those that have a reading.
    `point_errors` names supply points: it has each one's `kwh`, and each model's error in % of that.
    """

    forecasts: LoadForecast
    hourly: dict[str, pd.DataFrame]
    point_errors: pd.DataFrame
    notices: list[Notice]

    def scores(self) -> pd.DataFrame:
        """A row of errors for each model."""
        return measure_by_model(self.hourly, _errors)

    @cached_property
    def monthly(self) -> dict[str, pd.DataFrame]:
        """For each model, a row of errors a month."""
        return measure_by_month(self.hourly, _errors)

    @cached_property
    def surplus(self) -> pd.DataFrame:
        """The roofs' `forecast` and `actual` kWh, of the hours and points with a reading of it."""
        actual = self.forecasts.metered(surplus=True).dropna(how="all", axis=1).dropna(how="all")
        forecast = self.forecasts.surplus_by_point.reindex_like(actual).where(actual.notna())
        return pd.DataFrame({"forecast": forecast.sum(axis=1), "actual": actual.sum(axis=1)})

    def by_clock_hour(self, model: str) -> pd.Series:
        """The mean absolute error in kWh, for hours 0 to 23."""
        hours = self.hourly[model]
        errors = (hours["forecast"] - hours["actual"]).abs()
        return errors.groupby(clock_hours(hours.index)).mean().reindex(range(24))


def backtest_load(
    snapshot: Snapshot,
    first: date,
    last: date,
    models: Sequence[ModelChoice] = (),
    mapper: Mapper = in_process,
    *,
    replay_delays: bool = False,
) -> LoadBacktest:
    """Forecast each day as of its eve, by the given models or by all, and score against the readings.

    With `replay_delays`, each point's readings are held back as they were on this home's own mornings.
    """
    settings = snapshot.settings
    chosen = chosen_models(models or [settings.model, *MODELS.usable], settings)
    start, end = _metered_range(snapshot, first, last)
    seen_delays = DelayLog(snapshot.home).to_replay(start, end, settings.lag_days)
    if replay_delays and seen_delays.days_late.empty:
        raise NotEnoughData(
            "There are no delays to replay: each morning's forecast notes how late the curves are, and this "
            "home has had none yet. Meanwhile, set lag_days to their usual delay."
        )
    delays = seen_delays if replay_delays else Delays.none()
    forecasts = forecast_load(snapshot, chosen, ForecastDays(start, end), delays, mapper)

    # Every model forecasts the same hours of the same points, so the first tells what can be scored.
    supplied = forecasts.by_point().dropna(how="all").notna()
    metered = forecasts.metered().loc[supplied.index]
    actual = metered.dropna(how="all")
    if actual.empty:
        raise NotEnoughData(
            f"No day from {first} to {last} has both readings and earlier ones to forecast it from: "
            "see `vispera status` for the days that are stored, and check the register's dates."
        )

    used_kwh = actual.sum(min_count=1)
    hourly, point_errors = {}, {"kwh": used_kwh}
    for model in forecasts.by_model:
        error = forecasts.by_point(model).loc[actual.index].fillna(0) - actual
        hourly[model] = _scored_hours(forecasts, model, actual.sum(axis=1), error)
        point_errors[model] = 100 * error.abs().sum() / used_kwh.where(used_kwh > 0)
    by_point = pd.DataFrame(point_errors).dropna(subset="kwh")

    notices = [
        *_unscored_days(actual.index, days_asked=len(days_between(first, last))),
        *_missing_readings(supplied, metered),
        *_false_readings(forecasts),
        *_delay_notices(seen_delays, replayed=replay_delays),
        *forecasts.panel.notices,
        *model_notices(forecasts),
    ]
    largest_first = by_point.sort_values("kwh", ascending=False, kind="stable")
    return LoadBacktest(forecasts, hourly, largest_first, notices)


def measure_by_model(hourly: Mapping[str, pd.DataFrame], measure: Measure) -> pd.DataFrame:
    return pd.DataFrame({model: measure(hours) for model, hours in hourly.items()}).T


def measure_by_month(hourly: Mapping[str, pd.DataFrame], measure: Measure) -> dict[str, pd.DataFrame]:
    """For each model, a row for each month, labelled `2025-01`."""
    tables = {}
    for model, hours in hourly.items():
        months = delivery_days(hours.index).astype("datetime64[M]").astype(str)
        tables[model] = hours.groupby(months).apply(measure)
    return tables


def _errors(hours: pd.DataFrame) -> pd.Series:
    actual, forecast = hours["actual"], hours["forecast"]
    return pd.Series(
        {
            "mae_kwh": mae(actual, forecast),
            "mae_pct": mae_pct(actual, forecast),
            "bias_pct": bias_pct(actual, forecast),
            "point_mae_pct": pct_of_total(hours["point_error"], actual),
            "band_80_pct": 100 * coverage(actual, hours["low"], hours["high"]),
        }
    )


def _metered_range(snapshot: Snapshot, first: date, last: date) -> tuple[date, date]:
    """The part of the range that the stored readings allow."""
    settings, spans = snapshot.settings, snapshot.view.meters().spans()
    if spans.empty:
        raise NotEnoughData(NO_CURVES)
    oldest, newest = spans["first"].min(), spans["last"].max()
    start, end = max(first, oldest + timedelta(days=settings.lag_days)), min(last, newest)
    if start > end:
        raise NotEnoughData(
            f"The meter curves run from {oldest} to {newest}: choose days within them, from "
            f"{settings.lag_days} days after their start."
        )
    return start, end


def _scored_hours(
    forecasts: LoadForecast, model: str, actual: pd.Series, error: pd.DataFrame
) -> pd.DataFrame:
    """`actual` is the portfolio's total. `error` is by hour and supply point, NaN without a reading."""
    forecast = actual + error.sum(axis=1)
    factors = forecasts.quantile_factors(model).loc[actual.index]
    low, high = BANDS[BAND_LEVEL]
    return pd.DataFrame(
        {
            "forecast": forecast,
            "actual": actual,
            "low": forecast * factors[low],
            "high": forecast * factors[high],
            "point_error": error.abs().sum(axis=1),
        }
    )


def _unscored_days(scored_hours: pd.DatetimeIndex, days_asked: int) -> list[Notice]:
    days_scored = len(np.unique(delivery_days(scored_hours)))
    text = f"Only {days_scored:,} of the {days_asked:,} days have both a forecast and readings."
    return [Notice.warning("readings", text)] if days_scored < days_asked else []


def _missing_readings(supplied: pd.DataFrame, metered: pd.DataFrame) -> list[Notice]:
    missing = int((supplied & metered.isna()).to_numpy().sum())
    readings = counted(missing, "missing hourly reading")
    text = f"The scores leave out {readings}, and the forecasts that go with them."
    return [Notice.warning("readings", text)] if missing else []


def _delay_notices(seen: Delays, *, replayed: bool) -> list[Notice]:
    mornings = counted(seen.days_late.shape[1], "morning")
    if replayed:
        return [Notice.info("readings", f"Readings are held back as they were on {mornings} of this home.")]
    text = (
        f"The scores are optimistic: they take every curve to be on time, and on {mornings} of this home "
        f"{seen.late_share:.0%} were late. Add --replay-delays."
    )
    return [Notice.warning("readings", text)] if seen.late_share >= NOTABLE_LATE_SHARE else []


def _false_readings(forecasts: LoadForecast) -> list[Notice]:
    runs = forecasts.results.false_readings
    text = f"The scores take as they stand readings that may be false, of {false_readings_text(runs)}."
    return [Notice.warning("readings", text)] if len(runs) else []
