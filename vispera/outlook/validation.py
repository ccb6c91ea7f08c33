"""The whole chain against the history that it was fitted on."""

from collections.abc import Mapping

import pandas as pd

from vispera.evaluation.errors import coverage
from vispera.outlook.fitting.diagnostics import agreement
from vispera.outlook.fitting.equations import Fit
from vispera.outlook.history.assembly import History
from vispera.outlook.simulation.chain import Chain
from vispera.outlook.simulation.uncertainty import Uncertainty, band


def replay(history: History, fits: Mapping[str, Fit], uncertainty: Uncertainty) -> pd.DataFrame:
    """Rows of `period`, `variable`, `observed`, `simulated`, `low` and `high`, for each fitted variable.

    Every equation is fed the output of those before it. Only the inputs that carry on from their last
    value, and so have no curve to speak of, are taken as observed.
    """
    model, values = history.model, history.values
    taken = [n for n, fit in fits.items() if n != model.price and _wanders(fit)]
    first = fits[model.price].index[0] if model.price in fits else values.index[0]
    values = values.loc[first : history.last_period]
    chain = Chain(model, fits, values[taken].reindex(columns=list(fits)))
    central, draws = chain.central(), chain.run(draws=uncertainty.draw(len(values)))
    tables = []
    for name in (name for name in fits if name not in taken):
        low, high = band(draws[name], central[name].to_numpy(), model.bands)
        columns = {"observed": values[name], "simulated": central[name], "low": low, "high": high}
        tables.append(pd.DataFrame({"period": values.index, "variable": name} | columns).dropna())
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=["period", "variable"])


def replay_scores(replayed: pd.DataFrame) -> pd.DataFrame:
    """By variable: its `agreement`, and the `coverage` of its band."""
    scores = {
        name: agreement(rows["observed"], rows["simulated"])
        | {"coverage": coverage(rows["observed"], rows["low"], rows["high"])}
        for name, rows in replayed.groupby("variable", sort=False)
    }
    return pd.DataFrame.from_dict(scores, orient="index")


def _wanders(fit: Fit) -> bool:
    return not fit.equation.variable.inputs and fit.equation.variable.persistence != 0
