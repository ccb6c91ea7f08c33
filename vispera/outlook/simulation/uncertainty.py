"""What varies from one simulated future to the next: the parameters, and the shocks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats, Integers
from vispera.outlook.fitting.fit import EquationFit
from vispera.outlook.model.schema import BandSettings, OutlookModel

# Joined to the model's seed, these give independent streams of random numbers.
PERIOD_STREAM, SHOCK_STREAM = 1, 2


@dataclass(frozen=True)
class Draws:
    """One variable's estimates (draws, free), persistences (draws,) and shocks (draws, periods)."""

    estimates: Floats
    persistences: Floats
    shocks: Floats

    @classmethod
    def central(cls, fit: EquationFit, periods: int) -> "Draws":
        """The single future with the best estimate and no shocks."""
        return cls(fit.estimate[None], np.array([fit.persistence]), np.zeros((1, periods)))


class Uncertainty:
    """Bootstraps each fit once. The draws depend on the seed alone, so a run can be repeated."""

    def __init__(self, model: OutlookModel, fits: Mapping[str, EquationFit]) -> None:
        self._bands = model.bands
        self._fits = fits
        random = np.random.default_rng(model.bands.seed)
        self.replicates = {name: fit.bootstrap(random) for name, fit in fits.items()}
        shocks = pd.DataFrame({name: fit.shocks for name, fit in fits.items()})
        if model.price in fits:
            first_price_period = fits[model.price].index[0]
            shocks = shocks.loc[first_price_period:]
        self._shocks = shocks

    def draw(self, periods: int) -> dict[str, Draws]:
        """The draws of each fitted variable, for a run of so many periods."""
        seed, count = self._bands.seed, self._bands.draws
        random = np.random.default_rng([seed, PERIOD_STREAM])
        past_periods = random.integers(max(len(self._shocks), 1), size=(periods, count))
        draws = {}
        for n, (name, replicates) in enumerate(self.replicates.items()):
            in_turn = np.arange(count) % len(replicates.estimates)
            shocks = self._draw_shocks(name, past_periods, np.random.default_rng([seed, SHOCK_STREAM, n]))
            draws[name] = Draws(replicates.estimates[in_turn], replicates.persistences[in_turn], shocks.T)
        return draws

    def _draw_shocks(self, name: str, past_periods: Integers, random: np.random.Generator) -> Floats:
        """All variables take the shocks of the same past periods, which keeps their correlation.

        Where a variable has no shock in such a period, it takes any other of its own.
        """
        fit = self._fits[name]
        own_shocks = fit.shocks.to_numpy()
        if self._bands.shocks == "normal":
            return random.normal(0, own_shocks.std() * fit.shock_inflation, past_periods.shape)
        drawn = self._shocks[name].to_numpy()[past_periods]
        gaps = np.isnan(drawn)
        drawn[gaps] = random.choice(own_shocks, gaps.sum())
        expected = self._shocks[name].fillna(own_shocks.mean()).mean()
        return (drawn - expected) * fit.shock_inflation


def band(draws: Floats, central: Floats | float, bands: BandSettings) -> tuple[Floats, Floats]:
    """The low and high ends over the first axis. The central value is always between them."""
    low, high = np.quantile(draws, [(1 - bands.level) / 2, (1 + bands.level) / 2], axis=0)
    return np.minimum(low, central), np.maximum(high, central)
