"""Running the chain of equations over a range of periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import VisperaError
from vispera.outlook import periods
from vispera.outlook.fitting.equations import Fit
from vispera.outlook.history.assembly import History
from vispera.outlook.model.equation import Equation, Inputs
from vispera.outlook.model.schema import Model, Scenario
from vispera.outlook.model.variables import TIME
from vispera.outlook.simulation.uncertainty import Draws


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
    """Those that replace a variable come before those that scale it."""
    kinds = ("swap", "path", "growth", "shift", "ramp")
    return [Change(kind, *change) for kind in kinds for change in getattr(scenario, kind).items()]


@dataclass(frozen=True)
class Chain:
    """The fitted model over the periods of `known`, which holds what needs no simulating (else NaN).

    Changes apply from the row `first_ahead`.
    """

    model: Model
    fits: Mapping[str, Fit]
    known: pd.DataFrame
    first_ahead: int = 0

    @classmethod
    def onward(
        cls, history: History, fits: Mapping[str, Fit], last: pd.Timestamp, given: pd.DataFrame | None = None
    ) -> "Chain":
        """From the end of history to `last`. A variable that ends early is simulated from its own end."""
        known = history.values[list(history.observed)]
        ends = [history.last_period, *(known[name].last_valid_index() for name in known)]
        known = known if given is None else known.combine_first(given)
        index = periods.between(min(ends), last, history.model.months)
        if len(known.columns):
            known = known.interpolate(limit_area="inside")
        return cls(history.model, fits, known.reindex(index), index.get_loc(history.last_period) + 1)

    @property
    def ahead(self) -> pd.DatetimeIndex:
        return self.known.index[self.first_ahead :]

    def run(self, changes: Sequence[Change] = (), draws: Mapping[str, Draws] | None = None) -> Inputs:
        """Each variable over the periods ahead: (draws, periods), or (1, periods) where draws agree."""
        values = {TIME: self._time[None]}
        for name in self.model.order((c.variable, c.amount) for c in changes if c.kind == "swap"):
            with np.errstate(all="ignore"):
                values[name] = self._baseline(name, values, draws)
                for change in (change for change in changes if change.variable == name):
                    values[name] = self._with(change, values)
            if not (np.abs(values[name][:, self.first_ahead :]) < 1e100).all():
                raise VisperaError(f"The variable '{name}' blows up: check its equation, or give it a max.")
        return {name: values[name][:, self.first_ahead :] for name in self.model.variables}

    def central(self, changes: Sequence[Change] = ()) -> pd.DataFrame:
        """Every variable by period ahead, with the best estimates and no shocks."""
        return pd.DataFrame({name: rows[0] for name, rows in self.run(changes).items()}, index=self.ahead)

    @cached_property
    def _time(self) -> Floats:
        return periods.decimal_years(self.known.index)

    def _baseline(self, name: str, values: Inputs, draws: Mapping[str, Draws] | None) -> Floats:
        """What is known; after it, the equation plus what lasts of the last residual and of each shock."""
        variable = self.model.variables[name]
        if name not in self.fits:
            return Equation(variable, self.model.months).given_values(values)
        equation = self.fits[name].equation
        drawn = draws[name] if draws else Draws.central(self.fits[name], len(self._time))
        known = self.known[name].to_numpy()
        curve = equation(values, drawn.estimates)
        last = max(np.flatnonzero(np.isfinite(known)), default=-1)
        residuals = np.zeros(np.broadcast_shapes(curve.shape, drawn.shocks.shape))
        carried = np.nan_to_num(equation.response(known[last]) - curve[:, last])
        for period in range(last + 1, len(known)):
            carried = residuals[:, period] = drawn.persistences * carried + drawn.shocks[:, period]
        return np.where(
            np.isnan(known), np.clip(equation.natural(curve + residuals), *variable.bounds), known
        )

    def _with(self, change: Change, values: Inputs) -> Floats:
        past, ahead = np.split(values[change.variable], [self.first_ahead], axis=1)
        years = self._time[self.first_ahead :] - self._time[self.first_ahead - 1]
        match change.kind:
            case "swap":
                ahead = values[change.amount][:, self.first_ahead :]
            case "path":
                ahead = self._along(change.amount, float(np.median(past[:, -1])))[None]
            case "growth":
                ahead = self._grown(change.variable, past[:, -1:], (1 + change.amount / 100) ** years)
            case "shift":
                ahead = ahead * (1 + change.amount / 100)
            case "ramp":
                ahead = ahead * (1 + change.amount / 100 * years)
        ahead = np.clip(ahead, *self.model.variables[change.variable].bounds)
        draws = max(len(past), len(ahead))
        return np.hstack([np.broadcast_to(part, (draws, part.shape[1])) for part in (past, ahead)])

    def _along(self, points: Mapping[Any, float], last_value: float) -> Floats:
        """Straight lines from the last value through the points; the last point holds."""
        stated = (
            pd.Series(points.values()).groupby(periods.containing(list(points), self.model.months)).mean()
        )
        if stated.index[0] > self.ahead[0]:
            stated = pd.concat([pd.Series({self.known.index[self.first_ahead - 1]: last_value}), stated])
        return np.interp(self._time[self.first_ahead :], periods.decimal_years(stated.index), stated)

    def _grown(self, name: str, last_value: Floats, factor: Floats) -> Floats:
        """The last value grows, and the variable keeps its seasons."""
        if name not in self.fits:
            return last_value * factor
        equation, estimate = self.fits[name].equation, self.fits[name].estimate
        season = equation({TIME: self._time[self.first_ahead - 1 :]}, estimate, only="season")
        level = equation.natural(equation.response(last_value) - season[0]) * factor
        return equation.natural(equation.response(level) + season[1:])
