"""What a price forecast says about the data and the members that it had to do without."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import timedelta

import numpy as np

from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.prices.forecasting.assembly import Combination
from vispera.prices.forecasting.plan import ForecastPlan
from vispera.prices.forecasting.replay import ForecastPath
from vispera.prices.inputs.panel import Panel
from vispera.prices.models.base import PriceModel

RECENT_DAYS = 1500  # the longest default training window: filled hours are counted over it
USUAL_INPUT_DAYS = 7  # an input that was there on one of these days is missed today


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
    """An absent input degrades the forecast only if it was in use during the week before."""
    wanted = {name for member in paths for name in member.reads}
    absent = wanted.difference(*(path.inputs for path in paths.values()))
    if not absent:
        return []
    week = [plan.origin - timedelta(days=back) for back in range(1, USUAL_INPUT_DAYS + 1)]
    available_lately = {name for day in week for name in panel.available(day, day)}
    newly_absent = absent & available_lately & panel.learnable(week[-1])
    text = f"Inputs left out as missing, stale or too short: {', '.join(sorted(absent))}."
    return [Notice.degraded("inputs", text) if newly_absent else Notice.warning("inputs", text)]


def _each_text_once(notices: Sequence[Notice]) -> list[Notice]:
    return list({notice.text: notice for notice in notices}.values())
