import subprocess
import sys

import pytest

from vispera.prices.models import ENSEMBLE, MODELS
from vispera.prices.models.recipe import default_recipe, recipe_from


@pytest.mark.parametrize("name", [name for name in MODELS if name != ENSEMBLE])
def test_a_registered_model_has_a_table_of_settings_under_its_own_name(name):
    recipe = recipe_from({"model": name, name: {"refit_days": 3}}, "test")
    assert [(member.name, member.refit_days) for member in recipe.members] == [(name, 3)]
    assert recipe_from(recipe.settings, "test") == recipe != default_recipe(name)


def test_listing_the_models_imports_nothing_slow():
    code = "import sys, flows.cli.prices; print(*{'numpy', 'pandas', 'prefect'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == ""
