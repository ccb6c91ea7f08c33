"""An outlook: the fitted model, its scenarios, and the evidence on how far to trust them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from vispera.core.notices import Notice
from vispera.outlook import timeline
from vispera.outlook.backtest import OutlookBacktest
from vispera.outlook.curve.record import MarketView
from vispera.outlook.fitting.fit import EquationFit
from vispera.outlook.history.assembly import OutlookHistory
from vispera.outlook.model.equation import Equation
from vispera.outlook.model.schema import BASELINE, OutlookModel
from vispera.outlook.simulation.projection import Projection


@dataclass(frozen=True)
class Outlook:
    """`scenarios` begins with the baseline, which starts from `market` if there is one.

    `replay` is the whole chain run over history.
    """

    model_file: Path
    history: OutlookHistory
    fits: Mapping[str, EquationFit]
    diagnostics: pd.DataFrame
    parameters: pd.DataFrame
    scenarios: Mapping[str, Projection]
    extrapolations: pd.DataFrame
    envelope: pd.DataFrame | None
    replay: pd.DataFrame
    backtest: OutlookBacktest | None
    market: MarketView | None
    notices: list[Notice]

    @property
    def model(self) -> OutlookModel:
        """The model as it was run, without the variables and terms that lacked history."""
        return self.history.model

    @property
    def baseline(self) -> Projection:
        return self.scenarios[BASELINE]

    @property
    def unit(self) -> str:
        """The price's unit."""
        return self.model.variables[self.model.price].unit or "EUR/MWh"

    def equation(self, name: str) -> Equation:
        """A variable's equation. If its terms were searched for, it has those that were chosen."""
        if name in self.fits:
            return self.fits[name].equation
        return Equation(self.model.variables[name], self.model.months)

    @property
    def next_year(self) -> pd.DatetimeIndex:
        """The periods of the first twelve months."""
        return self.baseline.central.index[: 12 // self.model.months]

    def label(self, *periods: pd.Timestamp) -> str:
        """One period or a run of them as text: `2027-03`, `2027-03 to 2027-08`, or `2027` for a year."""
        first, last, months = periods[0], periods[-1], self.model.months
        if first.month == 1 and last == timeline.add_months(first, 12 - months):
            return str(first.year)
        if first == last:
            return timeline.label(first, months)
        return f"{timeline.label(first, months)} to {timeline.label(last, months)}"

    @property
    def yearly_prices(self) -> pd.DataFrame:
        """The mean price of each scenario (rows) in each calendar year, or in the part that is ahead."""
        paths = {name: projection.central[self.model.price] for name, projection in self.scenarios.items()}
        means = {}
        for periods in self.baseline.years:
            in_year = pd.DataFrame({name: path.reindex(periods) for name, path in paths.items()})
            means[self.label(*periods)] = in_year.mean(skipna=False)
        return pd.DataFrame(means)

    @property
    def prices(self) -> pd.DataFrame:
        """Rows of `period` (its first day), `scenario`, `price`, `low` and `high`."""
        tables = []
        for name, projection in self.scenarios.items():
            columns = {
                "period": projection.central.index,
                "scenario": name,
                "price": projection.central[self.model.price],
                "low": projection.low[self.model.price],
                "high": projection.high[self.model.price],
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)
