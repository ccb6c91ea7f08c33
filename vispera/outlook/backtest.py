"""Rolling origins: the outlook made again as of earlier dates, with everything refitted."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import NotEnoughData
from vispera.core.parallel import Mapper, in_process
from vispera.core.progress import progress
from vispera.evaluation.errors import coverage, goodness_of_fit, mae
from vispera.outlook import timeline
from vispera.outlook.curve.anchor import Anchor
from vispera.outlook.curve.record import CurveRecord, MarketView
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
MODEL_ALONE = "model alone"
GIVEN_DRIVERS = "given the drivers"
NAIVE_RULES = ("last_period", "last_half_year")
MAX_DRAWS = 600  # at each origin, to keep the backtest quick

Row = dict[str, object]


@dataclass(frozen=True)
class OutlookBacktest:
    """`runs` has a row for each `origin` (the first period forecast), `kind` and `horizon` in months.

    A true forecast is the baseline, which must foresee the price's drivers too; a run given the drivers is
    told their real values. With forward quotes, the model alone is run too, and `curve` is their price.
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

    @property
    def has_curve(self) -> bool:
        """Whether quotes reach every run, so that the baseline and the curve are scored on the same ones."""
        return "curve" in self.runs and bool(self.runs["curve"].notna().all())

    @property
    def verdict(self) -> str:
        """All that the backtest shows of the baseline, in a sentence or two."""
        scores = self.scores[self.scores["kind"] == TRUE_FORECAST]
        if self.has_curve:
            return (
                f"In the backtest, at {_listed(scores['horizon'])} months, the baseline missed by "
                f"{_listed(scores['mae'])} EUR/MWh on average, and the forward curve itself by "
                f"{_listed(scores['curve_mae'])}. So few origins cannot tell the two apart: read the "
                "baseline as the market's view."
            )
        if self.horizons_without_skill:
            return (
                f'In the backtest, the true forecasts do not beat "the last price stays" at '
                f"{_listed(self.horizons_without_skill)} months: use the outlook to compare scenarios, not "
                "as a forecast."
            )
        return (
            "The backtest does not show that the baseline can forecast. It missed by less than the last "
            "price did, but on few origins, and with equations and given parameters chosen after those years "
            "were known. Use the outlook to compare scenarios."
        )


@dataclass(frozen=True)
class _Origin:
    """What was known at one origin."""

    past: OutlookHistory
    market: MarketView | None


def run_backtest(
    model: OutlookModel,
    source: HistorySource,
    history: OutlookHistory,
    mapper: Mapper = in_process,
    curves: CurveRecord | None = None,
) -> OutlookBacktest | None:
    """None if nothing is fitted, or if no origin has the history that today's equations need."""
    if all(variable.fully_given for variable in history.model.variables.values()):
        return None
    if _all_linear(history.model):
        mapper = in_process  # linear fits take less time than starting a worker
    origins = [
        _Origin(past, curves.view_then(past, _periods_after(past)) if curves else None)
        for past in _histories_at_origins(_with_fewer_draws(model), source, history)
    ]
    rows_by_origin = mapper(partial(_runs_from, full_history=history), origins)
    rows: list[Row] = []
    for origin_rows in progress(rows_by_origin, "Backtesting", len(origins)):
        rows += origin_rows
    if not rows:
        return None
    return OutlookBacktest(pd.DataFrame(rows).sort_values("origin", kind="stable", ignore_index=True))


def _score(runs: pd.DataFrame) -> dict[str, float]:
    errors = goodness_of_fit(runs["actual"], runs["price"])
    references = [name for name in (*NAIVE_RULES, "curve") if name in runs]
    return {
        "origins": len(runs),
        **{measure: errors[measure] for measure in ("mae", "rmse", "explained")},
        "coverage": coverage(runs["actual"], runs["low"], runs["high"]),
        **{f"{name}_mae": mae(runs["actual"], runs[name]) for name in references},
    }


def _listed(figures: Iterable[float]) -> str:
    *others, last = (f"{figure:.0f}" for figure in figures)
    return f"{', '.join(others)} and {last}" if others else last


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


def _periods_after(past: OutlookHistory) -> pd.DatetimeIndex:
    """To the longest horizon."""
    last = past.last_period
    return timeline.between(last, timeline.add_months(last, HORIZON_MONTHS[-1]), past.model.months)[1:]


def _runs_from(origin: _Origin, full_history: OutlookHistory) -> list[Row]:
    """Fit on the origin's past alone, and make each kind of run from its end."""
    past, market = origin.past, origin.market
    model, ahead = past.model, _periods_after(past)
    fits = fit_all(past)
    uncertainty = Uncertainty(model, fits)
    modelled = Chain.after_history(past, fits, ahead[-1]).prices(uncertainty)
    prices_by_kind = {TRUE_FORECAST: modelled}
    if market:
        from_curve = Anchor.of(market, model, *modelled).move(*modelled)
        prices_by_kind = {TRUE_FORECAST: from_curve, MODEL_ALONE: modelled}
    drivers = [name for name in past.observed if name != model.price]
    if model.with_ancestors(model.price).intersection(drivers):
        told = Chain.after_history(past, fits, ahead[-1], given=full_history.values[drivers])
        prices_by_kind[GIVEN_DRIVERS] = told.prices(uncertainty)

    actual = full_history.values[model.price].reindex(ahead).to_numpy()
    naive = _naive_forecasts(past)
    rows: list[Row] = []
    for kind, (central, draws) in prices_by_kind.items():
        for horizon, scored in _half_years_with_prices(actual, model.months):
            price = central[scored].mean()
            low, high = band(draws[:, scored].mean(axis=1), price, model.bands)
            row: Row = {"origin": ahead[0], "kind": kind, "horizon": horizon, "actual": actual[scored].mean()}
            row |= {"price": price, "low": low, "high": high, **naive}
            if market:
                row["curve"] = market.quoted.iloc[scored].mean(skipna=False)
            rows.append(row)
    return rows


def _naive_forecasts(past: OutlookHistory) -> dict[str, float]:
    prices = past.values.loc[: past.last_period, past.model.price]
    last_half_year = prices.tail(SCORED_MONTHS // past.model.months)
    return {"last_period": prices.iloc[-1], "last_half_year": last_half_year.mean()}


def _half_years_with_prices(actual: Floats, months: int) -> Iterator[tuple[int, slice]]:
    """Each horizon whose half-year has all its actual prices, with that half-year's periods."""
    for horizon in HORIZON_MONTHS:
        scored = slice((horizon - SCORED_MONTHS) // months, horizon // months)
        if np.isfinite(actual[scored]).all():
            yield horizon, scored
