"""The forecast of one delivery day's consumption, and of the days after it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.delays import DelayLog
from vispera.consumption.forecasting.engine import forecast_portfolio, no_recent_readings
from vispera.consumption.forecasting.inputs import Horizon
from vispera.consumption.forecasting.notices import model_notices, unread_notices
from vispera.consumption.forecasting.result import LoadForecasts
from vispera.consumption.forecasting.rolling import PointDay
from vispera.consumption.models import MAX_DAYS, models_named
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.arrays import Integers
from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.parallel import Mapper, in_process
from vispera.evaluation.errors import mae_pct
from vispera.portfolio.notices import status_notices
from vispera.portfolio.roster import MAX_STALE_DAYS
from vispera.portfolio.status import SupplyStatus


@dataclass(frozen=True)
class DayForecast:
    """`model` is the first that was asked for, and the one that a bid is made from.

    `totals` has each model's hourly `forecast` and quantiles, in kWh, with no surplus taken off. `points` has
    each supply point's `kwh`, `surplus_kwh`, `like_day_kwh` as last read and a `note`: it is personal data.
    """

    day: date
    model: str
    forecasts: LoadForecasts
    totals: dict[str, pd.DataFrame]
    status: SupplyStatus
    points: pd.DataFrame
    notices: list[Notice]

    @property
    def lead(self) -> int:
        """How many days `day` lies beyond the first that was asked for."""
        return self.forecasts.shared.horizon.lead

    @property
    def issued_for(self) -> date:
        """The day at whose gate closure the forecast was made."""
        return self.day - timedelta(days=self.lead)

    @property
    def points_supplied(self) -> int:
        return int(self.points["kwh"].count())

    @property
    def by_point(self) -> pd.DataFrame:
        """kWh by hour and supply point, NaN where it is not supplied."""
        return self.forecasts.by_point(self.model)

    @property
    def surplus_by_point(self) -> pd.DataFrame:
        """kWh fed into the grid by hour, for the points that have fed any."""
        return self.forecasts.surplus_by_point().dropna(axis=1)

    @property
    def surplus(self) -> pd.Series:
        """kWh fed into the grid by hour."""
        return self.surplus_by_point.sum(axis=1).astype(float)

    @property
    def tariffs(self) -> Integers:
        """Each point's index in `TARIFFS`, or `NO_TARIFF`."""
        return self.forecasts.results.tariff

    @property
    def shares(self) -> dict[str, float]:
        """Of the energy: `metered` rests on timely curves, `filled` on late ones, `profiled` on none."""
        kwh, days_late = self.by_point.sum().to_numpy(), self.status.days_late
        bases = {"metered": days_late == 0, "filled": days_late > 0, "profiled": self.status.never_read}
        return {name: float(kwh[points].sum() / (kwh.sum() or 1)) for name, points in bases.items()}

    def kwh(self, model: str | None = None) -> float:
        return self.totals[model or self.model]["forecast"].sum()

    def factor_at(self, level: float | None) -> pd.Series:
        """By hour, what turns the total into that quantile; NaN if it is unknown."""
        return self.forecasts.factor_at(self.model, [level])

    def recent(self, model: str | None = None) -> pd.DataFrame:
        """`forecast` and `actual` kWh of the last known weeks, by Madrid clock time."""
        return self.forecasts.by_model[model or self.model].recent[0].table()

    def recent_error_pct(self, model: str | None = None) -> float:
        recent = self.recent(model)
        return mae_pct(recent["actual"], recent["forecast"])


def forecast_day(
    home: Home,
    settings: ConsumptionSettings,
    day: date,
    models: Sequence[str] = (),
    mapper: Mapper = in_process,
    lead: int = 0,
) -> DayForecast:
    """The forecast of `day` as of noon `lead` days before its eve, by `models` or that of the settings."""
    chosen, horizon = models_named(models or [settings.model]), Horizon.live(day, lead)
    delays = DelayLog(home).before(horizon.morning(day), settings.lag_days)
    forecasts = forecast_portfolio(home, settings, chosen, horizon, delays, mapper)
    model, [its_day] = chosen[0].name, forecasts.results.days
    status, last_due_day = its_day.status, horizon.morning(day) - timedelta(days=settings.lag_days)
    _require_supplied(day, last_due_day, status)
    points = _points_table(forecasts, its_day, model)
    kwh = points["kwh"].to_numpy()
    notices = [
        *forecasts.roster.notices,
        *(status_notices(status, kwh, settings) if lead == 0 else []),  # later days rest on the same readings
        *unread_notices(its_day, kwh),
        *model_notices(forecasts),
    ]
    return DayForecast(
        day,
        model,
        forecasts,
        totals={name: _total_with_quantiles(forecasts, name) for name in forecasts.by_model},
        status=status,
        points=points[status.supplied | status.lapsed].sort_values("kwh", ascending=False, kind="stable"),
        notices=notices,
    )


def forecast_days(
    home: Home,
    settings: ConsumptionSettings,
    day: date,
    days: int,
    models: Sequence[str] = (),
    mapper: Mapper = in_process,
) -> list[DayForecast]:
    """`days` days from `day`, all as of noon on its eve. Each has a fit and a band for its own distance."""
    if not 1 <= days <= MAX_DAYS:
        raise VisperaError(f"A consumption forecast covers 1 to {MAX_DAYS} days, not {days}.")
    return [
        forecast_day(home, settings, day + timedelta(days=lead), models, mapper, lead) for lead in range(days)
    ]


def note_delays(forecast: DayForecast) -> None:
    """Keep how late the curves were on the forecast's morning, for later fits, bands and backtests."""
    roster = forecast.forecasts.roster
    days_late = pd.Series(forecast.forecasts.results.days_late, roster.points)
    DelayLog(roster.home).note(forecast.issued_for, roster.settings.lag_days, days_late)


def _require_supplied(day: date, last_due_day: date, status: SupplyStatus) -> None:
    """Raise `NotEnoughData`, with the likely cause, if no point is supplied."""
    if status.supplied.any():
        return
    lately_read = ~status.never_read & (status.days_late < MAX_STALE_DAYS)
    if lately_read.any():
        raise NotEnoughData(
            f"No supply point is supplied on {day}: check first_day and last_day in the register."
        )
    raise no_recent_readings(day, last_due_day)


def _total_with_quantiles(forecasts: LoadForecasts, model: str) -> pd.DataFrame:
    total = forecasts.by_point(model).sum(axis=1)
    quantiles = forecasts.quantile_factors(model).mul(total, axis=0)
    return pd.concat([total.rename("forecast"), quantiles], axis=1)


def _points_table(forecasts: LoadForecasts, day: PointDay, model: str) -> pd.DataFrame:
    status = day.status
    late = np.char.add("days late: ", status.days_late.astype(str))
    note = np.select(
        [status.lapsed, status.idle, status.never_read, status.days_late > 0],
        ["left out: no readings of late", "reads zero", "no readings: estimated", late],
        default="",
    )
    return pd.DataFrame(
        {
            "kwh": forecasts.by_point(model).sum(min_count=1),
            "surplus_kwh": forecasts.surplus_by_point().sum(),
            "like_day_kwh": day.like_day_kwh.astype(float),
            "note": note,
        }
    )
