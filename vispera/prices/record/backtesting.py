"""The rolling backtest: each day's `forecast`, scored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity
from vispera.core.parallel import Mapper, on_all_cores
from vispera.core.wording import counted
from vispera.evaluation.diebold_mariano import p_value_matrix
from vispera.market.calendar import days_between, delivery_days
from vispera.prices.forecasting.engine import PriceForecast, forecast_each, load_panel, merged_notices
from vispera.prices.forecasting.plan import possible_origins
from vispera.prices.models import NAIVE
from vispera.prices.models.recipe import Recipe, default_recipe
from vispera.prices.record.scoring import Score, score, with_actuals
from vispera.store.cleaning import Cleaner
from vispera.store.series import SeriesStore


@dataclass(frozen=True)
class PriceBacktest:
    """`table` holds the models asked for. `scores` also has the naive rule, which `rmae` is relative to.

    `scores` are those of the first day. If later days were asked for, `by_lead` has the metrics of each
    `model` and `lead`, which is 1 for the day-ahead forecast, and `table` has that column too.
    """

    first: date
    last: date
    table: pd.DataFrame
    forecasts: Sequence[PriceForecast]
    scores: dict[str, Score]
    notices: tuple[Notice, ...]
    by_lead: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def metrics(self) -> pd.DataFrame:
        """One row a model."""
        by_model = {name: scored.metrics for name, scored in self.scores.items()}
        return pd.DataFrame.from_dict(by_model, orient="index")

    def p_values(self, *, squared: bool = False, hour: int | None = None) -> pd.DataFrame:
        """Diebold-Mariano tests with one loss a day: the mean of its hours, or that of one clock `hour`."""
        losses = {}
        for name, scored in self.scores.items():
            loss = scored.errors.abs() ** (2 if squared else 1)
            chosen = loss if hour is None else loss[scored.hourly["hour"] == hour]
            losses[name] = chosen.groupby(scored.hourly["day"]).mean()
        return p_value_matrix(pd.DataFrame(losses))


def backtest(
    home: Home,
    recipes: Sequence[Recipe],
    first: date,
    last: date,
    mapper: Mapper = on_all_cores,
    days: int | None = None,
) -> PriceBacktest:
    """Forecast `days` days from each of `first` to `last`.

    Days without prices to score against, or without the history, are skipped and counted.
    """
    span = 1 if days is None else days
    prices = Cleaner(SeriesStore(home)).read("price_es", first, last + timedelta(days=max(span - 1, 0)))
    days_with_prices = np.unique(delivery_days(prices["start"]))
    priced_days = [day for day in days_with_prices.tolist() if day <= last]
    if not priced_days:
        raise NotEnoughData(
            f"There are no prices from {first} to {last} to score against: `vispera status` shows what is "
            "stored, and `vispera ingest` or `vispera import` adds more."
        )
    panel = load_panel(home, priced_days[-1])
    origins, too_early = possible_origins(panel, recipes, priced_days)
    names = [recipe.name for recipe in recipes]
    reference = [] if NAIVE in names else [default_recipe(NAIVE)]
    with_reference = forecast_each(home, panel, [*recipes, *reference], origins, span, mapper)
    forecasts = [forecast for forecast in with_reference if forecast.recipe.name in names]

    tables = {}
    for forecast in with_reference:
        table = with_actuals(forecast.table, prices).assign(lead=forecast.leads)
        tables[forecast.recipe.name] = table[np.isin(delivery_days(table["timestamp"]), days_with_prices)]
    scores = {lead: _scores(tables, lead) for lead in np.unique(tables[NAIVE]["lead"]).tolist()}

    notices = [*too_early, *(notice.at_most(Severity.WARNING) for notice in merged_notices(forecasts))]
    if skipped := len(days_between(first, last)) - len(priced_days):
        notices.append(Notice.warning("prices", f"Skipped {counted(skipped, 'day')} for lack of prices."))
    table = pd.concat([tables[forecast.recipe.name] for forecast in forecasts], ignore_index=True)
    by_lead = pd.DataFrame(
        {"model": name, "lead": lead, **scored.metrics}
        for lead, by_model in scores.items()
        for name, scored in by_model.items()
    )
    if days is None:
        table, by_lead = table.drop(columns="lead"), pd.DataFrame()
    return PriceBacktest(origins[0], origins[-1], table, forecasts, scores[1], tuple(notices), by_lead)


def _scores(tables: dict[str, pd.DataFrame], lead: int) -> dict[str, Score]:
    """Each model's score at one lead. Its `rmae` is against the naive rule on the hours that it forecast."""
    at_lead = {name: table[table["lead"] == lead] for name, table in tables.items()}
    scores = {name: score(table) for name, table in at_lead.items() if len(table)}
    naive_errors = scores[NAIVE].errors.abs()
    for scored in scores.values():
        naive_mae = float(naive_errors.reindex(scored.hourly.index).mean())
        scored.metrics["rmae"] = scored.metrics["mae"] / naive_mae if naive_mae else np.nan
    return scores
