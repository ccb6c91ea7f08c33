"""Price forecasts from the store, each as of noon on the eve of its origin."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.parallel import Mapper, on_all_cores
from vispera.core.wording import counted
from vispera.market.calendar import periods
from vispera.prices.forecasting import bands, drivers
from vispera.prices.forecasting.assembly import Assembled, Plan, assemble
from vispera.prices.forecasting.cache import PathCache
from vispera.prices.forecasting.replay import Fits, ForecastPath, Request, replay
from vispera.prices.inputs.panel import Panel
from vispera.prices.models.registry import Recipe
from vispera.store.series import SeriesStore
from vispera.store.view import AsOfView

MAX_DAYS = 7
RECENT_DAYS = 1500  # the longest default window: filled hours are counted over it


@dataclass(frozen=True)
class Forecast:
    """One model's forecasts from one or more origins.

    `table` has `timestamp`, `model`, `forecast` and `q05` to `q95`. The other fields describe the last
    origin: whether it lacked something that the week before had, the inputs used, the members' weights and
    fits, and each driver's effect on its 24 clock hours.
    """

    recipe: Recipe
    last_origin: date
    table: pd.DataFrame
    warnings: tuple[str, ...]
    degraded: bool
    inputs: tuple[str, ...]
    weights: Mapping[str, float]
    drivers: Mapping[str, Floats]
    fits: Fits
    data_from: date
    fingerprint: str


def forecast(
    home: Home,
    recipes: Sequence[Recipe],
    day: date,
    days: int = 1,
    mapper: Mapper = on_all_cores,
    given: Fits | None = None,
) -> list[Forecast]:
    """Forecast `days` days from `day`, with `given` fits in place of new ones."""
    if not 1 <= days <= MAX_DAYS:
        raise VisperaError(f"A forecast covers 1 to {MAX_DAYS} days, not {days}.")
    return forecast_each(home, load_panel(home, day), recipes, [day], days, mapper, given)


def load_panel(home: Home, last_origin: date) -> Panel:
    return Panel.load(AsOfView.for_delivery(SeriesStore(home), last_origin), last_origin)


def forecast_each(
    home: Home,
    panel: Panel,
    recipes: Sequence[Recipe],
    origins: Sequence[date],
    days: int = 1,
    mapper: Mapper = on_all_cores,
    given: Fits | None = None,
) -> list[Forecast]:
    """Forecast from each of `origins`, in rising order. Recipes that share a member share its fits."""
    plans = [[Plan.make(panel, recipe, origin, days) for origin in origins] for recipe in recipes]
    requests = {
        request for row in plans for plan in row for past in plan.requests.values() for request in past
    }
    paths = replay(panel, requests, PathCache(home), mapper, given)
    return [_collect(panel, row, paths) for row in plans]


def merged_warnings(forecasts: Sequence[Forecast]) -> list[str]:
    """Each warning once, with the models it concerns unless it concerns them all."""
    models: dict[str, list[str]] = {}
    for result in forecasts:
        for text in result.warnings:
            models.setdefault(text, []).append(result.recipe.name)
    return [
        text if len(names) == len(forecasts) else f"({', '.join(names)}) {text}"
        for text, names in models.items()
    ]


def _collect(panel: Panel, plans: list[Plan], paths: Mapping[Request, ForecastPath]) -> Forecast:
    results = [assemble(panel, plan, paths) for plan in plans]
    last, weights = plans[-1], results[-1].weights
    starts = [periods(plan.origin, plan.origin + timedelta(days=plan.days - 1)) for plan in plans]
    table = pd.DataFrame(np.vstack([r.values for r in results]), columns=["forecast", *bands.COLUMNS])
    table.insert(0, "timestamp", starts[0].append(starts[1:]))
    table.insert(1, "model", last.recipe.name)

    counts = Counter(w for pair in zip(plans, results, strict=True) for w in _warnings(*pair, paths))
    warnings = [
        text if n == len(plans) else f"On {n} of {len(plans)} days: {text}" for text, n in counts.items()
    ]
    warnings += panel.damaged
    if filled := int(np.isnan(panel.observed[-RECENT_DAYS:][: -last.late or None]).sum()):
        warnings.append(f"{filled} missing hours of past prices were filled from the week before.")

    latest = {member: paths[last.requests[member][-1]] for member in weights}
    inputs = frozenset[str]().union(*(path.inputs for path in latest.values()))
    week = [last.origin - timedelta(days=back) for back in range(1, 8)]
    reads = {name for member in weights for name in member.reads} & panel.learnable(week[-1])
    lately = reads & frozenset[str]().union(*(panel.available(day, day) for day in week))
    effects: dict[str, Floats] = {}
    for member, path in latest.items():
        history = panel.history(last.origin, path.inputs)
        for label, effect in drivers.effects(path.fits[member, path.inputs], history).items():
            effects[label] = effects.get(label, 0) + weights[member] * effect
    return Forecast(
        recipe=last.recipe,
        last_origin=last.origin,
        table=table,
        warnings=tuple(warnings),
        degraded=bool(last.late or results[-1].warnings or lately - inputs),
        inputs=tuple(sorted(inputs)),
        weights={member.name: weight for member, weight in weights.items()},
        drivers=effects,
        fits={key: fitted for path in latest.values() for key, fitted in path.fits.items()},
        data_from=panel.first_day,
        fingerprint=panel.fingerprint(last.origin, inputs),
    )


def _warnings(plan: Plan, result: Assembled, paths: Mapping[Request, ForecastPath]) -> list[str]:
    latest = [paths[plan.requests[member][-1]] for member in result.weights]
    warnings = [*result.warnings, *(text for path in latest for text in path.warnings)]
    wanted = {name for member in result.weights for name in member.reads}
    if absent := wanted.difference(*(path.inputs for path in latest)):
        warnings.append(f"Inputs left out as missing, stale or too short: {', '.join(sorted(absent))}.")
    if plan.late:
        warnings.append(f"Prices are {counted(plan.late, 'day')} late, and the gap was forecast first.")
    for member in set(plan.recipe.members) - plan.requests.keys():
        warnings.append(f"{member.name} needs {member.min_days} days of prices and is left out.")
    return list(dict.fromkeys(warnings))
