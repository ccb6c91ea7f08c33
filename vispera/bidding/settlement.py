"""What an imbalance (desvío) costs, the quantile that makes it cheapest, and a backtest's imbalances."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.backtest import LoadBacktest, measure_by_model, measure_by_month
from vispera.core.notices import Notice
from vispera.market.calendar import DAY, day_start, periods
from vispera.market.catalogue import lookup
from vispera.market.grid import hourly_means
from vispera.retailer.snapshot import Snapshot

PRICES = {"day_ahead": "price_es", "up": "imbalance_price_up", "down": "imbalance_price_down"}
PRICE_DAYS = 60
MIN_PRICE_HOURS = 7 * 24
LOWEST_LEVEL, HIGHEST_LEVEL = 0.05, 0.95  # four weeks of errors say little about the tails beyond
_PUBLICATION_MARGIN_DAYS = 7  # more than any of the prices is published late

Amount = TypeVar("Amount", float, pd.Series)


def settled_cost(bought: Amount, used: Amount, day_ahead: Amount, up: Amount, down: Amount) -> Amount:
    """EUR from MWh and EUR/MWh. Using more than was bought is a downward imbalance, charged at `down`."""
    shortfall, excess = np.maximum(used - bought, 0), np.maximum(bought - used, 0)
    return bought * day_ahead + shortfall * down - excess * up


def with_reserve_charge(prices: pd.DataFrame, eur_mwh: float) -> pd.DataFrame:
    """REE shares the cost of reserves among imbalances of both signs (P.O. 14.4, section 17.3)."""
    return prices.assign(up=prices["up"] - eur_mwh, down=prices["down"] + eur_mwh)


def extra_cost(bought_mwh: pd.Series, used_mwh: pd.Series, prices: pd.DataFrame) -> pd.Series:
    """EUR in each period above buying exactly what was used; NaN without prices. It may be negative."""
    paid = settled_cost(bought_mwh, used_mwh, prices["day_ahead"], prices["up"], prices["down"])
    return paid - used_mwh * prices["day_ahead"]


@dataclass(frozen=True)
class Settlement:
    """`prices` has the columns `day_ahead`, `up` and `down`, for each hour that has all three.

    An hour's energy falls evenly on its quarters, so settling each quarter gives the same as their mean.
    """

    prices: pd.DataFrame

    @classmethod
    def load(cls, snapshot: Snapshot, first: date, last: date) -> "Settlement":
        first -= timedelta(days=PRICE_DAYS + _PUBLICATION_MARGIN_DAYS)
        view, hours = snapshot.view, periods(first, last, 60)
        columns = {
            key: hourly_means(view.read(name, first, last)).reindex(hours) for key, name in PRICES.items()
        }
        return cls(with_reserve_charge(pd.DataFrame(columns).dropna(), snapshot.settings.reserve_charge))

    def extra_cost(self, bought_kwh: pd.Series, used_kwh: pd.Series) -> pd.Series:
        """`extra_cost` by the hour."""
        return extra_cost(bought_kwh / 1000, used_kwh / 1000, self.prices.reindex(used_kwh.index))

    def least_cost_level(self, day: date) -> float | None:
        """The quantile to bid for `day`, from the prices public on its eve; None with too few of them.

        It is the newsvendor's: the cost of being short, over that plus the cost of being long. A side that
        has lately earned money counts as free.
        """
        recent = self._known_on_eve(day)
        if len(recent) < MIN_PRICE_HOURS:
            return None
        short_cost = max((recent["down"] - recent["day_ahead"]).mean(), 0)
        long_cost = max((recent["day_ahead"] - recent["up"]).mean(), 0)
        if short_cost + long_cost == 0:
            return 0.5
        return float(np.clip(short_cost / (short_cost + long_cost), LOWEST_LEVEL, HIGHEST_LEVEL))

    def _known_on_eve(self, day: date) -> pd.DataFrame:
        """The last `PRICE_DAYS` for which all three prices are public."""
        lag_days = max(lookup(name).publication.lag_days for name in PRICES.values())
        end = day_start(day - timedelta(days=lag_days) + DAY)
        start = end - timedelta(days=PRICE_DAYS)
        return self.prices[(self.prices.index >= start) & (self.prices.index < end)]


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


def imbalance_costs(snapshot: Snapshot, backtest: LoadBacktest) -> ImbalanceCosts:
    """Settle each model's scored hours. Where the least-cost quantile is unknown, the forecast stands in."""
    forecasts = backtest.forecasts
    settlement = Settlement.load(snapshot, forecasts.first, forecasts.last)
    levels = [settlement.least_cost_level(day) for day in forecasts.shared.horizon.days]
    hourly = {}
    for model, hours in backtest.hourly.items():
        forecast, actual = hours["forecast"], hours["actual"]
        least_cost_factor = forecasts.factor_at(levels, model).loc[hours.index].fillna(1)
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
