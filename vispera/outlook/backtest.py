"""Rolling origins: the outlook made again as of earlier dates, with everything refitted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from vispera.core.errors import NotEnoughData
from vispera.core.parallel import Mapper, in_process
from vispera.core.progress import progress
from vispera.evaluation.errors import coverage, goodness_of_fit, mae
from vispera.outlook import timeline
from vispera.outlook.fitting.fit import fit_all
from vispera.outlook.history.assembly import OutlookHistory, assemble
from vispera.outlook.history.source import HistorySource
from vispera.outlook.model.equation import Equation
from vispera.outlook.model.schema import OutlookModel
from vispera.outlook.simulation.chain import Chain
from vispera.outlook.simulation.uncertainty import Uncertainty, band

HORIZON_MONTHS = (6, 12, 24)
SCORED_MONTHS = 6  # a run is scored on the mean price of the half-year that ends at its horizon
TRUE_FORECAST = "true forecast"
GIVEN_DRIVERS = "given the drivers"
NAIVE_RULES = ("last_period", "last_half_year")
MAX_DRAWS = 600  # at each origin, to keep the backtest quick

Row = dict[str, object]


@dataclass(frozen=True)
class OutlookBacktest:
    """`runs` has a row for each `origin` (the first period forecast), `kind` and `horizon` in months.

    A true forecast must foresee the price's drivers too; a run given the drivers is told their real values.
    The figure forecast is the mean price of the half-year that ends at the horizon: `actual`, against
    `price`, `low` and `high`. The naive rules repeat the `last_period` or the `last_half_year`.
    """

    runs: pd.DataFrame

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each kind and horizon, true forecasts first. Errors are in the price's unit."""
        groups = self.runs.groupby(["kind", "horizon"])
        rows = [{"kind": kind, "horizon": horizon} | _score(runs) for (kind, horizon), runs in groups]
        return pd.DataFrame(rows).sort_values("kind", ascending=False, kind="stable", ignore_index=True)

    @property
    def coverage(self) -> float:
        """The share of the true forecasts, at all horizons, whose band held the price."""
        runs = self.runs[self.runs["kind"] == TRUE_FORECAST]
        return coverage(runs["actual"], runs["low"], runs["high"])

    @property
    def horizons_without_skill(self) -> list[int]:
        """The horizons at which the true forecasts are no better than the better naive rule."""
        scores = self.scores[self.scores["kind"] == TRUE_FORECAST]
        best_naive_mae = scores[[f"{rule}_mae" for rule in NAIVE_RULES]].min(axis=1)
        return scores.loc[scores["mae"] >= best_naive_mae, "horizon"].tolist()


def run_backtest(
    model: OutlookModel, source: HistorySource, history: OutlookHistory, mapper: Mapper = in_process
) -> OutlookBacktest | None:
    """None if nothing is fitted, or if no origin has the history that today's equations need."""
    if all(variable.fully_given for variable in history.model.variables.values()):
        return None
    if _all_linear(history.model):
        mapper = in_process  # linear fits take less time than starting a worker
    past_histories = list(_histories_at_origins(_with_fewer_draws(model), source, history))
    rows_by_origin = mapper(partial(_runs_from, full_history=history), past_histories)
    rows: list[Row] = []
    for origin_rows in progress(rows_by_origin, "Backtesting", len(past_histories)):
        rows += origin_rows
    if not rows:
        return None
    return OutlookBacktest(pd.DataFrame(rows).sort_values("origin", kind="stable", ignore_index=True))


def _score(runs: pd.DataFrame) -> dict[str, float]:
    errors = goodness_of_fit(runs["actual"], runs["price"])
    return {
        "origins": len(runs),
        **{measure: errors[measure] for measure in ("mae", "rmse", "explained")},
        "coverage": coverage(runs["actual"], runs["low"], runs["high"]),
        **{f"{rule}_mae": mae(runs["actual"], runs[rule]) for rule in NAIVE_RULES},
    }


def _all_linear(model: OutlookModel) -> bool:
    return all(
        Equation(variable, model.months).linear and not variable.needs_search
        for variable in model.variables.values()
    )


def _with_fewer_draws(model: OutlookModel) -> OutlookModel:
    bands = model.bands.model_copy(update={"draws": min(model.bands.draws, MAX_DRAWS)})
    return model.model_copy(update={"bands": bands})


def _histories_at_origins(
    model: OutlookModel, source: HistorySource, history: OutlookHistory
) -> Iterator[OutlookHistory]:
    """The history as it was known at each origin, latest first, where it gives today's price equations."""
    months_apart = math.ceil(model.backtest.every_months / model.months) * model.months
    latest_origin = timeline.add_months(history.last_period, model.months - HORIZON_MONTHS[0])
    for n in range(model.backtest.origins):
        origin = timeline.add_months(latest_origin, -n * months_apart)
        try:
            past = assemble(model, source.observations(before=origin))
        except NotEnoughData:
            return
        reaches_origin = timeline.add_months(past.last_period, model.months) == origin
        if reaches_origin and _price_equations(past.model) == _price_equations(history.model):
            yield past


def _price_equations(model: OutlookModel) -> dict[str, object]:
    return {name: model.variables[name].terms for name in model.with_ancestors(model.price)}


def _runs_from(past: OutlookHistory, full_history: OutlookHistory) -> list[Row]:
    """Fit on the `past` alone, and make each kind of run from its end."""
    model = past.model
    fits = fit_all(past)
    uncertainty = Uncertainty(model, fits)
    horizon = timeline.add_months(past.last_period, HORIZON_MONTHS[-1])
    chains = {TRUE_FORECAST: Chain.after_history(past, fits, horizon)}
    drivers = [name for name in past.observed if name != model.price]
    if model.with_ancestors(model.price).intersection(drivers):
        chains[GIVEN_DRIVERS] = Chain.after_history(past, fits, horizon, given=full_history.values[drivers])
    naive = _naive_forecasts(past)
    rows: list[Row] = []
    for kind, chain in chains.items():
        for forecast in _half_year_forecasts(chain, uncertainty, full_history.values[model.price]):
            rows.append({"origin": chain.ahead[0], "kind": kind, **forecast, **naive})
    return rows


def _naive_forecasts(past: OutlookHistory) -> dict[str, float]:
    prices = past.values.loc[: past.last_period, past.model.price]
    last_half_year = prices.tail(SCORED_MONTHS // past.model.months)
    return {"last_period": prices.iloc[-1], "last_half_year": last_half_year.mean()}


def _half_year_forecasts(chain: Chain, uncertainty: Uncertainty, actual_prices: pd.Series) -> Iterator[Row]:
    """A row for each horizon whose half-year has all its actual prices."""
    model = chain.model
    central = chain.run()[model.price][0]
    draws = chain.run(draws=uncertainty.draw(len(chain.known)))[model.price]
    actual = actual_prices.reindex(chain.ahead).to_numpy()
    for horizon in HORIZON_MONTHS:
        scored = slice((horizon - SCORED_MONTHS) // model.months, horizon // model.months)
        if np.isfinite(actual[scored]).all():
            price = central[scored].mean()
            low, high = band(draws[:, scored].mean(axis=1), price, model.bands)
            yield {
                "horizon": horizon,
                "actual": actual[scored].mean(),
                "price": price,
                "low": low,
                "high": high,
            }
