"""What varies from one simulated future to the next: the parameters, and the shocks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.outlook.fitting.equations import Fit
from vispera.outlook.model.schema import Bands, Model


@dataclass(frozen=True)
class Draws:
    """One variable's estimates (draws, free), persistences (draws,) and shocks (draws, periods)."""

    estimates: Floats
    persistences: Floats
    shocks: Floats

    @classmethod
    def central(cls, fit: Fit, periods: int) -> "Draws":
        """The single future with the best estimate and no shocks."""
        return cls(fit.estimate[None], np.array([fit.persistence]), np.zeros((1, periods)))


class Uncertainty:
    """Bootstraps each fit once. The draws depend on the seed alone, so a run can be repeated."""

    def __init__(self, model: Model, fits: Mapping[str, Fit]) -> None:
        self._bands, self._fits = model.bands, fits
        random = np.random.default_rng(model.bands.seed)
        self.replicates = {name: fit.bootstrap(random) for name, fit in fits.items()}
        shocks = pd.DataFrame({name: fit.shocks for name, fit in fits.items()})
        self._shocks = shocks.loc[fits[model.price].index[0] :] if model.price in fits else shocks

    def draw(self, periods: int) -> dict[str, Draws]:
        random, shape = np.random.default_rng([self._bands.seed, 1]), (periods, self._bands.draws)
        rows = random.integers(max(len(self._shocks), 1), size=shape)
        draws = {}
        for n, (name, (estimates, persistences)) in enumerate(self.replicates.items()):
            pick = np.arange(self._bands.draws) % len(estimates)
            shocks = self._shocks_of(name, rows, np.random.default_rng([self._bands.seed, 2, n]))
            draws[name] = Draws(estimates[pick], persistences[pick], shocks.T)
        return draws

    def _shocks_of(self, name: str, rows: np.ndarray, random: np.random.Generator) -> Floats:
        """All variables take the shocks of the same past period, which keeps their correlation."""
        fit = self._fits[name]
        own = fit.shocks.to_numpy()
        if self._bands.shocks == "normal":
            return random.normal(0, own.std() * fit.inflation, rows.shape)
        drawn = self._shocks[name].to_numpy()[rows]
        gaps = np.isnan(drawn)
        drawn[gaps] = random.choice(own, gaps.sum())
        return (drawn - self._shocks[name].fillna(own.mean()).mean()) * fit.inflation


def band(draws: Floats, central: Floats | float, bands: Bands) -> tuple[Floats, Floats]:
    """The low and high ends over the first axis. The central value is always between them."""
    low, high = np.quantile(draws, [(1 - bands.level) / 2, (1 + bands.level) / 2], axis=0)
    return np.minimum(low, central), np.maximum(high, central)
