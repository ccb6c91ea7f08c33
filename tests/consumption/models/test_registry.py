import subprocess
import sys

from vispera.consumption.models import MODELS


def test_each_model_is_registered_under_its_own_name():
    assert [model.name for model in MODELS.values()] == list(MODELS)


def test_listing_the_models_loads_none_of_them():
    script = "import sys, vispera.consumption.models; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
