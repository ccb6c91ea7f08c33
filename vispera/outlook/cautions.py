"""What the reader of an outlook must be told before trusting it."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from vispera.core.wording import some_of
from vispera.market.calendar import today
from vispera.outlook import periods
from vispera.outlook.backtest import Backtest
from vispera.outlook.fitting.diagnostics import ILL_CONDITIONED, condition
from vispera.outlook.fitting.equations import Fit
from vispera.outlook.history.assembly import History
from vispera.outlook.model.schema import BASELINE
from vispera.outlook.simulation.projection import Projection

EXTRAPOLATION_COLUMNS = ["scenario", "variable", "first_period", "reaches", "seen_low", "seen_high"]


def extrapolations(fits: Mapping[str, Fit], projections: Mapping[str, Projection]) -> pd.DataFrame:
    """A row wherever a scenario feeds an equation a value outside the range that it was fitted on."""
    seen: dict[str, tuple[float, float]] = {}
    for fit in fits.values():
        for name in {x for term in fit.equation.terms for x in term.inputs} & {*fit.equation.variable.inputs}:
            low, high = seen.get(name, (-np.inf, np.inf))
            seen[name] = max(low, fit.sample[name].min()), min(high, fit.sample[name].max())
    rows = []
    for scenario, projection in projections.items():
        for name, path in projection.central.filter(sorted(seen)).items():
            low, high = seen[name]
            beyond = np.maximum(low - path, path - high)
            if (outside := beyond > 1e-9 * max(abs(low), abs(high))).any():
                rows.append((scenario, name, outside.idxmax(), path[beyond.idxmax()], low, high))
    return pd.DataFrame(rows, columns=EXTRAPOLATION_COLUMNS)


def about_history(history: History, *, live: bool) -> Iterator[str]:
    """`live` history is the real market's, from the store, and ought to be up to date."""
    model, last = history.model, history.last_period
    if live and periods.later(last, 2 * model.months + 1).date() <= today():
        yield (
            f"The stored prices end with {periods.label(last, model.months)}, so the outlook starts in the "
            "past: run `vispera ingest` to bring it up to date."
        )
    if model.price not in history.observed:
        yield f"There is no history of {model.price} itself, so the band leaves out its equation's errors."
    ends = {name: history.values[name].last_valid_index() for name in history.observed}
    if newer := [name for name, end in ends.items() if end > last]:
        yield f"After the last price, the outlook uses the values that are known of {', '.join(newer)}."
    for name, end in ends.items():
        if end < last:
            ending = periods.label(end, model.months)
            yield f"The history of {name} ends with {ending}: its later values are modelled."


def about_fits(fits: Mapping[str, Fit]) -> Iterator[str]:
    if names := [name for name, fit in fits.items() if condition(fit) > ILL_CONDITIONED]:
        yield (
            f"History cannot tell apart some parameters of {', '.join(names)}: read the curves and not the "
            "parameters, or take out a term."
        )


def about_paths(
    history: History, projections: Mapping[str, Projection], beyond: pd.DataFrame
) -> Iterator[str]:
    """Extrapolation, quantities that turn negative, and changes that run into a variable's bounds."""
    months, in_baseline = history.model.months, beyond["scenario"] == BASELINE
    if len(rows := beyond[in_baseline]):
        names = (
            f"{row.variable} from {periods.label(row.first_period, months)}" for row in rows.itertuples()
        )
        yield f"Extrapolation: the baseline leaves the fitted range of {', '.join(names)}."
    if len(rows := beyond[~beyond["variable"].isin(beyond.loc[in_baseline, "variable"])]):
        cases = (f"{name} in {_some(group['scenario'])}" for name, group in rows.groupby("variable"))
        yield f"Extrapolation in the scenarios: {'; '.join(cases)}."
    for name, variable in history.model.variables.items():
        paths = {key: projection.central[name] for key, projection in projections.items()}
        if history.values[name].min() > 0 and (keys := [k for k, path in paths.items() if path.min() < 0]):
            yield f"{name} turns negative in {_some(keys)}: give it min = 0, or an earlier `until`."
        changed = [key for key, projection in projections.items() if name in projection.scenario.variables]
        if keys := [key for key in changed if paths[key].isin(variable.bounds).any()]:
            yield f"{name} is held at its min or max in {_some(keys)}."


def about_scenarios(projections: Mapping[str, Projection]) -> Iterator[str]:
    prices = {name: projection.central[projection.price] for name, projection in projections.items()}
    changed = [name for name, projection in projections.items() if projection.scenario.variables]
    if idle := [
        n for n in changed if n != BASELINE and prices[BASELINE].head(len(prices[n])).equals(prices[n])
    ]:
        yield f"The fitted price does not respond to the changes of {_some(idle)}: see the parameters."


def about_backtest(backtest: Backtest | None) -> Iterator[str]:
    if backtest and (lost := backtest.lost_horizons):
        yield (
            f'In the backtest, the true forecasts do not beat "the last price stays" at '
            f"{', '.join(map(str, lost))} months: use the outlook to compare scenarios, not as a forecast."
        )


def _some(names: Iterable[str]) -> str:
    return some_of(names, shown=1, all_up_to=4)
