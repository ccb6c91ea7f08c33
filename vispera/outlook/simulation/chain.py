"""Running the chain of equations over a range of periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import VisperaError
from vispera.outlook import timeline
from vispera.outlook.fitting.fit import EquationFit
from vispera.outlook.history.assembly import OutlookHistory
from vispera.outlook.model.equation import BLOWN_UP, Equation, Inputs
from vispera.outlook.model.schema import OutlookModel, Scenario
from vispera.outlook.model.variables import TIME
from vispera.outlook.simulation.uncertainty import Draws, Uncertainty


@dataclass(frozen=True)
class Change:
    """One of a scenario's changes.

    `amount` is a variable's name for a "swap", points by day for a "path", and else a percentage: one
    number, or an array that broadcasts to (draws, periods ahead).
    """

    kind: str
    variable: str
    amount: Any


def changes_of(scenario: Scenario) -> list[Change]:
    """In the order in which they apply: those that replace a variable, then those that scale it."""
    changes = []
    for kind in ("swap", "path", "growth", "shift", "ramp"):
        changes += [Change(kind, variable, amount) for variable, amount in getattr(scenario, kind).items()]
    return changes


@dataclass(frozen=True)
class Chain:
    """The fitted model over the periods of `known`, which has the observed values and NaN for the rest.

    A scenario's changes apply, and results are returned, from the row `first_ahead`.
    """

    model: OutlookModel
    fits: Mapping[str, EquationFit]
    known: pd.DataFrame
    first_ahead: int = 0

    @classmethod
    def after_history(
        cls,
        history: OutlookHistory,
        fits: Mapping[str, EquationFit],
        last: pd.Timestamp,
        given: pd.DataFrame | None = None,
    ) -> "Chain":
        """From the end of history to `last`. A variable that ends early is simulated from its own end.

        `given` holds later values to take as known, for a backtest that is told the drivers.
        """
        known = history.values[list(history.observed)]
        ends = [history.last_period, *(known[name].last_valid_index() for name in known)]
        if given is not None:
            known = known.combine_first(given)
        index = timeline.between(min(ends), last, history.model.months)
        if len(known.columns):
            known = known.interpolate(limit_area="inside")
        first_ahead = index.get_loc(history.last_period) + 1
        return cls(history.model, fits, known.reindex(index), first_ahead)

    @property
    def ahead(self) -> pd.DatetimeIndex:
        return self.known.index[self.first_ahead :]

    def run(self, changes: Sequence[Change] = (), draws: Mapping[str, Draws] | None = None) -> Inputs:
        """Each variable over the periods ahead: (draws, periods), or (1, periods) where draws agree."""
        values = {TIME: self._time[None]}
        swaps = [(change.variable, change.amount) for change in changes if change.kind == "swap"]
        for name in self.model.causal_order(swaps):
            with np.errstate(all="ignore"):
                values[name] = self._simulate(name, values, draws)
                for change in changes:
                    if change.variable == name:
                        values[name] = self._apply(change, values)
            if not (np.abs(values[name][:, self.first_ahead :]) < BLOWN_UP).all():
                raise VisperaError(f"The variable '{name}' blows up: check its equation, or give it a max.")
        return {name: values[name][:, self.first_ahead :] for name in self.model.variables}

    def central(self, changes: Sequence[Change] = ()) -> pd.DataFrame:
        """Every variable by period ahead, with the best estimates and no shocks."""
        return pd.DataFrame({name: rows[0] for name, rows in self.run(changes).items()}, index=self.ahead)

    def prices(self, uncertainty: Uncertainty) -> tuple[Floats, Floats]:
        """The central price (periods,) and its simulated futures (draws, periods), under no scenario."""
        futures = self.run(draws=uncertainty.draw(len(self.known)))
        return self.run()[self.model.price][0], futures[self.model.price]

    @cached_property
    def _time(self) -> Floats:
        return timeline.decimal_years(self.known.index)

    def _simulate(self, name: str, values: Inputs, draws: Mapping[str, Draws] | None) -> Floats:
        """What is known; after it, the equation plus what lasts of the last residual and of each shock."""
        variable = self.model.variables[name]
        if name not in self.fits:
            return Equation(variable, self.model.months).given_values(values)
        equation = self.fits[name].equation
        drawn = draws[name] if draws else Draws.central(self.fits[name], len(self._time))
        known = self.known[name].to_numpy()
        curve = equation(values, drawn.estimates)
        last_known = max(np.flatnonzero(np.isfinite(known)), default=-1)
        residual = np.nan_to_num(equation.to_term_scale(known[last_known]) - curve[:, last_known])
        residuals = np.zeros(np.broadcast_shapes(curve.shape, drawn.shocks.shape))
        for period in range(last_known + 1, len(known)):
            residual = drawn.persistences * residual + drawn.shocks[:, period]
            residuals[:, period] = residual
        simulated = np.clip(equation.to_own_unit(curve + residuals), *variable.bounds)
        return np.where(np.isnan(known), simulated, known)

    def _apply(self, change: Change, values: Inputs) -> Floats:
        """The variable that the change names, with its periods ahead changed."""
        past, ahead = np.split(values[change.variable], [self.first_ahead], axis=1)
        years_ahead = self._time[self.first_ahead :] - self._time[self.first_ahead - 1]
        match change.kind:
            case "swap":
                ahead = values[change.amount][:, self.first_ahead :]
            case "path":
                ahead = self._path_through(change.amount, float(np.median(past[:, -1])))[None]
            case "growth":
                ahead = self._grown(change.variable, past[:, -1:], (1 + change.amount / 100) ** years_ahead)
            case "shift":
                ahead = ahead * (1 + change.amount / 100)
            case "ramp":
                ahead = ahead * (1 + change.amount / 100 * years_ahead)
        ahead = np.clip(ahead, *self.model.variables[change.variable].bounds)
        draws = max(len(past), len(ahead))
        return np.hstack([np.broadcast_to(part, (draws, part.shape[1])) for part in (past, ahead)])

    def _path_through(self, points: Mapping[Any, float], last_value: float) -> Floats:
        """Straight lines from the last value through the points; the last point holds."""
        periods = timeline.containing(list(points), self.model.months)
        stated = pd.Series(points.values()).groupby(periods).mean()
        if stated.index[0] > self.ahead[0]:
            last_period = self.known.index[self.first_ahead - 1]
            stated = pd.concat([pd.Series({last_period: last_value}), stated])
        return np.interp(self._time[self.first_ahead :], timeline.decimal_years(stated.index), stated)

    def _grown(self, name: str, last_value: Floats, factor: Floats) -> Floats:
        """The last value grows, and the variable keeps its seasons."""
        if name not in self.fits:
            return last_value * factor
        equation, estimate = self.fits[name].equation, self.fits[name].estimate
        season = equation({TIME: self._time[self.first_ahead - 1 :]}, estimate, only_form="season")
        without_season = equation.to_own_unit(equation.to_term_scale(last_value) - season[0])
        level = without_season * factor
        return equation.to_own_unit(equation.to_term_scale(level) + season[1:])
