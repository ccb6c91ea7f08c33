"""Which members can forecast from an origin, and which of their past forecasts calibrate the result.

An origin is the first delivery day of a forecast. It is made from what was public at noon on the eve.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from vispera.core.errors import NotEnoughData
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.prices.forecasting.replay import PathRequest
from vispera.prices.inputs.panel import Panel
from vispera.prices.models.base import PriceModel
from vispera.prices.models.naive import Naive
from vispera.prices.models.recipe import Recipe

MAX_DAYS_LATE = 31  # the longest gap in prices that a forecast bridges

RequestsByMember = Mapping[PriceModel, list[PathRequest]]


@dataclass(frozen=True)
class ForecastPlan:
    """What one forecast needs: for each member, its past requests and, last, the one from `origin`.

    The past is replayed without whatever is missing today. So a day without wind forecasts, or without
    yesterday's prices, gets a band as wide as the errors made without them. `later_requests` are those of
    the members that forecast the days after the first, if other members do.
    """

    recipe: Recipe
    origin: date
    days: int
    days_late: int
    requests: RequestsByMember
    later_requests: RequestsByMember

    @classmethod
    def make(cls, panel: Panel, recipe: Recipe, origin: date, days: int) -> "ForecastPlan":
        members = _members_with_enough_history(panel, recipe, origin)
        days_late = panel.days_late(origin)
        window = [origin - timedelta(days=back) for back in range(recipe.calibration_days, -1, -1)]
        usable = [day for day in window if _can_replay(panel, day, days_late)]
        available = panel.available(origin, origin) - recipe.hidden_inputs

        def requests_to(member: PriceModel, days: int) -> list[PathRequest]:
            inputs = available & {*member.reads, *member.optional_inputs(panel.own.keys() - recipe.leave_out)}
            origins = [day for day in usable if panel.days_known(day) >= member.min_days]
            return [PathRequest(member, day, days, inputs, days_late) for day in origins]

        later_members = recipe.later_members if days > 1 else ()
        known = panel.days_known(origin)
        later_requests = {
            member: requests_to(member, days) for member in later_members if member.min_days <= known
        }
        requests = {member: requests_to(member, 1 if later_requests else days) for member in members}
        return cls(recipe, origin, days, days_late, requests, later_requests)

    @property
    def all_requests(self) -> list[PathRequest]:
        by_member = (*self.requests.values(), *self.later_requests.values())
        return [request for requests in by_member for request in requests]


def possible_origins(
    panel: Panel, recipes: Sequence[Recipe], days: Sequence[date]
) -> tuple[list[date], list[Notice]]:
    """The days that have the history for every recipe, and a warning about the rest. Raises if none has."""
    possible, reasons = [], []
    for day in days:
        try:
            for recipe in recipes:
                _members_with_enough_history(panel, recipe, day)
            possible.append(day)
        except NotEnoughData as reason:
            reasons.append(reason)
    if not possible:
        raise reasons[-1]
    if not reasons:
        return possible, []
    text = f"Skipped {counted(len(reasons), 'day')}. The first: {reasons[0]}"
    return possible, [Notice.warning("prices", text)]


def _can_replay(panel: Panel, origin: date, days_late: int) -> bool:
    days_of_prices = panel.row(origin) - days_late
    return panel.days_late(origin) <= MAX_DAYS_LATE and days_of_prices >= Naive.min_days


def _members_with_enough_history(panel: Panel, recipe: Recipe, origin: date) -> list[PriceModel]:
    """An ensemble with no such member falls back on the naive rule. Raises if none can forecast."""
    known, days_late = panel.days_known(origin), panel.days_late(origin)
    members = [member for member in recipe.members if member.min_days <= known]
    if recipe.ensemble and not members and Naive.min_days <= known:
        members = [Naive()]
    if not members:
        needed = Naive.min_days if recipe.ensemble else recipe.members[0].min_days
        raise NotEnoughData(
            f"{recipe.name} needs {needed} days of prices before {origin}, and the store has {known}: "
            "load more with `vispera ingest --from` or `vispera import`."
        )
    if days_late > MAX_DAYS_LATE:
        raise NotEnoughData(
            f"The newest prices before {origin} are those of {origin - timedelta(days=days_late + 1)}, and a "
            f"forecast bridges {MAX_DAYS_LATE} days at most: run `vispera ingest` or `vispera import`."
        )
    return members
