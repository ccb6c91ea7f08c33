import pytest

from vispera.core.errors import BadFile
from vispera.hedging.plan.schema import read_plan
from vispera.outlook.model.file import load_model


def fault(folder, read, text):
    (folder / "file.toml").write_text(text, encoding="utf-8")
    with pytest.raises(BadFile) as refusal:
        read(folder / "file.toml")
    return refusal.value.cause


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("risk.x = 1", "unknown key 'risk.x' (choose from measure, confidence, "),
        ("prices.diffusion.x = 1", "unknown key 'prices.diffusion.x' (did you mean 'x0'?)"),
        ("products = [{}, { prize = 1 }]", "unknown key 'products#2.prize' (did you mean 'price'?)"),
        ("[risk]\nresale = false", "'risk.resale' (it belongs at the top, not in 'risk')"),
        ("premium = 3", "'premium' (it belongs in 'prices')"),
        ("[[positions]]\nprice = 3", "'positions#1.mw': is missing"),
        ("[products]\nprice = 3", "'products': should be a list"),
        ("risk = 3", "'risk': should be a table"),
        ("as_of = '19/12/2025'", "'as_of': should be a date, written as YYYY-MM-DD"),
        ("prices.quotes = { Q1-26 = 3 }", "'prices.quotes.Q1-26': 'Q1-26' is not a period"),
        ("prices.quotes = { 2026-Q1 = 3, 2026T1 = 4 }", "2026-Q1 is quoted twice"),
        ("risk.weight = true", "'risk.weight': should be a number, not true or false"),
        ("prices.quotes = { 2026-Q1 = false }", "'prices.quotes': should be a number, not true or false"),
        ("risk.weight = 0,5", "write a number with a decimal point"),
        ("demand.growth = 3%", "without its unit"),
        ("as_of = 19/12/2025", "write a date as YYYY-MM-DD"),
        ("title = “Compras”", "use straight quotes"),
        ('demand.history = "C:\\Users\\load.csv"', "write a path with /"),
    ],
)
def test_a_mistake_in_a_plan_is_told_in_its_own_keys(tmp_path, text, told):
    assert told in fault(tmp_path, read_plan, f"horizon = 2026\n{text}\n")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (
            "persistence = 2",
            "'variables.gas.persistence': should be less than or equal to 1, or should be 'fit'",
        ),
        (
            "persistence = true",
            "'variables.gas.persistence': should be a number, not true or false",
        ),
        (
            "terms = [{ form = 'constant', level = { mn = 1 } }]",
            "unknown key 'variables.gas.terms#1.level.mn' (did you mean 'min'?)",
        ),
    ],
)
def test_a_mistake_in_a_model_names_no_step_that_only_the_schema_has(tmp_path, text, told):
    assert fault(tmp_path, load_model, f"extends = 'default'\n[variables.gas]\n{text}\n") == told
