"""Warnings. They count supply points and never name one, as they go to MLflow too."""

from datetime import timedelta

import numpy as np

from vispera.consumption.forecasting.history import DAYS, RECENT_DAYS, Flags, History
from vispera.consumption.forecasting.result import Forecasts
from vispera.consumption.portfolio import Portfolio, Standing
from vispera.consumption.supply import NO_TARIFF
from vispera.core.wording import counted
from vispera.market.calendar import days_between

SHORT_HISTORY_DAYS = 14


def about_day(portfolio: Portfolio, history: History, standing: Standing) -> list[str]:
    """What is wrong with the readings and the register behind one day's forecast."""
    settings, today, supplied = portfolio.settings, portfolio.number(history.day), standing.supplied
    due = history.day - timedelta(days=history.lag_days)
    late = supplied & (standing.days_late > 0)
    delay, silence = _days(standing.days_late[late].max(initial=0)), _days(settings.silent_days)
    days_read = (history.latest_read == np.arange(DAYS)).sum(axis=1)
    recent = slice(-RECENT_DAYS, DAYS + 1 - history.lag_days)
    zeroed = (portfolio.kwh[:, today - DAYS : today][:, recent] == 0) & np.isnan(history.kwh[:, recent])
    faults = [
        (
            late,
            f"Readings stop short of {due} for {{}}, by up to {delay}.",
        ),
        (
            supplied & ~standing.idle & zeroed.any(axis=(1, 2)),
            "Recent zeros of {} are taken as missing readings.",
        ),
        (
            standing.idle,
            f"The forecast is 0 for {{}} that read only zeros for over {silence}, or from the start.",
        ),
        (
            standing.lapsed,
            f"The forecast leaves out {{}} whose readings stopped over {silence} before the "
            "others': list in the register any that is still supplied.",
        ),
        (supplied & (standing.days_late < 0), "With no readings for {}, the forecast follows similar ones."),
        (
            supplied & (days_read > 0) & (days_read < SHORT_HISTORY_DAYS),
            f"The forecast of {{}} rests on under {SHORT_HISTORY_DAYS} days of readings.",
        ),
        (
            supplied & (portfolio.supply.tariff[:, today] == NO_TARIFF),
            f"The bid assumes the losses of {settings.tariff} for {{}} with no tariff in the register.",
        ),
    ]
    return [text.format(_points(marked)) for marked, text in faults if marked.any()]


def about_models(forecasts: Forecasts) -> list[str]:
    """Where a model could not work as designed."""
    portfolio, days = forecasts.portfolio, days_between(forecasts.first, forecasts.last)
    national = portfolio.national["demand_forecast"][portfolio.number(days[0]) :][: len(days)]
    blind_days = int(np.isnan(national).all(axis=1).sum())
    readers = [name for name, rolled in forecasts.rolled.items() if rolled.model.reads_demand]
    warnings = []
    if blind_days and readers:
        when = days[0] if len(days) == 1 else _days(blind_days)
        warnings.append(f"There is no demand_forecast for {when}, so it is left out of {', '.join(readers)}.")
    for name, rolled in forecasts.rolled.items():
        if (copied := rolled.copied[:, -len(days) :]).any():
            when = "" if len(days) == 1 else f" on up to {_days(copied.sum(axis=1).max())}"
            points = _points(copied.sum(axis=1) > 0)
            warnings.append(f"{name} needs {rolled.model.needs}: replica stands in for {points}{when}.")
    return warnings


def _points(marked: Flags) -> str:
    return counted(int(marked.sum()), "supply point")


def _days(count: int) -> str:
    return counted(count, "day")
