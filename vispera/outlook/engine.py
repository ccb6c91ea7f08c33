"""From a model file and a home to an outlook."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.parallel import Mapper, in_process
from vispera.outlook import checks, timeline
from vispera.outlook.backtest import run_backtest
from vispera.outlook.curve.anchor import Anchor
from vispera.outlook.curve.record import CurveRecord
from vispera.outlook.fitting.diagnostics import diagnose, parameter_table
from vispera.outlook.fitting.fit import EquationFit, fit_all
from vispera.outlook.history.assembly import OutlookHistory, assemble
from vispera.outlook.history.source import HistorySource
from vispera.outlook.history.stored import StoreSource
from vispera.outlook.history.tables import read_history
from vispera.outlook.model.file import DEFAULT_MODEL, load_model
from vispera.outlook.model.schema import BASELINE, FUNDAMENTALS, OutlookModel, Scenario
from vispera.outlook.replay import replay
from vispera.outlook.result import Outlook
from vispera.outlook.simulation.chain import Chain, changes_of
from vispera.outlook.simulation.envelope import envelope
from vispera.outlook.simulation.projection import Projection, project_all
from vispera.outlook.simulation.uncertainty import Uncertainty

MAX_SIMULATED_VALUES = 100_000_000  # 800 MB of floats
FUNDAMENTALS_DESCRIPTION = "The model alone, without the forward curve."


def price_outlook(
    model: str | Path | None = None, home: str | Path | None = None, *, mapper: Mapper = in_process
) -> Outlook:
    """Fit the model in that file (else the default one), validate it and run its scenarios."""
    file = Path(model) if model else DEFAULT_MODEL
    user_home = Home.at(home)
    stated = load_model(file)
    source = _history_source(stated, user_home)
    history = assemble(stated, source.observations())

    _refuse_past_horizons(file, history)
    horizon = _horizon(history)
    _refuse_oversized_simulation(file, history, horizon)

    fits = fit_all(history)
    uncertainty = Uncertainty(history.model, fits)
    chain = Chain.after_history(history, fits, horizon)
    scenarios, scenario_notices = _usable_scenarios(stated, history.model)
    projections = project_all(chain, scenarios, uncertainty)

    extrapolated = checks.extrapolations(fits, projections)
    bounds = envelope(chain, changes_of(scenarios[BASELINE]))
    curves = CurveRecord.of(user_home, stated)
    anchor = _anchor(curves, history, chain, uncertainty) if curves else None
    backtest = run_backtest(stated, source, history, mapper, curves if anchor else None)
    return Outlook(
        model_file=file,
        history=history,
        fits=fits,
        diagnostics=_diagnostics(fits),
        parameters=_parameters(fits, uncertainty),
        scenarios=_from_the_curve(projections, anchor) if anchor else projections,
        extrapolations=extrapolated,
        envelope=anchor.move_envelope(bounds) if anchor and bounds is not None else bounds,
        replay=replay(history, fits, uncertainty),
        backtest=backtest,
        market=anchor.market if anchor else None,
        notices=[
            *history.notices,
            *scenario_notices,
            *checks.check_history(history, live=not stated.history and not user_home.simulated),
            *(checks.check_market(anchor) if curves else ()),
            *checks.check_backtest(backtest),
            *checks.check_fits(fits),
            *checks.check_scenario_effects(projections),
            *checks.check_extrapolations(extrapolated, history.model.months),
            *checks.check_bounds(history, projections),
        ],
    )


def _history_source(model: OutlookModel, home: Home) -> HistorySource:
    return read_history(model) if model.history else StoreSource(home, model)


def _anchor(
    curves: CurveRecord, history: OutlookHistory, chain: Chain, uncertainty: Uncertainty
) -> Anchor | None:
    market = curves.view_now(history, chain.ahead)
    return Anchor.of(market, history.model, *chain.prices(uncertainty)) if market else None


def _from_the_curve(projections: Mapping[str, Projection], anchor: Anchor) -> dict[str, Projection]:
    """Every scenario moved onto the curve, and `fundamentals`, which a model file may also define itself."""
    moved = {name: anchor.move_projection(projection) for name, projection in projections.items()}
    model_alone = replace(projections[BASELINE], scenario=Scenario(description=FUNDAMENTALS_DESCRIPTION))
    return moved | {FUNDAMENTALS: projections.get(FUNDAMENTALS, model_alone)}


def _horizon(history: OutlookHistory) -> pd.Timestamp:
    """A day in the last period of the outlook."""
    if history.model.until:
        return pd.Timestamp(history.model.until)
    return timeline.add_months(history.last_period, 12 * history.model.years)


def _refuse_past_horizons(file: Path, history: OutlookHistory) -> None:
    model = history.model
    first_ahead = timeline.add_months(history.last_period, model.months)
    horizons = [model.until, model.envelope.until, *(scenario.until for scenario in model.scenarios.values())]
    for until in horizons:
        if until and pd.Timestamp(until) < first_ahead:
            ending = timeline.label(history.last_period, model.months)
            cause = f"`until` is {until:%Y-%m}, but history ends with {ending}: set it later"
            raise BadFile(str(file), cause)


def _refuse_oversized_simulation(file: Path, history: OutlookHistory, horizon: pd.Timestamp) -> None:
    model = history.model
    periods = timeline.between(history.values.index[0], horizon, model.months)
    paths_per_draw = len(model.variables) + len(model.scenarios)
    if model.bands.draws * len(periods) * paths_per_draw > MAX_SIMULATED_VALUES:
        raise BadFile(
            str(file),
            "draws × periods × (variables + scenarios) is over the limit of 100 million: lower `bands.draws`",
        )


def _usable_scenarios(stated: OutlookModel, kept: OutlookModel) -> tuple[dict[str, Scenario], list[Notice]]:
    """The baseline and the scenarios that the `kept` model can still run, and a warning of the rest."""
    left_out = stated.variables.keys() - kept.variables.keys()
    cut_off_from_price = stated.with_ancestors(stated.price) - kept.with_ancestors(kept.price)
    unusable = left_out | cut_off_from_price
    usable = {BASELINE: Scenario()}
    skipped = []
    for name, scenario in stated.scenarios.items():
        if missing := sorted(unusable.intersection(scenario.variables)):
            skipped.append(f"{name} (needs {', '.join(missing)})")
        else:
            usable[name] = scenario
    if not skipped:
        return usable, []
    text = f"Left out the changes of these scenarios: {', '.join(skipped)}."
    return usable, [Notice.warning("scenarios", text)]


def _diagnostics(fits: Mapping[str, EquationFit]) -> pd.DataFrame:
    return pd.DataFrame.from_dict({name: diagnose(fit) for name, fit in fits.items()}, orient="index")


def _parameters(fits: Mapping[str, EquationFit], uncertainty: Uncertainty) -> pd.DataFrame:
    tables = [parameter_table(fit, uncertainty.replicates[name].estimates) for name, fit in fits.items()]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
