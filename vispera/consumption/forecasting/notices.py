"""Where a model could not work as designed."""

import numpy as np

from vispera.consumption.forecasting.result import LoadForecasts
from vispera.consumption.forecasting.rolling import PointDay
from vispera.consumption.weather.degrees import MIN_DAYS
from vispera.consumption.weather.stored import ELSEWHERE
from vispera.core.arrays import Flags, Floats
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.portfolio.notices import count_points, points_and_energy


def model_notices(forecasts: LoadForecasts) -> list[Notice]:
    return [
        *forecasts.shared.notices,
        *_missing_demand_forecast(forecasts),
        *_missing_solar_forecast(forecasts),
        *_weather_notices(forecasts),
        *_replica_stand_ins(forecasts),
    ]


def _missing_demand_forecast(forecasts: LoadForecasts) -> list[Notice]:
    missing = _days_without(forecasts, "demand_forecast")
    models = [name for name, record in forecasts.by_model.items() if record.model.reads_demand]
    when = _when(forecasts, missing)
    text = f"There is no demand_forecast for {when}, so it is left out of {', '.join(models)}."
    return [Notice.warning("demand_forecast", text)] if missing.any() and models else []


def _missing_solar_forecast(forecasts: LoadForecasts) -> list[Notice]:
    missing = _days_without(forecasts, "solar_forecast")
    text = (
        f"There is no solar_forecast for {_when(forecasts, missing)}, so the roofs' surplus is that of their "
        "recent days, whatever the sky."
    )
    return [Notice.warning("solar_forecast", text)] if missing.any() and forecasts.has_surplus else []


def _days_without(forecasts: LoadForecasts, series: str) -> Flags:
    """REE's forecasts are not missed for a day beyond tomorrow, which never has them."""
    shared, start = forecasts.shared, forecasts.roster.day_number(forecasts.first)
    values = shared.national[series][start : start + len(forecasts.days)]
    return np.asarray(np.isnan(values).all(axis=1) & (shared.horizon.lead == 0))


def _weather_notices(forecasts: LoadForecasts) -> list[Notice]:
    if not any(record.model.reads_weather for record in forecasts.by_model.values()):
        return []
    weather = forecasts.shared.weather
    if weather.places.empty:
        text = "No weather is stored. With temperatures the forecast is better: see docs/weather.md."
        return [] if forecasts.shared.notices else [Notice.info("weather", text)]
    rows = forecasts.results.weather_row
    uses_weather = np.stack([day.status.active for day in forecasts.results.days], axis=1)
    missing = uses_weather & ~weather.has_forecast(forecasts.first, forecasts.last)[rows]
    observed = uses_weather & weather.stands_in(forecasts.first, forecasts.last)[rows]
    unplaced = uses_weather.any(axis=1) & (rows == ELSEWHERE) & (len(weather.places) > 1)

    notices = []
    if missing.any():
        when, points = _when(forecasts, missing.max(axis=0)), count_points(missing.max(axis=1))
        text = f"There is no weather forecast for {when}, so the forecast of {points} does without weather."
        notice = Notice.degraded if forecasts.shared.horizon.is_live else Notice.warning
        notices.append(notice("weather", text))
    if observed.any():
        text = (
            f"The scores are optimistic: for {_when(forecasts, observed.max(axis=0))} there is no weather "
            "forecast, and the observed temperatures stand in for it."
        )
        notices.append(Notice.warning("weather", text))
    at_last_fit = weather.as_of(forecasts.last.replace(day=1), rows)
    if not missing[uses_weather].all() and not at_last_fit.is_enough:
        text = (
            f"The weather is left out, as under {MIN_DAYS} days of it are stored from before this month: "
            "load a year or two of observations."
        )
        notices.append(Notice.warning("weather", text))
    if unplaced.any():
        text = (
            f"The mean weather of all places serves {count_points(unplaced)}: give each a place in the "
            "register, and load that place's weather."
        )
        notices.append(Notice.warning("weather", text))
    return notices


def unread_notices(day: PointDay, kwh: Floats) -> list[Notice]:
    """What the customers without a curve lack. `kwh` is each point's energy."""
    faults = [
        (
            day.without_profile,
            f"REE's profile is not stored for {points_and_energy(day.without_profile, kwh)} with no "
            "readings, so the forecast follows similar ones, or is flat without any: import the profiles.",
        ),
        (
            day.without_energy,
            f"With no readings and no annual_kwh for {points_and_energy(day.without_energy, kwh)}, the "
            "forecast follows similar ones: give the year's energy in the register.",
        ),
    ]
    return [Notice.warning("readings", text) for points, text in faults if points.any()]


def _when(forecasts: LoadForecasts, marked: Flags) -> str:
    return str(forecasts.first) if len(marked) == 1 else counted(int(marked.sum()), "day")


def _replica_stand_ins(forecasts: LoadForecasts) -> list[Notice]:
    notices = []
    days_by_point = np.sum([day.used_replica for day in forecasts.results.days], axis=0)
    for (name, record), days in zip(forecasts.by_model.items(), days_by_point.T, strict=True):
        if days.any():
            when = "" if len(forecasts.days) == 1 else f" on up to {counted(days.max(), 'day')}"
            text = f"{name} needs {record.model.needs}: replica stands in for {count_points(days > 0)}{when}."
            notices.append(Notice.warning(name, text))
    return notices
