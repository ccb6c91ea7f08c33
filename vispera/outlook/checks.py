"""What the reader of an outlook must be told before trusting it."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.market.calendar import today
from vispera.outlook import timeline
from vispera.outlook.backtest import OutlookBacktest
from vispera.outlook.curve.anchor import Anchor
from vispera.outlook.fitting.diagnostics import ILL_CONDITIONED, condition_number
from vispera.outlook.fitting.fit import EquationFit
from vispera.outlook.history.assembly import OutlookHistory
from vispera.outlook.model.schema import BASELINE
from vispera.outlook.model.variables import TIME
from vispera.outlook.simulation.projection import Projection

EXTRAPOLATION_COLUMNS = ["scenario", "variable", "first_period", "reaches", "seen_low", "seen_high"]
ROUNDING = 1e-9  # a value outside a range by less than this share of it is inside
MONTHS_TO_LOAD = 1  # how long after its end a period may be missing from the store


def extrapolations(fits: Mapping[str, EquationFit], projections: Mapping[str, Projection]) -> pd.DataFrame:
    """A row wherever a scenario feeds an equation a value outside the range that it was fitted on."""
    fitted_ranges = _fitted_ranges(fits)
    rows = []
    for scenario, projection in projections.items():
        for name, path in projection.central.filter(sorted(fitted_ranges)).items():
            low, high = fitted_ranges[name]
            overshoot = np.maximum(low - path, path - high)
            outside = overshoot > ROUNDING * max(abs(low), abs(high))
            if outside.any():
                first_period, furthest_value = outside.idxmax(), path[overshoot.idxmax()]
                rows.append((scenario, name, first_period, furthest_value, low, high))
    return pd.DataFrame(rows, columns=EXTRAPOLATION_COLUMNS)


def check_history(history: OutlookHistory, *, live: bool) -> Iterator[Notice]:
    """`live` history is the real market's, from the store, and ought to be up to date."""
    model, last = history.model, history.last_period
    next_period_due = timeline.add_months(last, 2 * model.months + MONTHS_TO_LOAD)
    if live and next_period_due.date() <= today():
        yield Notice.warning(
            "history",
            f"The stored prices end with {timeline.label(last, model.months)}, so the outlook starts in the "
            "past: run `vispera ingest` to bring it up to date.",
        )
    if model.price not in history.observed:
        yield Notice.warning(
            "history",
            f"There is no history of {model.price} itself, so the band leaves out its equation's errors.",
        )
    ends = {name: history.values[name].last_valid_index() for name in history.observed}
    if newer := ", ".join(name for name, end in ends.items() if end > last):
        yield Notice.warning(
            "history", f"After the last price, the outlook uses the values that are known of {newer}."
        )
    for name, end in ends.items():
        if end < last:
            ending = timeline.label(end, model.months)
            yield Notice.warning(
                "history", f"The history of {name} ends with {ending}: its later values are modelled."
            )


def check_market(anchor: Anchor | None) -> Iterator[Notice]:
    """For a home with forward quotes. There is no `anchor` if none of them could be used."""
    if anchor:
        yield from anchor.market.notices
    else:
        text = "No recent forward quote reaches the outlook, so it is the model alone: import new ones."
        yield Notice.warning("quotes", text)


def check_backtest(backtest: OutlookBacktest | None) -> Iterator[Notice]:
    if backtest and backtest.horizons_without_skill and not backtest.has_curve:
        yield Notice.warning("backtest", backtest.verdict)


def check_fits(fits: Mapping[str, EquationFit]) -> Iterator[Notice]:
    if names := [name for name, fit in fits.items() if condition_number(fit) > ILL_CONDITIONED]:
        yield Notice.warning(
            "fit",
            f"History cannot tell apart some parameters of {', '.join(names)}: read the curves and not the "
            "parameters, or take out a term.",
        )


def check_scenario_effects(projections: Mapping[str, Projection]) -> Iterator[Notice]:
    """Warn of the scenarios that change a variable and still give the baseline's price."""
    without_effect = []
    for name, projection in projections.items():
        if name == BASELINE or not projection.scenario.variables:
            continue
        prices = projection.central[projection.price]
        baseline_prices = projections[BASELINE].central[projection.price].head(len(prices))
        if prices.equals(baseline_prices):
            without_effect.append(name)
    if without_effect:
        yield Notice.warning(
            "scenarios",
            f"The fitted price does not respond to the changes of {_listed(without_effect)}: "
            "see the parameters.",
        )


def check_extrapolations(extrapolated: pd.DataFrame, months: int) -> Iterator[Notice]:
    """One notice for the baseline, and one for the variables that only other scenarios take out of range."""
    in_baseline = extrapolated[extrapolated["scenario"] == BASELINE]
    elsewhere = extrapolated[~extrapolated["variable"].isin(in_baseline["variable"])]
    if len(in_baseline):
        cases = ", ".join(
            f"{row.variable} from {timeline.label(row.first_period, months)}"
            for row in in_baseline.itertuples()
        )
        yield Notice.warning(
            "extrapolation", f"Extrapolation: the baseline leaves the fitted range of {cases}."
        )
    if len(elsewhere):
        by_variable = elsewhere.groupby("variable")
        cases = "; ".join(f"{name} in {_listed(rows['scenario'])}" for name, rows in by_variable)
        yield Notice.warning("extrapolation", f"Extrapolation in the scenarios: {cases}.")


def check_bounds(history: OutlookHistory, projections: Mapping[str, Projection]) -> Iterator[Notice]:
    """Warn of quantities that turn negative, and of changes that run into a variable's min or max."""
    for name, variable in history.model.variables.items():
        always_positive = history.values[name].min() > 0
        negative_in, held_in = [], []
        for scenario, projection in projections.items():
            path = projection.central[name]
            if always_positive and path.min() < 0:
                negative_in.append(scenario)
            if name in projection.scenario.variables and path.isin(variable.bounds).any():
                held_in.append(scenario)
        if negative_in:
            yield Notice.warning(
                "scenarios",
                f"{name} turns negative in {_listed(negative_in)}: give it min = 0, or an earlier `until`.",
            )
        if held_in:
            yield Notice.warning("scenarios", f"{name} is held at its min or max in {_listed(held_in)}.")


def _fitted_ranges(fits: Mapping[str, EquationFit]) -> dict[str, tuple[float, float]]:
    """For each input, the range of values that all the equations which use it were fitted on."""
    ranges: dict[str, tuple[float, float]] = {}
    for fit in fits.values():
        inputs = {name for term in fit.equation.terms for name in term.inputs}
        for name in inputs - {TIME}:
            low, high = ranges.get(name, (-np.inf, np.inf))
            ranges[name] = max(low, fit.sample[name].min()), min(high, fit.sample[name].max())
    return ranges


def _listed(names: Iterable[str]) -> str:
    return some_of(names, shown=1, all_up_to=4)
