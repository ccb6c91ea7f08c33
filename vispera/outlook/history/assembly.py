"""From a source's columns to the history of each variable, leaving out what has too little."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Floats
from vispera.core.errors import NotEnoughData
from vispera.core.fingerprint import fingerprint
from vispera.core.notices import Notice
from vispera.market.calendar import today
from vispera.outlook import timeline
from vispera.outlook.history.source import Observations
from vispera.outlook.model.equation import Equation
from vispera.outlook.model.schema import OutlookModel
from vispera.outlook.model.variables import TIME, Term, Variable

MIN_DEGREES_OF_FREEDOM = 2  # a fit needs this many more periods than it has parameters


@dataclass(frozen=True)
class OutlookHistory:
    """The `model`, without the parts that have too little history, and its variables' `values` by period.

    The index has no holes and gaps are NaN. Variables that are not `observed` are computed from the others.
    """

    model: OutlookModel
    values: pd.DataFrame
    observed: Sequence[str]
    notices: Sequence[Notice] = ()

    @property
    def last_period(self) -> pd.Timestamp:
        """The last one with a price: the outlook starts after it."""
        return self.values[self.model.price].last_valid_index()

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.values[list(self.observed)].to_numpy())


def assemble(model: OutlookModel, observations: Observations) -> OutlookHistory:
    """Raises `NotEnoughData` if the price itself has too little history."""
    return _HistoryBuilder(model, observations).build()


def excluded(variable: Variable, index: pd.DatetimeIndex, months: int) -> Flags:
    """The periods of which at least half is in the variable's excluded ranges."""
    time = timeline.decimal_years(index)
    share_excluded = np.zeros(len(time))
    for first, last in variable.exclude:
        share_excluded += timeline.share_within(time, months, first, last)
    return share_excluded >= 0.5


class _TooLittleHistory(Exception):
    """Says why a variable or a term must be left out."""


