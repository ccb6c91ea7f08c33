"""Where a model could not work as designed."""

import numpy as np

from vispera.consumption.forecasting.result import LoadForecast
from vispera.consumption.forecasting.rolling import PointDay
from vispera.consumption.models import MODELS
from vispera.consumption.weather.degrees import MIN_DAYS
from vispera.consumption.weather.stored import ELSEWHERE
from vispera.core.arrays import Flags, Floats
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.retailer.load.status import count_points, points_and_energy


def model_notices(forecast: LoadForecast) -> list[Notice]:
    return [
        *forecast.panel.view.damage_notices(),
        *MODELS.notices(),
        *forecast.shared.notices,
        *_missing_demand_forecast(forecast),
        *_missing_solar_forecast(forecast),
        *_weather_notices(forecast),
        *_replica_stand_ins(forecast),
    ]


def _missing_demand_forecast(forecast: LoadForecast) -> list[Notice]:
    missing = _days_without(forecast, "demand_forecast")
    models = [name for name, record in forecast.by_model.items() if record.model.reads_demand]
    when = _when(forecast, missing)
    text = f"There is no demand_forecast for {when}, so it is left out of {', '.join(models)}."
    return [Notice.warning("demand_forecast", text)] if missing.any() and models else []


def _missing_solar_forecast(forecast: LoadForecast) -> list[Notice]:
    missing = _days_without(forecast, "solar_forecast")
    text = (
        f"There is no solar_forecast for {_when(forecast, missing)}, so the roofs' surplus is that of their "
        "recent days, whatever the sky."
    )
    return [Notice.warning("solar_forecast", text)] if missing.any() and forecast.has_surplus else []


def _days_without(forecast: LoadForecast, series: str) -> Flags:
    """REE's forecast are not missed for a day beyond tomorrow, which never has them."""
    shared, start = forecast.shared, forecast.panel.day_number(forecast.first)
    values = shared.national[series][start : start + len(forecast.results.days)]
    return np.asarray(np.isnan(values).all(axis=1) & (shared.horizon.lead == 0))


def _weather_notices(forecast: LoadForecast) -> list[Notice]:
    if not any(record.model.reads_weather for record in forecast.by_model.values()):
        return []
    weather = forecast.shared.weather
    if weather.places.empty:
        text = "No weather is stored. With temperatures the forecast is better: see docs/weather.md."
        return [] if forecast.shared.notices else [Notice.info("weather", text)]
    rows = forecast.results.weather_row
    uses_weather = np.stack([day.status.active for day in forecast.results.days], axis=1)
    missing = uses_weather & ~weather.has_forecast(forecast.first, forecast.last)[rows]
    observed = uses_weather & weather.stands_in(forecast.first, forecast.last)[rows]
    unplaced = uses_weather.any(axis=1) & (rows == ELSEWHERE) & (len(weather.places) > 1)

    notices = []
    if missing.any():
        when, points = _when(forecast, missing.max(axis=0)), count_points(missing.max(axis=1))
        text = f"There is no weather forecast for {when}, so the forecast of {points} does without weather."
        notice = Notice.degraded if forecast.shared.horizon.is_live else Notice.warning
        notices.append(notice("weather", text))
    if observed.any():
        text = (
            f"The scores are optimistic: for {_when(forecast, observed.max(axis=0))} there is no weather "
            "forecast, and the observed temperatures stand in for it."
        )
        notices.append(Notice.warning("weather", text))
    at_last_fit = weather.as_of(forecast.by_model[forecast.model].fitted_on, rows)
    if not missing[uses_weather].all() and not at_last_fit.is_enough:
        text = (
            f"The weather is left out, as under {MIN_DAYS} days of it are stored from before the last fit: "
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


def _when(forecast: LoadForecast, marked: Flags) -> str:
    return str(forecast.first) if len(marked) == 1 else counted(int(marked.sum()), "day")


def _replica_stand_ins(forecast: LoadForecast) -> list[Notice]:
    notices = []
    days_by_point = np.sum([day.used_replica for day in forecast.results.days], axis=0)
    for (name, record), days in zip(forecast.by_model.items(), days_by_point.T, strict=True):
        if days.any():
            when = "" if len(forecast.results.days) == 1 else f" on up to {counted(days.max(), 'day')}"
            text = f"{name} needs {record.model.needs}: replica stands in for {count_points(days > 0)}{when}."
            notices.append(Notice.warning(name, text))
    return notices
