"""The example against the figures printed by Zhivkova Popova (2023)."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.outlook.builders import EXAMPLE
from vispera.evaluation.errors import goodness_of_fit, relative_errors
from vispera.outlook.engine import price_outlook
from vispera.outlook.fitting.diagnostics import diagnose, standard_errors
from vispera.outlook.fitting.fit import fit_all
from vispera.outlook.history.assembly import assemble
from vispera.outlook.history.tables import read_history
from vispera.outlook.model.variables import Variable
from vispera.outlook.simulation.chain import Chain, Change
from vispera.outlook.timeline import between, decimal_years

OUTPUTS = ["dem", "ore", "onr", "pre"]


def printed(name):
    return pd.read_csv(Path(__file__).with_name("zhivkova") / f"{name}.csv")


def by_year(frame):
    return frame.set_axis(decimal_years(frame.index))


@pytest.fixture(scope="module")
def thesis(tmp_path_factory):
    return price_outlook(EXAMPLE, tmp_path_factory.mktemp("empty"))


def from_2015(thesis, *changes):
    """The chain from 2015.5 on, with nothing taken as observed."""
    index = between(thesis.history.values.index[0], thesis.baseline.central.index[-1], 6)
    unknown = pd.DataFrame(np.nan, index, list(thesis.fits))
    return by_year(Chain(thesis.model, thesis.fits, unknown, 1).central(changes))


def ahead(thesis, *changes):
    return by_year(
        Chain.after_history(thesis.history, thesis.fits, pd.Timestamp("2029-01-01")).central(changes)
    )


def test_the_baseline_is_the_printed_one(thesis):
    expected = printed("expected_baseline").set_index("t").iloc[1:]
    assert_allclose(from_2015(thesis)[OUTPUTS], expected, rtol=1e-5)
    assert_allclose(thesis.baseline.central[OUTPUTS], expected.loc[2023:], rtol=1e-5)


def test_scenario_e2_is_the_printed_one(thesis):
    expected = printed("expected_scenario_e2")[OUTPUTS].iloc[1:]
    assert_allclose(thesis.scenarios["E2"].central[OUTPUTS], expected, rtol=1e-5)


def test_all_eleven_scenarios_follow_from_her_equations(thesis):
    expected = printed("derived_scenarios")
    assert list(thesis.scenarios) == ["baseline", *expected["scenario"].unique()]
    for name, rows in expected.groupby("scenario"):
        assert_allclose(thesis.scenarios[name].central[OUTPUTS], rows[OUTPUTS], atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "price_r2"), [((), 0.929052), ((Change("swap", "pga", "pga2"),), 0.90413)]
)
def test_the_chain_has_the_printed_r2_with_either_gas_curve(thesis, changes, price_r2):
    observed, simulated = by_year(thesis.history.values).iloc[1:], from_2015(thesis, *changes).loc[:2022.5]
    assert goodness_of_fit(observed["pre"], simulated["pre"])["r2"] == pytest.approx(price_r2, abs=1e-5)
    assert goodness_of_fit(observed["dem"], simulated["dem"])["r2"] == pytest.approx(0.633188, abs=5e-5)


def test_the_chain_has_the_printed_relative_errors(thesis):
    observed = by_year(thesis.history.values)
    runs = {1: from_2015(thesis), 2: from_2015(thesis, Change("swap", "pga", "pga2"))}
    for (model, name), rows in (
        printed("expected_validation_errors").query("t > 2015").groupby(["model", "variable"])
    ):
        errors = relative_errors(observed.loc[rows["t"], name], runs[model].loc[rows["t"], name])
        assert_allclose(errors, rows["abs_rel_error_pct"], atol=1e-3)


@pytest.mark.parametrize(
    ("ours", "hers", "tolerance"),
    [
        ("r2", "r2", {"atol": 5e-5}),
        ("sigma", "sigma", {"rtol": 5e-4}),
        ("anderson_darling", "ad_stat", {"atol": 1e-3}),
        ("anderson_darling_p", "ad_p", {"atol": 3e-3}),
        ("chi_square", "chi2_stat", {"atol": 1e-9}),
        ("chi_square_p", "chi2_p", {"atol": 5e-5}),
    ],
)
def test_the_nine_fits_have_the_printed_statistics(thesis, ours, hers, tolerance):
    expected = printed("fit_statistics").set_index("function")[hers]
    assert_allclose(thesis.diagnostics.loc[expected.index, ours], expected, **tolerance)


def test_the_fits_have_the_printed_relative_errors(thesis):
    for name, rows in printed("fit_relative_errors").groupby("function"):
        fit = thesis.fits[name]
        errors = pd.Series(relative_errors(fit.sample[name], fit.fitted), fit.sample["time"])
        assert_allclose(errors[rows["t"]], rows["abs_rel_error_pct"], atol=0.01)


@pytest.mark.parametrize(("name", "tolerance"), [("pob", 0.1), ("pre", 0.001)])
def test_the_residuals_are_the_printed_ones(thesis, name, tolerance):
    expected = printed("fit_residuals").query("function == @name")["residual"]
    assert_allclose(thesis.fits[name].residuals, expected, atol=tolerance)


@pytest.mark.parametrize(
    ("gas", "price"),
    [("ramp = { pga = -60, pco = 10 }", 147.64), ("ramp.pco = 10\npath.pga = 42.11", 115.34)],
)
def test_her_two_hindsight_cases_for_2023_are_reproduced(tmp_path, gas, price):
    shutil.copy(EXAMPLE.with_suffix(".csv"), tmp_path)
    model = EXAMPLE.read_text(encoding="utf-8").partition("[scenarios.E1]")[0].replace("20000", "100")
    (tmp_path / "model.toml").write_text(f"{model}[scenarios.case]\n{gas}", encoding="utf-8")
    path = price_outlook(tmp_path / "model.toml").scenarios["case"].central["pre"]
    assert path.iloc[0] == pytest.approx(price, abs=0.01)


def test_the_inputs_that_her_search_found_give_her_outputs(thesis):
    found = printed("expected_random_search").iloc[1:]
    found = found.assign(pob=found["pob_1e7"] * 1e7, pib=found["pib_1e6"] * 1e6)
    periods = thesis.scenarios["E1"].central.index
    paths = [
        Change("path", x, dict(zip(periods, found[x], strict=True))) for x in ("pob", "pib", "pga", "pco")
    ]
    run = ahead(thesis, *paths)
    assert_allclose(run["pre"], found["pre"], atol=0.002)
    assert_allclose(run[OUTPUTS[:3]], found[OUTPUTS[:3]], atol=2e-5)


def test_the_search_finds_prices_just_below_her_random_one(thesis):
    lowest = thesis.envelope.query("bound == 'lowest'")
    gain = printed("expected_random_search")["pre"].to_numpy()[1:] - lowest["price"]
    assert gain.between(0, 0.75).all()
    assert lowest[["pib ramp", "pga ramp", "pco ramp"]].drop_duplicates().to_numpy().tolist() == [
        [2, -15, -15]
    ]


def test_the_rates_of_e5_are_the_mean_changes_of_history(thesis):
    ramp = thesis.model.scenarios["E5"].ramp
    assert (100 * thesis.history.values[list(ramp)].pct_change().mean()).round(1).to_dict() == ramp


def test_her_price_equation_is_a_straight_line_in_the_product(thesis):
    line = refit(thesis, "pre", {"form": "linear", "of": ["dem", "ore", "onr", "pga", "pco"]})
    assert_allclose(line.estimate, [52.11231, 3.374038e-4], rtol=1e-5)
    assert_allclose(line.fitted, thesis.fits["pre"].fitted, atol=0.001)


def test_independent_normal_errors_give_the_reference_band_which_misses_2023(thesis):
    past = thesis.replay.query("variable == 'pre'").iloc[1:]
    future = thesis.prices.query("scenario == 'baseline'")
    expected = printed("derived_stochastic_band")[["pre_p2_5", "pre_p97_5"]]
    assert_allclose(pd.concat([past, future])[["low", "high"]], expected, atol=1.5)
    assert future["low"].iloc[0] > 101.43


def gaussian(height, centre, sharpness=1, of="time", **others):
    starts = {"centre": {"start": centre}, "sharpness": {"start": sharpness}}
    return {"form": "gaussian", "of": of, "height": {"start": height}} | starts | others


def line(of, **others):
    return {"form": "linear", "of": of, "slope": {"start": 1}} | others


def refit(thesis, name, *terms):
    column = name.removesuffix("2")
    equation = Variable(observed=column, terms=[{"form": "constant", "level": {"start": 1}}, *terms])
    model = thesis.model.model_copy(update={"variables": thesis.model.variables | {name: equation}})
    return fit_all(assemble(model, read_history(model).observations()))[name]


GAS_DIPS = [gaussian(-8.25, 2020), gaussian(-15.23, 2016)]
DIP_FACTORS = {"a0": 1, "a1": -8.25, "t1": 1, "a2": 1, "a3": -15.23, "t2": 1, "a4": 1}
GAS_RISE = {"form": "logistic", "of": "time", "height": 120, "centre": 2020, "odds": 120 / 8.25 - 1}
IDENTIFIABLE = {  # her starts; then her name for each parameter, and what she multiplies it by
    "pib": (
        [line("time"), gaussian(1, 2020) | {"height": 542393}, gaussian(626311, 2019.5)],
        {"a0": 1, "a1": 1, "t1": 1, "a2": 1, "a3": 626311, "t2": 1, "a4": 1},
    ),
    "pga": (
        [*GAS_DIPS, gaussian(105.4, 2022.5)],
        DIP_FACTORS | {"a5": 105.4, "t3": 1, "a6": 1},
    ),
    "pga2": (
        [*GAS_DIPS, GAS_RISE | {"rate": {"start": 1}}],
        DIP_FACTORS | {"a5": 0.670901**-2},  # her a5 is 1 / rate
    ),
    "pco": (
        [gaussian(4.99, 2017), gaussian(25.87, 2019.5)],
        {"a0": 1, "a1": 4.99, "t1": 1, "a2": 1, "a3": 25.87, "t2": 1, "a4": 1},
    ),
}
REDUNDANT = {
    "pob": [gaussian(46410149, 2015.5), gaussian(47355685, 2020.5)],
    "ore": [gaussian(-3.92757, 1.35625, of="dem"), gaussian(6.72336, 1.2693, of="dem")],
    "onr": [
        {"form": "logistic", "of": "dem", "height": 9.38532}
        | {"centre": {"start": 1.20462}, "rate": {"start": 1}, "odds": {"start": 1}}
    ],
}


@pytest.mark.parametrize("name", IDENTIFIABLE)
def test_refitting_from_her_starts_gives_her_estimates_and_standard_errors(thesis, name):
    terms, factors = IDENTIFIABLE[name]
    fit = refit(thesis, name, *terms)
    expected = printed("parameters_printed").set_index(["function", "parameter"]).loc[name].loc[list(factors)]
    assert_allclose(fit.estimate / list(factors.values()), expected["estimate"], rtol=2e-3)
    assert_allclose(standard_errors(fit) / np.abs(list(factors.values())), expected["std_error"], rtol=2e-3)


def test_refitting_demand_ends_at_her_error_or_in_a_lower_minimum(thesis):
    lines = [line("pob", scale=1e-7), line("pib", scale=1e-6)]
    product = {"of": ["pob", "pib"], "scale": 1e-13}
    from_her_start = refit(thesis, "dem", gaussian(1.35625, 2.73095, **product), *lines)
    from_her_side = refit(thesis, "dem", gaussian(-17, 34, -0.002, **product), *lines)
    assert diagnose(from_her_start)["rmse"] <= 0.01522 * 1.001
    assert diagnose(from_her_side)["rmse"] == pytest.approx(0.01522, rel=1e-3)


@pytest.mark.parametrize("name", REDUNDANT)
def test_refitting_the_equations_with_redundant_parameters_gives_her_error(thesis, name):
    sigma = printed("fit_statistics").set_index("function").loc[name, "sigma"]
    assert diagnose(refit(thesis, name, *REDUNDANT[name]))["rmse"] == pytest.approx(sigma, rel=1e-3)
