"""What a price forecast says about the data and the members that it had to do without."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import timedelta

import numpy as np

from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.prices.forecasting.assembly import Combination, NoForecast
from vispera.prices.forecasting.plan import ForecastPlan
from vispera.prices.forecasting.replay import ForecastPath
from vispera.prices.inputs.history import FORECASTS, for_later_days
from vispera.prices.inputs.panel import Panel
from vispera.prices.models.base import PriceModel

RECENT_DAYS = 1500  # the longest default training window: filled hours are counted over it
USUAL_INPUT_DAYS = 7  # an input that was there on one of these days is missed today
TOKEN_WORTH = (  # measured by benchmarks/price_accuracy.py
    "REE's wind, solar and demand forecasts would cut the error by about 40%: in 2025 it was 14.3 EUR/MWh "
    "without a token, and 8.7 with every input. Ask for a free token at esios.ree.es/es/token, and set "
    "ESIOS_TOKEN."
)
NOT_OUT_YET = (
    "REE's forecasts for the day are not in. They come by about 11:00 on its eve: run again then, or use "
    "daily --wait."
)


def about_origin(panel: Panel, plan: ForecastPlan, combination: Combination) -> list[Notice]:
    """The notices of the forecast from one origin."""
    notices = list(combination.notices)
    for path in combination.paths.values():
        notices += path.notices
    notices += _about_absent_inputs(panel, plan, combination.paths)
    if plan.days_late:
        text = f"Prices are {counted(plan.days_late, 'day')} late, and the gap was forecast first."
        notices.append(Notice.degraded("prices", text))
    for member in plan.recipe.members:
        if member not in plan.requests:
            text = f"{member.name} needs {member.min_days} days of prices and is left out."
            notices.append(Notice.warning(member.name, text))
    return _each_text_once(notices)


def over_origins(by_origin: Sequence[Sequence[Notice]]) -> list[Notice]:
    """Each notice once, with how many days it concerns. Over several origins, all are warnings."""
    if len(by_origin) == 1:
        return list(by_origin[0])
    every_notice = [notice for notices in by_origin for notice in notices]
    days_by_text = Counter(notice.text for notice in every_notice)
    merged = []
    for notice in _each_text_once(every_notice):
        days = days_by_text[notice.text]
        prefix = "" if days == len(by_origin) else f"On {days} of {len(by_origin)} days: "
        merged.append(Notice.warning(notice.subject, prefix + notice.text))
    return merged


def about_failed_origins(failures: Sequence[NoForecast]) -> list[Notice]:
    if not failures:
        return []
    first = failures[0]
    text = (
        f"No forecast on {counted(len(failures), 'day')}, left out of this model's results. "
        f"On {first.origin}, {first.reasons}. --verbose shows the traceback."
    )
    return [Notice.warning("forecast", text)]


def about_filled_hours(panel: Panel, days_late: int) -> list[Notice]:
    """The late days at the end are not counted, as they are forecast and not filled."""
    recent = panel.observed[-RECENT_DAYS:]
    if days_late:
        recent = recent[:-days_late]
    filled = int(np.isnan(recent).sum())
    if not filled:
        return []
    return [
        Notice.warning("prices", f"{filled} missing hours of past prices were filled from the week before.")
    ]


def _about_absent_inputs(
    panel: Panel, plan: ForecastPlan, paths: Mapping[PriceModel, ForecastPath]
) -> list[Notice]:
    """An absent input degrades the forecast only if it was in use during the week before.

    One that few homes have is not missed unless it was, or unless the user declared it.
    """
    week = [plan.origin - timedelta(days=back) for back in range(1, USUAL_INPUT_DAYS + 1)]
    in_use = {name for day in week for name in panel.available(day, day)} & panel.learnable(week[-1])
    optional = {name for member in paths for name in member.optional_inputs(panel.own)}
    wanted = {name for member in paths for name in member.reads} | (optional & {*in_use, *panel.own})
    absent = wanted.difference(plan.recipe.hidden_inputs, *(path.inputs for path in paths.values()))
    absent -= {for_later_days(name) for name in (*absent, *plan.recipe.leave_out)}
    if not absent:
        return []
    text = f"Inputs left out as missing, stale or too short: {', '.join(sorted(absent))}."
    notices = [Notice.degraded("inputs", text) if absent & in_use else Notice.warning("inputs", text)]
    if absent.issuperset(FORECASTS):
        if not panel.inputs.keys() & set(FORECASTS):
            notices.append(Notice.warning("inputs", TOKEN_WORTH))
        elif panel.available(week[0], week[0]).intersection(FORECASTS):
            notices.append(Notice.warning("inputs", NOT_OUT_YET))
    return notices


def _each_text_once(notices: Sequence[Notice]) -> list[Notice]:
    return list({notice.text: notice for notice in notices}.values())
