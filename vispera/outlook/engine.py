"""From a model file and a home to an outlook."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.parallel import Mapper, in_process
from vispera.outlook import checks, periods
from vispera.outlook.backtest import Backtest, backtest
from vispera.outlook.fitting.diagnostics import diagnose, parameter_table
from vispera.outlook.fitting.equations import Fit, fit_all
from vispera.outlook.history.assembly import History, Source, assemble
from vispera.outlook.history.stored import StoreSource
from vispera.outlook.history.tables import read_history
from vispera.outlook.model.equation import Equation
from vispera.outlook.model.file import DEFAULT_MODEL, load_model
from vispera.outlook.model.schema import BASELINE, Model, Scenario
from vispera.outlook.simulation.chain import Chain, Change, changes_of
from vispera.outlook.simulation.envelope import envelope
from vispera.outlook.simulation.projection import Projection, project
from vispera.outlook.simulation.uncertainty import Uncertainty
from vispera.outlook.validation import replay

MAX_SIMULATED_VALUES = 100_000_000


@dataclass(frozen=True)
class Outlook:
    """`scenarios` begins with the baseline. `replay` is the whole chain run over history."""

    model_file: Path
    history: History
    fits: Mapping[str, Fit]
    diagnostics: pd.DataFrame
    parameters: pd.DataFrame
    scenarios: Mapping[str, Projection]
    extrapolations: pd.DataFrame
    envelope: pd.DataFrame | None
    replay: pd.DataFrame
    backtest: Backtest | None
    notices: list[Notice]

    @property
    def model(self) -> Model:
        """As it was run, without the variables and terms that lacked history."""
        return self.history.model

    @property
    def baseline(self) -> Projection:
        return self.scenarios[BASELINE]

    @property
    def unit(self) -> str:
        return self.model.variables[self.model.price].unit or "EUR/MWh"

    def equation(self, name: str) -> Equation:
        """A variable's, with the terms that a search chose."""
        fit = self.fits.get(name)
        return fit.equation if fit else Equation(self.model.variables[name], self.model.months)

    @property
    def next_year(self) -> pd.DatetimeIndex:
        """The periods of the first twelve months."""
        return self.baseline.central.index[: 12 // self.model.months]

    def label(self, *some: pd.Timestamp) -> str:
        """A period as text; or the range from the first of several to the last, which may be a year."""
        if some[0].month == 1 and periods.later(some[0], 12 - self.model.months) == some[-1]:
            return str(some[0].year)
        return " to ".join(dict.fromkeys(periods.label(p, self.model.months) for p in (some[0], some[-1])))

    @property
    def yearly_prices(self) -> pd.DataFrame:
        """The mean price of each scenario (rows) in each calendar year, or in the part that is ahead."""
        years = {}
        for own in self.baseline.years:
            paths = {key: p.central[p.price].reindex(own) for key, p in self.scenarios.items()}
            years[self.label(*own)] = pd.DataFrame(paths).mean(skipna=False)
        return pd.DataFrame(years)

    @property
    def prices(self) -> pd.DataFrame:
        """Rows of `period` (its first day), `scenario`, `price`, `low` and `high`."""
        tables = [
            pd.DataFrame(
                {"period": p.central.index, "scenario": name, "price": p.central[p.price]}
                | {"low": p.low[p.price], "high": p.high[p.price]}
            )
            for name, p in self.scenarios.items()
        ]
        return pd.concat(tables, ignore_index=True)


def price_outlook(
    model: str | Path | None = None, home: str | Path | None = None, *, mapper: Mapper = in_process
) -> Outlook:
    """Fit the model in that file (else the default one), validate it and run its scenarios."""
    file, place = Path(model) if model else DEFAULT_MODEL, Home.at(home)
    stated = load_model(file)
    source: Source = read_history(stated) if stated.history else StoreSource(place, stated)
    history = assemble(stated, source.records())
    last = _horizon(file, history)
    fits = fit_all(history)
    uncertainty, chain = Uncertainty(history.model, fits), Chain.onward(history, fits, last)
    scenarios, skipped = _usable_scenarios(stated, history)
    base, draws = changes_of(scenarios[BASELINE]), uncertainty.draw(len(chain.known))
    projections = {n: project(chain, s, [] if n == BASELINE else base, draws) for n, s in scenarios.items()}
    beyond, tested = checks.extrapolations(fits, projections), backtest(stated, source, history, mapper)
    parameters = [parameter_table(fit, uncertainty.replicates[name][0]) for name, fit in fits.items()]
    return Outlook(
        model_file=file,
        history=history,
        fits=fits,
        diagnostics=pd.DataFrame.from_dict(
            {name: diagnose(fit) for name, fit in fits.items()}, orient="index"
        ),
        parameters=pd.concat(parameters, ignore_index=True) if parameters else pd.DataFrame(),
        scenarios=projections,
        extrapolations=beyond,
        envelope=_envelope(chain, base),
        replay=replay(history, fits, uncertainty),
        backtest=tested,
        notices=[
            *history.notices,
            *skipped,
            *checks.check_history(history, live=not stated.history and not place.simulated),
            *checks.check_backtest(tested),
            *checks.check_fits(fits),
            *checks.check_scenario_effects(projections),
            *checks.check_extrapolations(beyond, history.model.months),
            *checks.check_bounds(history, projections),
        ],
    )


def _horizon(file: Path, history: History) -> pd.Timestamp:
    """The last period of the outlook, once it is clear that it lies ahead and that the job is not too big."""
    model, end = history.model, history.last_period
    for until in (model.until, model.envelope.until, *(s.until for s in model.scenarios.values())):
        if until and pd.Timestamp(until) < periods.later(end, model.months):
            ending = periods.label(end, model.months)
            raise BadFile(
                str(file), f"`until` is {until:%Y-%m}, but history ends with {ending}: set it later"
            )
    last = pd.Timestamp(model.until) if model.until else periods.later(end, 12 * model.years)
    length = len(periods.between(history.values.index[0], last, model.months))
    if model.bands.draws * length * (len(model.variables) + len(model.scenarios)) > MAX_SIMULATED_VALUES:
        raise BadFile(
            str(file),
            "draws × periods × (variables + scenarios) is over the limit of 100 million: lower `bands.draws`",
        )
    return last


def _usable_scenarios(stated: Model, history: History) -> tuple[dict[str, Scenario], list[Notice]]:
    """The baseline and the scenarios whose variables were not left out, and a warning of the rest."""
    model = history.model
    cut_off = stated.upstream(stated.price) - model.upstream(model.price)
    lost = cut_off | (stated.variables.keys() - model.variables.keys())
    usable, skipped = {BASELINE: Scenario()}, []
    for name, scenario in stated.scenarios.items():
        if missing := sorted(lost.intersection(scenario.variables)):
            skipped.append(f"{name} (needs {', '.join(missing)})")
        else:
            usable[name] = scenario
    if not skipped:
        return usable, []
    text = f"Left out the changes of these scenarios: {', '.join(skipped)}."
    return usable, [Notice.warning("scenarios", text)]


def _envelope(chain: Chain, base: list[Change]) -> pd.DataFrame | None:
    model = chain.model
    drivers = model.upstream(model.price)
    if not (ranges := {key: ends for key, ends in model.envelope.ranges.items() if key[1] in drivers}):
        return None
    bounds = envelope(chain, base, ranges)
    return bounds[bounds["period"] <= pd.Timestamp(model.envelope.until or chain.ahead[-1])]
