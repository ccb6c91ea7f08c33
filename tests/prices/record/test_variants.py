import pytest

from vispera.core.errors import VisperaError
from vispera.prices.models import MODELS
from vispera.prices.models.recipe import recipes
from vispera.prices.record.variants import differences, file_label, label, swept_recipes


def name_of(chosen):
    return file_label(chosen, differences(chosen))


def test_default_settings_add_nothing_to_a_name(home):
    assert differences(recipes(home, list(MODELS))) == []
    assert name_of(recipes(home, ["gbm", "lear"], ["mlp.refit_days=3"])) == "gbm_lear"


def test_a_name_shows_what_the_settings_file_and_the_command_change(home):
    home.root.mkdir()
    home.settings_file.write_text("[prices]\ncalibration_days = 28")
    (recipe,) = recipes(home, ["lear"], ["lear.windows=[56, 84]"])
    assert label(recipe) == "lear calibration_days=28 lear.windows=[56,84]"
    assert name_of([recipe]) == "lear-calibration_days=28-lear.windows=56,84"


def test_long_names_that_differ_only_at_their_end_stay_apart(home):
    names = [name_of(recipes(home, ["lear"], [f"lear.windows={[*range(100, 200), n]}"])) for n in (20, 21)]
    assert names[0] != names[1]
    assert max(map(len, names)) < 120


def test_a_grid_has_a_recipe_for_each_combination_that_a_model_notices(home):
    sweeps = ["lear.penalty=0.1, 0.10,1", "lear.windows=[56],[56,84]"]
    swept = swept_recipes(home, ["lear", "naive"], ["calibration_days=28"], sweeps)
    assert sorted(recipe.name for recipe in swept) == [
        "lear lear.penalty=0.1 lear.windows=[56,84]",
        "lear lear.penalty=0.1 lear.windows=[56]",
        "lear lear.penalty=1.0 lear.windows=[56,84]",
        "lear lear.penalty=1.0 lear.windows=[56]",
        "naive",
    ]
    assert label(swept[0]) == "lear lear.penalty=0.1 lear.windows=[56] calibration_days=28"
    assert (swept[0].members[0].penalty, swept[0].members[0].windows) == (0.1, (56,))


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("lear.penalty", "lacks a value"),
        ("lear.penalty=1,", "lacks a value"),
        ("lear.penalti=1,2", "--sweep: unknown key 'lear.penalti' .did you mean 'penalty'"),
        ("lear.penalty=1,-2", "--sweep: 'lear.penalty'"),
        ("gbm.trees=10,20", "changes none of the models"),
        (f"lear.penalty={','.join(map(str, range(1, 40)))}", "39 combinations, and the limit is 32"),
    ],
)
def test_a_mistake_in_a_sweep_is_named(home, sweep, message):
    with pytest.raises(VisperaError, match=message):
        swept_recipes(home, ["lear"], [], [sweep])
