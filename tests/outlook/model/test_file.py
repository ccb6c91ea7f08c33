from datetime import date

import pytest

from tests.outlook.builders import GAS_MODEL, gas_outlook, run, write_model
from vispera.core.errors import BadFile, VisperaError
from vispera.core.notices import texts
from vispera.outlook.model.file import load_model


def price(term):
    return f"variables.price.terms = [{{ {term} }}]"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            'variables.price.depends_on = "gass"\nvariables.gas.depends_on = "time"',
            "'price' depends on 'gass'.*'gas'",
        ),
        ('variables.price.depends_on = "price"', "cycle, price → price"),
        (
            'variables = { price.depends_on = "a", a.depends_on = "b", b.depends_on = "price" }',
            "cycle, price → b → a → price",
        ),
        (GAS_MODEL + 'scenarios.x.swap.gas = "price"', "cycle, .*gas → price"),
        (GAS_MODEL + "scenarios.x.ramp.oil = 5", "scenario 'x' names 'oil'"),
        (GAS_MODEL + "scenarios.x = { path.gas = 5, growth.gas = 5 }", "'gas' is set by more than one"),
        (GAS_MODEL + "scenarios.x.path.gas = { 2027.5 = 5 }", "in quotes"),
        (GAS_MODEL + "envelope.ramp.oil = [0, 1]", "envelope names 'oil'"),
        (GAS_MODEL + "envelope.ramp.gas = [1, 0]", r"'gas' must be \[low, high\]"),
        (GAS_MODEL + 'price = "pre"', "`price` names 'pre'"),
        (GAS_MODEL + 'until = "soon"', "'soon' is not a period"),
        (GAS_MODEL + "yeers = 3", "unknown key 'yeers'.*'years'"),
        (GAS_MODEL + 'variables.time.depends_on = "gas"', "'time' cannot name a variable"),
        ('extends = "other.toml"', 'extended is "default"'),
        ('variables.price.unit = "EUR/MWh"', "give either `terms`, or `depends_on`"),
        ('variables.price = { depends_on = "time", form = "gausian" }', "no form 'gausian'.*'gaussian'"),
        (price('form = "gaussian", of = "time", center = 2'), "has no 'center'.*'centre'"),
        (price('form = "linear"'), "what the form 'linear' applies to"),
        (price('form = "constant", level = { min = 2, max = 1 }'), "min must be below max"),
        (price('form = "constant", level = { min = 2, start = 1 }'), "outside its own min and max"),
        (price('form = "constant", level = nan'), "finite"),
        (price('form = "constant", level = "2 + 2"'), "give a number"),
        (price('form = "linear", of = "time * 2"'), "'time \\* 2', which is not a variable"),
        ("[variables.price\n", "not valid TOML.*line 1"),
    ],
)
def test_a_mistake_names_the_file_and_its_cause(tmp_path, text, cause):
    with pytest.raises(BadFile, match=f"model.toml: .*{cause}"):
        load_model(write_model(tmp_path, text))


@pytest.mark.parametrize(
    ("written", "month"),
    [
        ("2030", 12),
        ("2030.5", 7),
        ('"2030-H1"', 6),
        ('"2030s2"', 12),
        ('"2030-03"', 3),
        ("2030-03-15", 3),
        ('"2030-Q1"', 3),
        ('"T3 2030"', 9),
        ('"2030-06-31"', 6),
    ],
)
def test_the_horizon_can_be_written_in_several_ways(tmp_path, written, month):
    assert load_model(write_model(tmp_path, f"until = {written}" + GAS_MODEL)).until == date(2030, month, 1)


def test_a_quarter_is_its_first_month_where_a_range_or_a_path_starts_and_its_last_where_one_ends(tmp_path):
    text = """
    variables.price = { depends_on = "time", exclude = [["2022-Q2", "2022-Q3"]] }
    scenarios.dear.path.price = { "2027-Q4" = 90 }
    """
    model = load_model(write_model(tmp_path, text))
    assert model.variables["price"].exclude == ((date(2022, 4, 1), date(2022, 9, 1)),)
    assert model.scenarios["dear"].path["price"] == {date(2027, 10, 1): 90}


def test_extending_the_default_amends_its_variables_and_replaces_its_scenarios(tmp_path):
    text = """
    extends = "default"
    variables.price.observed = "final_price"
    variables.gas.depends_on = "time"
    scenarios.mine.shift.gas = 5
    """
    model, default = load_model(write_model(tmp_path, text)), load_model()
    assert model.variables["price"].observed == ({"final_price": 1},)
    assert model.variables["price"].terms == default.variables["price"].terms
    assert [term.form for term in model.variables["gas"].stated_terms] == ["constant", "linear"]
    assert list(model.scenarios) == ["mine"]


def test_a_horizon_inside_history_is_refused(tmp_path):
    with pytest.raises(BadFile, match="history ends with 2021-12"):
        gas_outlook(tmp_path, "until = 2020")


def test_a_simulation_too_large_for_memory_is_refused(tmp_path):
    with pytest.raises(BadFile, match=r"lower `bands\.draws`"):
        gas_outlook(tmp_path, "years = 50\nbands.draws = 200000")


def test_a_fitted_variable_that_the_store_cannot_have_is_named(tmp_path):
    with pytest.raises(VisperaError, match="history of 'gas', which is not a series"):
        run(tmp_path, GAS_MODEL)


def test_a_model_with_every_parameter_given_needs_no_history(tmp_path):
    outlook = run(tmp_path, price('form = "constant", level = 55'))
    assert (outlook.prices[["price", "low", "high"]] == 55).all(axis=None)
    assert len(outlook.prices) == 36
    assert "no history of price itself" in texts(outlook.notices)[0]
