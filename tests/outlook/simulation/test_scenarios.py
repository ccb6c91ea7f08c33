import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.outlook.builders import GAS_MODEL, gas_outlook, noise, run
from vispera.core.notices import texts

YEARS = np.arange(1, 37) / 12


@pytest.mark.parametrize(
    ("change", "gas"),
    [
        ("ramp.gas = 10", 30 * (1 + 0.1 * YEARS)),
        ("growth.gas = 10", 30 * 1.1**YEARS),
        ("shift.gas = -20", np.full(36, 24)),
        ("path.gas = 45", np.full(36, 45)),
        ('path.gas = { "2022-12" = 42, "2023-06" = 36 }', np.interp(YEARS, [0, 1, 1.5], [30, 42, 36])),
        ("path.gas = 40\nshift.gas = 10", np.full(36, 44)),
        ("ramp.gas = -50", np.maximum(30 * (1 - 0.5 * YEARS), 0)),
    ],
)
def test_a_change_moves_its_variable_and_the_price_follows(tmp_path, change, gas):
    outlook = gas_outlook(tmp_path, f"[scenarios.mine]\n{change}")
    assert_allclose(outlook.scenarios["mine"].central["gas"], gas, atol=1e-9)
    assert_allclose(outlook.scenarios["mine"].central["price"], 10 + 2 * gas)
    assert_allclose(outlook.baseline.central["price"], 70)


def test_a_path_table_is_found_beside_the_model(tmp_path):
    (tmp_path / "curve.csv").write_text("Fecha;Gas (EUR/MWh)\n01/01/2022;40,5\n15/03/2022;20,5\n")
    gas = gas_outlook(tmp_path, 'scenarios.curve.paths = "curve.csv"').scenarios["curve"].central["gas"]
    assert gas.tolist()[:4] == pytest.approx([40.5, 30.5, 20.5, 20.5])


def test_other_scenarios_build_on_the_changes_of_the_baseline(tmp_path):
    outlook = gas_outlook(tmp_path, "scenarios = { dear.shift.gas = 10, baseline.path.gas = 50 }")
    assert outlook.yearly_prices["2023"].to_dict() == pytest.approx({"baseline": 110, "dear": 120})


def test_growth_starts_from_the_last_value_and_keeps_the_seasons(tmp_path):
    season = 5 * np.cos(2 * np.pi * np.arange(48) / 12)
    text = (
        'variables.price.terms = [{ form = "constant" }, { form = "season" }]\nscenarios.up.growth.price = 10'
    )
    outlook = run(tmp_path, text, price=50 + season)
    assert_allclose(outlook.scenarios["up"].central["price"], 50 * 1.1**YEARS + season[:36])


def test_inputs_that_the_table_already_knows_are_used(tmp_path):
    gas = np.append(30 + noise(24), [80, 90])
    price = np.append(10 + 2 * gas[:24], [np.nan, np.nan])
    outlook = run(tmp_path, GAS_MODEL, gas=gas, price=price)
    assert_allclose(outlook.prices["price"][:3], [170, 190, 190])
    assert "values that are known of gas" in texts(outlook.notices)[0]


def test_leaving_the_fitted_range_and_reaching_a_bound_are_flagged(tmp_path):
    outlook = gas_outlook(tmp_path, "scenarios = { mild.shift.gas = 1, slump.ramp.gas = -50 }")
    assert outlook.extrapolations[["scenario", "variable", "reaches"]].to_numpy().tolist() == [
        ["slump", "gas", 0]
    ]
    assert texts(outlook.notices) == [
        "Extrapolation in the scenarios: gas in slump.",
        "gas is held at its min or max in slump.",
    ]


def test_a_quantity_with_no_min_that_turns_negative_is_flagged(tmp_path):
    outlook = run(tmp_path, 'variables.price.depends_on = "time"', price=50.0 - np.arange(40))
    assert "price turns negative in baseline" in texts(outlook.notices)[0]


def test_the_envelope_finds_an_extreme_inside_its_ranges(tmp_path):
    text = """
    variables.x.terms = [{ form = "constant", level = 10 }]
    variables.price.terms = [{ form = "gaussian", of = "x", height = 100, centre = 11.23, sharpness = 0.1 }]
    envelope.shift.x = [-20, 30]
    """
    bounds = run(tmp_path, text).envelope.groupby("bound")[["price", "x shift"]].first()
    assert bounds.loc["highest"].tolist() == pytest.approx([100, 12.3], abs=0.01)
    assert bounds.loc["lowest"].tolist() == pytest.approx([100 * np.exp(-0.1 * 3.23**2), -20])


def test_the_seed_decides_the_band_and_not_the_price(tmp_path):
    first, again, other = (gas_outlook(tmp_path, f"bands.seed = {seed}").prices for seed in (1, 1, 2))
    assert first.equals(again)
    assert first["price"].equals(other["price"])
    assert not first["high"].equals(other["high"])