class _HistoryBuilder:
    """Takes the variables in causal order, keeping each one and each optional term with enough history."""

    def __init__(self, model: OutlookModel, observations: Observations) -> None:
        self.model = model
        self.observations = observations
        self.index = _periods_spanned(observations.columns, model.months)
        self.columns = observations.columns.reindex(self.index)
        self.values: dict[str, Floats] = {TIME: timeline.decimal_years(self.index)}
        self.kept: dict[str, Variable] = {}
        self.observed: list[str] = []
        self.reason_by_dropped_variable: dict[str, str] = {}
        self.dropped_by_reason: dict[str, list[str]] = defaultdict(list)
        self.notices = list(observations.notices)

    def build(self) -> OutlookHistory:
        for name in self.model.causal_order():
            try:
                self._add_variable(name)
            except _TooLittleHistory as shortfall:
                self.reason_by_dropped_variable[name] = str(shortfall)
        if reason := self.reason_by_dropped_variable.get(self.model.price):
            raise NotEnoughData(f"Too little history for the outlook: {reason}; {self.observations.remedy}.")
        self._report_dropped()
        self._report_gaps()
        variables = {name: self.kept[name] for name in self.model.variables if name in self.kept}
        return OutlookHistory(
            model=self.model.model_copy(update={"variables": variables}),
            values=pd.DataFrame({name: self.values[name] for name in variables}, index=self.index),
            observed=self.observed,
            notices=self.notices,
        )

    def _add_variable(self, name: str) -> None:
        variable = self.model.variables[name]
        is_observed = bool(variable.observed) or name in self.columns
        # A computed variable is known wherever its inputs are, so zeros stand in while its terms are chosen.
        values = self._observed_values(name) if is_observed else np.zeros(len(self.index))
        terms = self._terms_with_history(name, values)
        if len(terms) < len(variable.stated_terms):
            variable = variable.model_copy(update={"terms": tuple(terms)})
        if is_observed:
            self.observed.append(name)
        else:
            values = Equation(variable, self.model.months).given_values(self.values)
        self.kept[name] = variable
        self.values[name] = values

    def _terms_with_history(self, name: str, values: Floats) -> list[Term]:
        """The required terms, and each optional one that leaves enough periods to fit on."""
        variable = self.model.variables[name]
        terms = variable.required_terms
        self._require_history(name, values, terms)
        for term in variable.optional_terms:
            try:
                self._require_history(name, values, [*terms, term])
            except _TooLittleHistory as shortfall:
                already_reported = any(x in self.reason_by_dropped_variable for x in term.inputs)
                if not already_reported:
                    self.dropped_by_reason[str(shortfall)].append(f"the term {term} of {name}")
            else:
                terms.append(term)
        if not terms:
            raise _TooLittleHistory(f"none of the terms of {name} has enough history")
        return terms

    def _observed_values(self, name: str) -> Floats:
        values = self._weighted_sum(self._choose_columns(name))
        if self.model.variables[name].log and (count := (values <= 0).sum()):
            self._warn(f"Left out {count} values of {name} that are too low for a logarithm.")
            return np.where(values > 0, values, np.nan)
        return values

    def _choose_columns(self, name: str) -> Mapping[str, float]:
        """The first of the choices in the variable's `observed` that is long enough, as weights by column."""
        variable = self.model.variables[name]
        preferred, *fallbacks = variable.observed or ({name: 1.0},)
        needed = self._periods_needed(variable, variable.required_terms)
        for weights in (preferred, *fallbacks):
            if np.isfinite(self._weighted_sum(weights)).sum() < needed:
                continue
            if weights is not preferred:
                stand_in, missing = " + ".join(weights), " + ".join(preferred)
                self._warn(f"{stand_in} stands in for {missing}, which is missing or too short.")
            return weights
        counts = self.columns[list(preferred)].count()
        if counts.min() < needed:
            raise self._shortfall(str(counts.idxmin()), counts.min(), needed)
        return preferred  # its columns overlap too little, which `_require_history` will report

    def _weighted_sum(self, weights: Mapping[str, float]) -> Floats:
        return reduce(np.add, (self.columns[name].to_numpy() * weight for name, weight in weights.items()))

    def _require_history(self, name: str, values: Floats, terms: Sequence[Term]) -> None:
        """Raise unless enough periods have both the variable's `values` and all these terms' inputs."""
        variable = self.model.variables[name]
        inputs = list(dict.fromkeys(x for term in terms for x in term.inputs if x != TIME))
        for input_name in inputs:
            if reason := self.reason_by_dropped_variable.get(input_name):
                raise _TooLittleHistory(reason)
        complete = np.isfinite([values, *(self.values[x] for x in inputs)]).all(axis=0)
        excluded_count = (complete & excluded(variable, self.index, self.model.months)).sum()
        needed = self._periods_needed(variable, terms, excluded_count)
        if complete.sum() < needed:
            subject = f"{name} together with {', '.join(inputs)}" if inputs else name
            raise self._shortfall(subject, complete.sum(), needed)

    def _periods_needed(self, variable: Variable, terms: Sequence[Term], excluded_count: int = 0) -> int:
        unknowns = len(Equation(variable, self.model.months, terms).free) if terms else 0
        for_the_fit = excluded_count + unknowns + MIN_DEGREES_OF_FREEDOM if unknowns else 1
        stated_minimum = math.ceil(self.model.min_months / self.model.months)
        return max(stated_minimum, for_the_fit)

    def _shortfall(self, subject: str, count: int, needed: int) -> _TooLittleHistory:
        steps = self.model.step + ("" if count == 1 else "s")
        source = self.observations.source_name
        return _TooLittleHistory(f"{subject} has {count} whole {steps} in {source}, and needs {needed}")

    def _report_dropped(self) -> None:
        for name, reason in self.reason_by_dropped_variable.items():
            self.dropped_by_reason[reason].append(name)
        for reason, dropped in self.dropped_by_reason.items():
            self._warn(f"Left out {', '.join(dropped)}: {reason}.")

    def _report_gaps(self) -> None:
        for name in self.observed:
            known = np.flatnonzero(np.isfinite(self.values[name]))
            periods_spanned = known[-1] - known[0] + 1
            if gaps := periods_spanned - len(known):
                text = f"Gaps in the history of {name}, which its fit goes without: {gaps}."
                self.notices.append(Notice.info("history", text))

    def _warn(self, text: str) -> None:
        self.notices.append(Notice.warning("history", text))


def _periods_spanned(columns: pd.DataFrame, months: int) -> pd.DatetimeIndex:
    """From the first period with any value to the last. With no values, just the last period that is over."""
    known = columns.dropna(how="all").index
    if len(known):
        return timeline.between(known.min(), known.max(), months)
    return timeline.containing([timeline.add_months(today(), -months)], months)
