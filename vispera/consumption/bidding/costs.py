"""What a backtest's forecasts would have cost in imbalances, had they been bid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.consumption.bidding.settlement import Settlement
from vispera.consumption.forecasting.backtest import LoadBacktest, measure_by_model, measure_by_month
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.store.series import SeriesStore


@dataclass(frozen=True)
class ImbalanceCosts:
    """`hourly` has, for each model's scored hours, the `actual` kWh and two costs, NaN without prices.

    `extra_eur` is what buying the forecast costs above buying exactly what was used, and
    `least_cost_extra_eur` is the same for the least-cost quantile.
    """

    hourly: dict[str, pd.DataFrame]
    notices: list[Notice]

    @property
    def priced(self) -> bool:
        return any(hours["extra_eur"].notna().any() for hours in self.hourly.values())

    def scores(self) -> pd.DataFrame:
        """A row of costs for each model."""
        return measure_by_model(self.hourly, _costs)

    @cached_property
    def monthly(self) -> dict[str, pd.DataFrame]:
        """For each model, a row of costs a month."""
        return measure_by_month(self.hourly, _costs)


def imbalance_costs(home: Home, backtest: LoadBacktest) -> ImbalanceCosts:
    """Settle each model's scored hours. Where the least-cost quantile is unknown, the forecast stands in."""
    forecasts = backtest.forecasts
    settlement = Settlement.load(SeriesStore(home), forecasts.first, forecasts.last)
    levels = [settlement.least_cost_level(day) for day in forecasts.days]
    hourly = {}
    for model, hours in backtest.hourly.items():
        forecast, actual = hours["forecast"], hours["actual"]
        least_cost_factor = forecasts.factor_at(model, levels).loc[hours.index].fillna(1)
        hourly[model] = pd.DataFrame(
            {
                "actual": actual,
                "extra_eur": settlement.extra_cost(forecast, actual),
                "least_cost_extra_eur": settlement.extra_cost(forecast * least_cost_factor, actual),
            }
        )
    any_models_hours = next(iter(hourly.values()))
    return ImbalanceCosts(hourly, _missing_prices(any_models_hours))


def _costs(hours: pd.DataFrame) -> pd.Series:
    """In all, and for each MWh used in the hours that have prices."""
    priced_mwh = hours["actual"][hours["extra_eur"].notna()].sum() / 1000 or np.nan
    extra_eur = hours["extra_eur"].sum(min_count=1)
    least_cost_extra_eur = hours["least_cost_extra_eur"].sum(min_count=1)
    return pd.Series(
        {
            "extra_cost_eur": extra_eur,
            "extra_cost_eur_mwh": extra_eur / priced_mwh,
            "least_cost_extra_eur": least_cost_extra_eur,
            "least_cost_extra_eur_mwh": least_cost_extra_eur / priced_mwh,
        }
    )


def _missing_prices(hours: pd.DataFrame) -> list[Notice]:
    priced = int(hours["extra_eur"].count())
    if priced == len(hours):
        return []
    if priced:
        text = f"The imbalance cost covers the {priced:,} of {len(hours):,} hours that have prices."
    else:
        text = "There is no imbalance cost: it needs price_es, imbalance_price_up and imbalance_price_down."
    return [Notice.warning("imbalance cost", text)]
