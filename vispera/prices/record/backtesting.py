"""The rolling day-ahead backtest: each day's `forecast`, scored."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.core.parallel import Mapper, on_all_cores
from vispera.core.wording import counted
from vispera.evaluation.diebold_mariano import p_value_matrix
from vispera.market.calendar import days_between, delivery_days
from vispera.prices.forecasting.assembly import possible_origins
from vispera.prices.forecasting.engine import Forecast, forecast_each, load_panel, merged_warnings
from vispera.prices.models.registry import Recipe, recipe_from
from vispera.prices.record.scoring import Score, score, with_actuals
from vispera.store.series import SeriesStore

NAIVE = "naive"


@dataclass(frozen=True)
class Backtest:
    """`table` holds the models asked for. `scores` also has the naive rule, which `rmae` is relative to."""

    first: date
    last: date
    table: pd.DataFrame
    forecasts: Sequence[Forecast]
    scores: dict[str, Score]
    warnings: tuple[str, ...]

    @property
    def metrics(self) -> pd.DataFrame:
        """One row a model."""
        return pd.DataFrame.from_dict({name: s.metrics for name, s in self.scores.items()}, orient="index")

    @property
    def lines(self) -> list[str]:
        """The main errors, for a terminal."""
        labels = {
            "mae": "MAE",
            "rmae": "rMAE",
            "rmse": "RMSE",
            "coverage_80": "in 80%",
            "coverage_90": "in 90%",
        }
        table = self.metrics.sort_values("mae")[list(labels)].rename(columns=labels)
        rows = table.to_string(float_format="{:.2f}".format, col_space=7).splitlines()
        return [f"{self.first} to {self.last}, hourly errors in EUR/MWh:", *rows]

    def p_values(self, *, squared: bool = False, hour: int | None = None) -> pd.DataFrame:
        """Diebold-Mariano tests with one loss a day: the mean of its hours, or that of one clock `hour`."""
        losses = {}
        for name, scored in self.scores.items():
            loss = scored.errors.abs() ** (2 if squared else 1)
            chosen = loss if hour is None else loss[scored.hourly["hour"] == hour]
            losses[name] = chosen.groupby(scored.hourly["day"]).mean()
        return p_value_matrix(pd.DataFrame(losses))


def backtest(
    home: Home, recipes: Sequence[Recipe], first: date, last: date, mapper: Mapper = on_all_cores
) -> Backtest:
    """Days without prices to score against, or without the history, are skipped and counted."""
    prices = SeriesStore(home).read("price_es", first, last)
    priced = np.unique(delivery_days(prices["start"])).tolist()
    if not priced:
        raise NotEnoughData(
            f"There are no prices from {first} to {last} to score against: `vispera status` shows what is "
            "stored, and `vispera ingest` or `vispera import` adds more."
        )
    panel = load_panel(home, priced[-1])
    origins, too_early = possible_origins(panel, recipes, priced)
    names = [recipe.name for recipe in recipes]
    reference = [] if NAIVE in names else [recipe_from({"model": NAIVE}, "defaults")]
    forecasts = forecast_each(home, panel, [*recipes, *reference], origins, mapper=mapper)
    tables = {f.recipe.name: with_actuals(f.table, prices) for f in forecasts}
    scores = {name: score(table) for name, table in tables.items()}
    for scored in scores.values():
        scored.metrics["rmae"] = scored.metrics["mae"] / (scores[NAIVE].metrics["mae"] or np.nan)
    forecasts = forecasts[: len(recipes)]
    warnings = [*too_early, *merged_warnings(forecasts)]
    if skipped := len(days_between(first, last)) - len(priced):
        warnings.append(f"Skipped {counted(skipped, 'day')} for lack of prices.")
    table = pd.concat([tables[name] for name in names], ignore_index=True)
    return Backtest(origins[0], origins[-1], table, forecasts, scores, tuple(warnings))
