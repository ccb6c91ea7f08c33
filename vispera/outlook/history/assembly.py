"""From the columns at hand to the history of each variable, leaving out what cannot be had."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vispera.core.arrays import Floats
from vispera.core.errors import NotEnoughData
from vispera.core.notices import Notice
from vispera.market.calendar import today
from vispera.outlook import periods
from vispera.outlook.model.equation import Equation
from vispera.outlook.model.schema import Model
from vispera.outlook.model.variables import TIME, Term, Variable

WHOLE = 0.8  # the share of a day or a period that must have values for its mean to count


@dataclass(frozen=True)
class Records:
    """A source's columns by period. `place` and `cure` complete the message when they are too few."""

    columns: pd.DataFrame
    place: str
    cure: str
    notices: Sequence[Notice] = ()


class Source(Protocol):
    def records(self, before: pd.Timestamp | None = None) -> Records:
        """What was known when the period `before` began; by default, all there is."""


@dataclass(frozen=True)
class History:
    """The `model`, less what has too little history, and the `values` of its variables by period.

    The index has no holes and gaps are NaN. Variables that are not `observed` are computed from the others.
    """

    model: Model
    values: pd.DataFrame
    observed: Sequence[str]
    notices: Sequence[Notice] = ()

    @property
    def last_period(self) -> pd.Timestamp:
        """The last one with a price: the outlook starts after it."""
        return self.values[self.model.price].last_valid_index()

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.values[list(self.observed)].to_numpy().tobytes()).hexdigest()[:24]


class _Lacking(Exception):
    """Why a variable or a term cannot be had."""


def wanted_columns(model: Model, exists: Callable[[str], bool]) -> list[str]:
    """What the variables observe: by default their own name, which a given equation can do without."""
    names: list[str] = []
    for name, variable in model.variables.items():
        names += [column for weights in variable.observed for column in weights]
        if not variable.observed and (exists(name) or not variable.given):
            names.append(name)
    return list(dict.fromkeys(names))


def assemble(model: Model, records: Records) -> History:
    return _Assembly(model, records).history()


def excluded(variable: Variable, index: pd.DatetimeIndex, months: int) -> NDArray[np.bool_]:
    """The periods of which at least half is in the variable's excluded ranges."""
    time = periods.decimal_years(index)
    return sum((periods.share_within(time, months, *span) for span in variable.exclude), 0 * time) >= 0.5


