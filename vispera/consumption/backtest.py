"""Errors and imbalance costs of rolling day-ahead forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.consumption.forecasting import notices
from vispera.consumption.forecasting.result import Forecasts
from vispera.consumption.models import MODELS, models_named
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.parallel import Mapper, in_process
from vispera.core.wording import counted
from vispera.market.calendar import clock_hours, days_between, delivery_days
from vispera.store.meters import MeterStore

COSTS = ("extra_cost_eur", "extra_cost_eur_mwh", "least_cost_extra_eur", "least_cost_extra_eur_mwh")


@dataclass(frozen=True)
class Backtest:
    """`hourly` has, for each model, the portfolio's scored hours.

    In each of them `forecast` and `actual` cover the same supply points, those that have a reading.
    `point_errors` is the one table that names supply points: each model's error in % of the point's use.
    """

    forecasts: Forecasts
    hourly: dict[str, pd.DataFrame]
    point_errors: pd.DataFrame
    notices: list[Notice]

    def scores(self) -> pd.DataFrame:
        """A row of `measures` for each model."""
        return pd.DataFrame({model: measures(hours) for model, hours in self.hourly.items()}).T

    @cached_property
    def monthly(self) -> dict[str, pd.DataFrame]:
        """For each model, a row of `measures` a month."""
        return {
            model: hours.groupby(delivery_days(hours.index).astype("datetime64[M]").astype(str)).apply(
                measures
            )
            for model, hours in self.hourly.items()
        }

    def by_clock_hour(self, model: str) -> pd.Series:
        """The mean absolute error in kWh, for hours 0 to 23."""
        hours = self.hourly[model]
        errors = (hours["forecast"] - hours["actual"]).abs()
        return errors.groupby(clock_hours(hours.index)).mean().reindex(range(24))

    @property
    def priced(self) -> bool:
        return any(hours["extra_eur"].notna().any() for hours in self.hourly.values())


def measures(hours: pd.DataFrame) -> pd.Series:
    """Errors in kWh and in % of use, and the `COSTS` of the forecast and of the least-cost quantile."""
    error, used = hours["forecast"] - hours["actual"], hours["actual"].sum() or np.nan
    priced_mwh = hours["actual"][hours["extra_eur"].notna()].sum() / 1000 or np.nan
    extra, least = hours["extra_eur"].sum(min_count=1), hours["least_cost_extra_eur"].sum(min_count=1)
    banded = hours.dropna(subset="low")
    figures = {
        "mae_kwh": error.abs().mean(),
        "mae_pct": 100 * error.abs().sum() / used,
        "bias_pct": 100 * error.sum() / used,
        "point_mae_pct": 100 * hours["point_error"].sum() / used,
        "band_80_pct": 100 * banded["actual"].between(banded["low"], banded["high"]).mean(),
    }
    return pd.Series(
        figures | dict(zip(COSTS, (extra, extra / priced_mwh, least, least / priced_mwh), strict=True))
    )


def backtest(
    home: Home,
    settings: ConsumptionSettings,
    first: date,
    last: date,
    models: Sequence[str] = (),
    mapper: Mapper = in_process,
) -> Backtest:
    """Forecast each day as of its eve, by the given models or by all, and score against the readings."""
    chosen = models_named(models or [settings.model, *MODELS])
    forecasts = Forecasts.make(home, settings, chosen, *_metered_range(home, settings, first, last), mapper)
    metered = forecasts.metered()
    hourly, point_errors = {}, {}
    for model in forecasts.rolled:
        forecast = forecasts.by_point(model).dropna(how="all")
        actual = metered.loc[forecast.index].dropna(how="all")
        if actual.empty:
            raise NotEnoughData(
                f"No day from {first} to {last} has both readings and earlier ones to forecast it from: "
                "see `vispera status` for the days that are stored, and check the register's dates."
            )
        error = forecast.loc[actual.index].fillna(0) - actual
        hourly[model] = _scored_hours(forecasts, model, actual.sum(axis=1), error)
        point_errors[model] = 100 * error.abs().sum() / actual.sum().where(actual.sum() > 0)
    unread = int((forecast.notna() & metered.loc[forecast.index].isna()).to_numpy().sum())
    warnings = _about_scores(hourly[model], len(days_between(first, last)), unread)
    by_point = pd.DataFrame({"kwh": actual.sum(min_count=1)} | point_errors).dropna(subset="kwh")
    by_point = by_point.sort_values("kwh", ascending=False, kind="stable")
    return Backtest(
        forecasts,
        hourly,
        by_point,
        [
            Notice.warning("consumption", text)
            for text in warnings + _about_zeros(forecasts) + notices.about_models(forecasts)
        ],
    )


def _metered_range(home: Home, settings: ConsumptionSettings, first: date, last: date) -> tuple[date, date]:
    """The part of the range that the stored readings allow."""
    stored = MeterStore(home).require_summary()
    oldest, newest = delivery_days(stored["first"]).min().item(), delivery_days(stored["last"]).max().item()
    start, end = max(first, oldest + timedelta(days=settings.lag_days)), min(last, newest)
    if start > end:
        raise NotEnoughData(
            f"The meter curves run from {oldest} to {newest}: choose days within them, from "
            f"{settings.lag_days} days after their start."
        )
    return start, end


def _scored_hours(forecasts: Forecasts, model: str, actual: pd.Series, error: pd.DataFrame) -> pd.DataFrame:
    forecast, factors = actual + error.sum(axis=1), forecasts.factors(model).loc[actual.index]
    extra_cost = forecasts.settlement.extra_cost
    return pd.DataFrame(
        {
            "forecast": forecast,
            "actual": actual,
            "low": forecast * factors["q10"],
            "high": forecast * factors["q90"],
            "point_error": error.abs().sum(axis=1),
            "extra_eur": extra_cost(forecast, actual),
            "least_cost_extra_eur": extra_cost(forecast * factors["least_cost"].fillna(1), actual),
        }
    )


def _about_scores(hours: pd.DataFrame, days_asked: int, unread: int) -> list[str]:
    warnings = []
    if (days := len(np.unique(delivery_days(hours.index)))) < days_asked:
        warnings.append(f"Only {days:,} of the {days_asked:,} days have both a forecast and readings.")
    if unread:
        missing = counted(unread, "missing hourly reading")
        warnings.append(f"The scores leave out {missing}, and the forecasts that go with them.")
    if (priced := int(hours["extra_eur"].count())) == 0:
        warnings.append(
            "There is no imbalance cost: it needs price_es, imbalance_price_up and imbalance_price_down."
        )
    elif priced < len(hours):
        warnings.append(f"The imbalance cost covers the {priced:,} of {len(hours):,} hours that have prices.")
    return warnings


def _about_zeros(forecasts: Forecasts) -> list[str]:
    portfolio, days = forecasts.portfolio, (forecasts.last - forecasts.first).days + 1
    start = portfolio.number(forecasts.first)
    false = (portfolio.kwh[:, start : start + days] == 0) & np.isnan(portfolio.believed(start, days, days))
    readings = counted(int(false.sum()), "hourly reading")
    return [f"The scores take as they stand {readings} of zero that may be false."] if false.any() else []
