"""The whole chain of equations, run over the history that it was fitted on."""

from collections.abc import Mapping

import pandas as pd

from vispera.evaluation.errors import coverage, goodness_of_fit
from vispera.outlook.fitting.fit import EquationFit
from vispera.outlook.history.assembly import OutlookHistory
from vispera.outlook.simulation.chain import Chain
from vispera.outlook.simulation.uncertainty import Uncertainty, band


def replay(
    history: OutlookHistory, fits: Mapping[str, EquationFit], uncertainty: Uncertainty
) -> pd.DataFrame:
    """Rows of `period`, `variable`, `observed`, `simulated`, `low` and `high`, for each fitted variable.

    Every equation is fed the output of those before it. Only the inputs that carry on from their last
    value, and so have no curve to speak of, are taken as observed.
    """
    model = history.model
    first_period = fits[model.price].index[0] if model.price in fits else history.values.index[0]
    observed = history.values.loc[first_period : history.last_period]
    taken_as_observed = [name for name, fit in fits.items() if name != model.price and _carries_on(fit)]
    chain = Chain(model, fits, known=observed[taken_as_observed].reindex(columns=list(fits)))
    central = chain.central()
    draws = chain.run(draws=uncertainty.draw(len(observed)))
    tables = []
    for name in fits:
        if name in taken_as_observed:
            continue
        low, high = band(draws[name], central[name].to_numpy(), model.bands)
        columns = {"observed": observed[name], "simulated": central[name], "low": low, "high": high}
        tables.append(pd.DataFrame({"period": observed.index, "variable": name} | columns).dropna())
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=["period", "variable"])


def replay_scores(replayed: pd.DataFrame) -> pd.DataFrame:
    """By variable: its `goodness_of_fit`, and the `coverage` of its band."""
    scores = {}
    for name, rows in replayed.groupby("variable", sort=False):
        scores[name] = goodness_of_fit(rows["observed"], rows["simulated"])
        scores[name]["coverage"] = coverage(rows["observed"], rows["low"], rows["high"])
    return pd.DataFrame.from_dict(scores, orient="index")


def _carries_on(fit: EquationFit) -> bool:
    """Whether the variable depends on no other, and follows its own last value."""
    variable = fit.equation.variable
    return not variable.inputs and variable.persistence != 0
