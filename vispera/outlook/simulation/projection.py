"""The scenarios of a model, each run to the horizon with its band."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from vispera.core.arrays import Floats
from vispera.outlook.model.schema import BASELINE, BandSettings, Scenario
from vispera.outlook.simulation.chain import Chain, Change, changes_of
from vispera.outlook.simulation.uncertainty import Draws, Uncertainty, band


@dataclass(frozen=True)
class Projection:
    """Every variable by period: its `central` path, and the `low` and `high` ends of its band.

    `price` names the price's column, and `price_draws` has its simulated futures: (draws, periods).
    """

    scenario: Scenario
    central: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame
    price: str
    price_draws: Floats
    bands: BandSettings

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


def project_all(
    chain: Chain, scenarios: Mapping[str, Scenario], uncertainty: Uncertainty
) -> dict[str, Projection]:
    """Each scenario applies on top of the baseline's own changes. All share the same draws."""
    draws = uncertainty.draw(len(chain.known))
    projections = {}
    for name, scenario in scenarios.items():
        inherited = [] if name == BASELINE else changes_of(scenarios[BASELINE])
        projections[name] = _project(chain, scenario, [*inherited, *changes_of(scenario)], draws)
    return projections


def _project(
    chain: Chain, scenario: Scenario, changes: Sequence[Change], draws: Mapping[str, Draws]
) -> Projection:
    model = chain.model
    until = pd.Timestamp(scenario.until or chain.ahead[-1])
    central = chain.central(changes).loc[:until]
    futures = {name: rows[:, : len(central)] for name, rows in chain.run(changes, draws).items()}
    low, high = {}, {}
    for name in central:
        low[name], high[name] = band(futures[name], central[name].to_numpy(), model.bands)
    return Projection(
        scenario=scenario,
        central=central,
        low=pd.DataFrame(low, index=central.index),
        high=pd.DataFrame(high, index=central.index),
        price=model.price,
        price_draws=futures[model.price].copy(),
        bands=model.bands,
    )