class _Assembly:
    """Takes the variables in order, keeping each one and each optional term that has enough history."""

    def __init__(self, model: Model, records: Records) -> None:
        self.model, self.records = model, records
        known = records.columns.dropna(how="all").index
        span = (known.min(), known.max()) if len(known) else (periods.later(today(), -model.months),) * 2
        self.index = periods.between(*span, model.months)
        self.columns = records.columns.reindex(self.index)
        self.values: dict[str, Floats] = {TIME: periods.decimal_years(self.index)}
        self.kept: dict[str, Variable] = {}
        self.observed: list[str] = []
        self.lacking: dict[str, str] = {}
        self.lost: dict[str, list[str]] = {}
        self.notices = list(records.notices)

    def history(self) -> History:
        for name in self.model.order():
            try:
                self._add(name, self.model.variables[name])
            except _Lacking as reason:
                self.lacking[name] = str(reason)
        if reason_for_price := self.lacking.get(self.model.price):
            raise NotEnoughData(
                f"Too little history for the outlook: {reason_for_price}; {self.records.cure}."
            )
        for name, why in self.lacking.items():
            self.lost.setdefault(why, []).append(name)
        for why, names in self.lost.items():
            self._warn(f"Left out {', '.join(names)}: {why}.")
        variables = {name: self.kept[name] for name in self.model.variables if name in self.kept}
        return History(
            self.model.model_copy(update={"variables": variables}),
            pd.DataFrame({name: self.values[name] for name in variables}, index=self.index),
            self.observed,
            [*self.notices, *self._gaps()],
        )

    def _warn(self, text: str) -> None:
        self.notices.append(Notice.warning("history", text))

    def _gaps(self) -> Iterator[Notice]:
        for name in self.observed:
            known = np.flatnonzero(np.isfinite(self.values[name]))
            if count := np.ptp(known) + 1 - len(known):
                yield Notice.info(
                    "history", f"Gaps in the history of {name}, which its fit goes without: {count}."
                )

    def _add(self, name: str, variable: Variable) -> None:
        observed = bool(variable.observed) or name in self.columns
        own = self._observations(name, variable) if observed else np.zeros(len(self.index))
        stated = variable.stated_terms
        terms = [term for term in stated if not term.optional]
        self._require(name, own, terms)
        for term in (term for term in stated if term.optional):
            try:
                self._require(name, own, [*terms, term])
                terms.append(term)
            except _Lacking as reason:
                if self.lacking.keys().isdisjoint(term.inputs):
                    self.lost.setdefault(str(reason), []).append(f"the term {term} of {name}")
        if not terms:
            raise _Lacking(f"none of the terms of {name} has enough history")
        if len(terms) < len(stated):
            variable = variable.model_copy(update={"terms": tuple(terms)})
        if observed:
            self.observed.append(name)
        else:
            own = Equation(variable, self.model.months).given_values(self.values)
        self.kept[name], self.values[name] = variable, own

    def _observations(self, name: str, variable: Variable) -> Floats:
        """The first of the variable's sources that is long enough."""
        choices = variable.observed or ({name: 1.0},)
        needed = self._needed(variable, [term for term in variable.stated_terms if not term.optional])
        weights = next((c for c in choices if np.isfinite(self._sum(c)).sum() >= needed), None)
        if weights is None:
            shortest = str(self.columns[list(choices[0])].count().idxmin())
            if (count := self.columns[shortest].count()) < needed:
                raise _Lacking(self._shortfall(count, shortest, needed))
            weights = choices[0]
        if weights is not choices[0]:
            stand_in, missing = " + ".join(weights), " + ".join(choices[0])
            self._warn(f"{stand_in} stands in for {missing}, which is missing or too short.")
        values = self._sum(weights)
        if variable.log and (count := (values <= 0).sum()):
            self._warn(f"Left out {count} values of {name} that are too low for a logarithm.")
            return np.where(values > 0, values, np.nan)
        return values

    def _sum(self, weights: Mapping[str, float]) -> Floats:
        return reduce(np.add, (self.columns[name].to_numpy() * weight for name, weight in weights.items()))

    def _require(self, name: str, own: Floats, terms: Sequence[Term]) -> None:
        """Raise `_Lacking` unless enough periods have both the variable and all these terms' inputs."""
        variable = self.model.variables[name]
        inputs = list(dict.fromkeys(x for term in terms for x in term.inputs if x != TIME))
        for missing in (x for x in inputs if x in self.lacking):
            raise _Lacking(self.lacking[missing])
        complete = np.isfinite([own, *(self.values[x] for x in inputs)]).all(axis=0)
        skipped = (complete & excluded(variable, self.index, self.model.months)).sum()
        if complete.sum() < (needed := self._needed(variable, terms, skipped)):
            subject = f"{name} together with {', '.join(inputs)}" if inputs else name
            raise _Lacking(self._shortfall(complete.sum(), subject, needed))

    def _needed(self, variable: Variable, terms: Sequence[Term], skipped: int = 0) -> int:
        unknowns = len(Equation(variable, self.model.months, terms).free) if terms else 0
        return max(-(-self.model.min_months // self.model.months), skipped + unknowns + 2 if unknowns else 1)

    def _shortfall(self, count: int, subject: str, needed: int) -> str:
        steps = self.model.step + ("" if count == 1 else "s")
        return f"{subject} has {count} whole {steps} in {self.records.place}, and needs {needed}"
