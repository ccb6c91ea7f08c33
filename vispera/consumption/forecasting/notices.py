"""Where a model could not work as designed."""

import numpy as np

from vispera.consumption.forecasting.result import LoadForecasts
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.portfolio.notices import count_points


def model_notices(forecasts: LoadForecasts) -> list[Notice]:
    return [*_missing_demand_forecast(forecasts), *_replica_stand_ins(forecasts)]


def _missing_demand_forecast(forecasts: LoadForecasts) -> list[Notice]:
    days, start = forecasts.days, forecasts.portfolio.day_number(forecasts.first)
    demand_forecast = forecasts.inputs.national["demand_forecast"][start : start + len(days)]
    days_missing = int(np.isnan(demand_forecast).all(axis=1).sum())
    models = [name for name, rolling in forecasts.by_model.items() if rolling.model.reads_demand]
    if not days_missing or not models:
        return []
    when = days[0] if len(days) == 1 else counted(days_missing, "day")
    text = f"There is no demand_forecast for {when}, so it is left out of {', '.join(models)}."
    return [Notice.warning("demand_forecast", text)]


def _replica_stand_ins(forecasts: LoadForecasts) -> list[Notice]:
    days, notices = len(forecasts.days), []
    for name, rolling in forecasts.by_model.items():
        days_by_point = rolling.used_replica[:, -days:].sum(axis=1)
        if days_by_point.any():
            points = count_points(days_by_point > 0)
            when = "" if days == 1 else f" on up to {counted(days_by_point.max(), 'day')}"
            text = f"{name} needs {rolling.model.needs}: replica stands in for {points}{when}."
            notices.append(Notice.warning(name, text))
    return notices
