"""Moving the model's prices onto the forward curve, so that scenarios become departures from the market."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.outlook.curve.record import MIN_PRICE, MarketView
from vispera.outlook.model.schema import OutlookModel
from vispera.outlook.simulation.projection import Projection
from vispera.outlook.simulation.uncertainty import band

BLEND_HALF_LIFE_MONTHS = 24  # beyond the quotes, the gap between the market and the model halves in this time


@dataclass(frozen=True)
class Anchor:
    """By period ahead: what multiplies the prices, and what multiplies the spread of their logarithms."""

    market: MarketView
    factor: pd.Series
    widening: Floats

    @classmethod
    def of(cls, market: MarketView, model: OutlookModel, central: Floats, draws: Floats) -> "Anchor":
        """`central` (periods,) and `draws` (draws, periods) are the model's prices under no scenario."""
        modelled = pd.Series(central, market.quoted.index).clip(lower=MIN_PRICE)
        expected = (market.quoted - market.premium) * _seasons_within_quotes(market.quoted, modelled)
        log_factor = _blended_beyond_quotes(np.log(expected / modelled), model.months)

        low, high = band(_log_departures(central, draws), 0.0, model.bands)
        own_half_width = pd.Series((high - low) / 2, modelled.index)
        widening = market.log_half_width / own_half_width.where(own_half_width > 0)
        return cls(market, np.exp(log_factor), widening.fillna(1).clip(lower=1).to_numpy())

    def move(self, central: Floats, draws: Floats) -> tuple[Floats, Floats]:
        """The central prices and their draws, from the first period ahead."""
        periods = len(central)
        moved = np.maximum(central, MIN_PRICE) * self.factor.to_numpy()[:periods]
        return moved, moved * np.exp(_log_departures(central, draws) * self.widening[:periods])

    def move_projection(self, projection: Projection) -> Projection:
        price = projection.price
        central, draws = self.move(projection.central[price].to_numpy(), projection.price_draws)
        low, high = band(draws, central, projection.bands)
        return replace(
            projection,
            central=projection.central.assign(**{price: central}),
            low=projection.low.assign(**{price: low}),
            high=projection.high.assign(**{price: high}),
            price_draws=draws,
        )

    def move_envelope(self, bounds: pd.DataFrame) -> pd.DataFrame:
        return bounds.assign(price=bounds["price"].clip(lower=MIN_PRICE) * bounds["period"].map(self.factor))


def _log_departures(central: Floats, draws: Floats) -> Floats:
    return np.log(np.maximum(draws, MIN_PRICE) / np.maximum(central, MIN_PRICE))


def _seasons_within_quotes(quoted: pd.Series, modelled: pd.Series) -> pd.Series:
    """Periods that share one quote, such as a far year's, differ as the model's do, and keep their mean.

    Each year stands alone: the exchange often gives its far years one and the same price.
    """
    starts_a_quote = ~np.isclose(quoted, quoted.shift()) | (quoted.index.month == 1)
    return modelled / modelled.groupby(starts_a_quote.cumsum()).transform("mean")


def _blended_beyond_quotes(log_factor: pd.Series, months: int) -> pd.Series:
    """Holes take the factor of the periods around them. After the quotes, their last year's fades away."""
    quoted = log_factor.loc[: log_factor.last_valid_index()].interpolate(limit_direction="both")
    months_beyond = months * np.arange(1, len(log_factor) - len(quoted) + 1)
    fading = quoted.tail(12 // months).mean() * 0.5 ** (months_beyond / BLEND_HALF_LIFE_MONTHS)
    return pd.Series(np.concatenate([quoted, fading]), log_factor.index)
