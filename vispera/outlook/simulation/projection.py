"""The scenarios of a model, each run to the horizon with its band."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.outlook.model.schema import Bands, Scenario
from vispera.outlook.simulation.chain import Chain, Change, changes_of
from vispera.outlook.simulation.uncertainty import Draws, band


@dataclass(frozen=True)
class Projection:
    """Every variable by period: its `central` path, and the `low` and `high` ends of its band."""

    scenario: Scenario
    central: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame
    price: str
    price_draws: Floats
    bands: Bands

    def mean_price(self, periods: pd.DatetimeIndex) -> tuple[float, float, float]:
        """The mean over some of the periods, with the low and high ends of that mean's own band."""
        chosen = self.central.index.isin(periods)
        mean = self.central.loc[chosen, self.price].mean()
        low, high = band(self.price_draws[:, chosen].mean(axis=1), mean, self.bands)
        return float(mean), float(low), float(high)

    @property
    def years(self) -> list[pd.DatetimeIndex]:
        """The periods of each calendar year."""
        index = self.central.index
        return [index[index.year == year] for year in index.year.unique()]


def project(
    chain: Chain, scenario: Scenario, base: Sequence[Change], draws: Mapping[str, Draws]
) -> Projection:
    """Run the scenario's changes on top of `base`."""
    changes, model = [*base, *changes_of(scenario)], chain.model
    central = chain.central(changes).loc[: pd.Timestamp(scenario.until or chain.ahead[-1])]
    futures = {name: rows[:, : len(central)] for name, rows in chain.run(changes, draws).items()}
    ends = np.array([band(futures[name], central[name].to_numpy(), model.bands) for name in central])
    low, high = (
        pd.DataFrame(end, index=central.index, columns=central.columns) for end in ends.transpose(1, 2, 0)
    )
    return Projection(scenario, central, low, high, model.price, futures[model.price].copy(), model.bands)
