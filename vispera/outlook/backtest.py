"""Rolling origins: the outlook made again as of earlier dates, with everything refitted."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from vispera.core.errors import NotEnoughData
from vispera.core.parallel import Mapper, in_process
from vispera.core.progress import progress
from vispera.evaluation.errors import coverage, point_errors
from vispera.outlook import periods
from vispera.outlook.fitting.diagnostics import agreement
from vispera.outlook.fitting.equations import fit_all
from vispera.outlook.history.assembly import History, Source, assemble
from vispera.outlook.model.equation import Equation
from vispera.outlook.model.schema import Model
from vispera.outlook.simulation.chain import Chain
from vispera.outlook.simulation.uncertainty import Uncertainty, band

HORIZONS = (6, 12, 24)
FORECAST, GIVEN = "true forecast", "given the drivers"
NAIVE_RULES = ("last_period", "last_half_year")
MAX_DRAWS = 600


@dataclass(frozen=True)
class Backtest:
    """`runs` has a row for each `origin` (the first period forecast), `kind` and `horizon` in months.

    The figure forecast is the mean price of the half-year that ends at the horizon: `actual`, against
    `price`, `low` and `high`. The naive rules repeat the `last_period` or the `last_half_year`.
    """

    runs: pd.DataFrame

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each kind and horizon; errors are in the price's unit."""
        groups = self.runs.groupby(["kind", "horizon"])
        rows = [{"kind": kind, "horizon": horizon} | _score(runs) for (kind, horizon), runs in groups]
        return pd.DataFrame(rows).sort_values("kind", ascending=False, kind="stable", ignore_index=True)

    @property
    def coverage(self) -> float:
        """The share of the true forecasts, at all horizons, whose band held the price."""
        runs = self.runs[self.runs["kind"] == FORECAST]
        return coverage(runs["actual"], runs["low"], runs["high"])

    @property
    def lost_horizons(self) -> list[int]:
        """Those at which the true forecasts are no better than the better naive rule."""
        scores = self.scores[self.scores["kind"] == FORECAST]
        naive = scores[[f"{rule}_mae" for rule in NAIVE_RULES]].min(axis=1)
        return scores.loc[scores["mae"] >= naive, "horizon"].tolist()


def backtest(model: Model, source: Source, history: History, mapper: Mapper = in_process) -> Backtest | None:
    """None if nothing is fitted, or if no origin has the history that today's equations need."""
    variables = history.model.variables.values()
    if all(variable.given for variable in variables):
        return None
    if not any(v.searched or not Equation(v, model.months).linear for v in variables):
        mapper = in_process  # linear fits take less time than starting a worker
    pasts = _pasts(model, source, history)
    runs = progress(mapper(partial(_runs_from, outcome=history), pasts), "Backtesting", len(pasts))
    rows = [row for origin in runs for row in origin]
    return (
        Backtest(pd.DataFrame(rows).sort_values("origin", kind="stable", ignore_index=True)) if rows else None
    )


def _score(runs: pd.DataFrame) -> dict[str, float]:
    errors = agreement(runs["actual"], runs["price"])
    return {
        "origins": len(runs),
        **{measure: errors[measure] for measure in ("mae", "rmse", "explained")},
        "coverage": coverage(runs["actual"], runs["low"], runs["high"]),
        **{f"{rule}_mae": point_errors(runs["actual"], runs[rule])["mae"] for rule in NAIVE_RULES},
    }


def _pasts(model: Model, source: Source, history: History) -> list[History]:
    """The history as it was known at each origin, for those that leave the same equations as today's."""
    stride = -(-model.backtest.every_months // model.months) * model.months
    model = model.model_copy(
        update={"bands": model.bands.model_copy(update={"draws": min(model.bands.draws, MAX_DRAWS)})}
    )
    pasts = []
    for n in range(model.backtest.origins):
        origin = periods.later(history.last_period, model.months - HORIZONS[0] - n * stride)
        try:
            past = assemble(model, source.records(before=origin))
        except NotEnoughData:
            break
        on_time = periods.later(past.last_period, model.months) == origin
        if on_time and _price_equations(past.model) == _price_equations(history.model):
            pasts.append(past)
    return pasts


def _price_equations(model: Model) -> dict[str, object]:
    return {name: model.variables[name].terms for name in model.upstream(model.price)}


def _runs_from(past: History, outcome: History) -> list[dict[str, object]]:
    model, fits = past.model, fit_all(past)
    half, uncertainty = 6 // model.months, Uncertainty(model, fits)
    prices = past.values.loc[: past.last_period, model.price]
    naive = {"last_period": prices.iloc[-1], "last_half_year": prices.iloc[-half:].mean()}
    drivers = outcome.values[[name for name in past.observed if name != model.price]]
    rows = []
    for kind, given in {FORECAST: None, GIVEN: drivers}.items():
        if kind == GIVEN and model.upstream(model.price).isdisjoint(drivers):
            continue
        chain = Chain.onward(past, fits, periods.later(past.last_period, HORIZONS[-1]), given)
        central = chain.run()[model.price][0]
        draws = chain.run(draws=uncertainty.draw(len(chain.known)))[model.price]
        actual = outcome.values[model.price].reindex(chain.ahead).to_numpy()
        for horizon in HORIZONS:
            block = slice(horizon // model.months - half, horizon // model.months)
            if np.isfinite(actual[block]).all():
                low, high = band(draws[:, block].mean(axis=1), central[block].mean(), model.bands)
                run = {
                    "origin": chain.ahead[0],
                    "kind": kind,
                    "horizon": horizon,
                    "actual": actual[block].mean(),
                }
                rows.append(run | {"price": central[block].mean(), "low": low, "high": high} | naive)
    return rows
