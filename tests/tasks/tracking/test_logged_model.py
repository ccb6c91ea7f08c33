"""Price models as they are logged today, on a simulated market."""

import json
import pickle
import subprocess
import sys
from datetime import date

import mlflow.pyfunc
import pandas as pd
import pytest

from tasks.tracking.logged_model import save_model
from tests.market_builder import SMALL, stock
from vispera.api import VisperaError, VisperaWarning
from vispera.core.home import Home
from vispera.core.parallel import in_process
from vispera.prices.forecasting.engine import forecast
from vispera.prices.models import MODELS
from vispera.prices.models.base import FittedModel
from vispera.prices.models.recipe import recipes

pytestmark = pytest.mark.filterwarnings("error:The stored fit")

DAY = date(2025, 10, 25)
SHORT_WINDOWS = "".join(f"[prices.{name}]\nwindow_days = 42\n" for name in MODELS if "sarima" in name)


class OutdatedFit(FittedModel):
    def predict(self, history):
        raise ValueError("the features have changed")


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return stock(Home.at(tmp_path_factory.mktemp("market")), settings=SMALL + SHORT_WINDOWS)


def logged(market, name, folder):
    """Saves the model in `folder`, and gives its forecast."""
    (result,) = forecast(market, recipes(market, [name]), DAY, mapper=in_process)
    save_model(result, folder)
    return result.table


def predict(market, folder, day=DAY):
    return mlflow.pyfunc.load_model(str(folder)).predict({"home": market.root, "day": day})


@pytest.mark.parametrize("name", MODELS)
def test_a_model_gives_its_forecast_again_from_its_fits(market, name, tmp_path):
    table = logged(market, name, tmp_path)
    pd.testing.assert_frame_equal(predict(market, tmp_path), table)


def test_its_settings_are_plain_data_and_a_day_that_it_has_seen_is_refused(market, tmp_path):
    logged(market, "gbm", tmp_path)
    description = json.loads((tmp_path / "data/prices/model.json").read_text())
    assert (description["first_day"], description["settings"]["gbm"]["trees"]) == ("2025-10-25", 25)
    with pytest.raises(VisperaError, match="has seen the prices before 2025-10-25"):
        predict(market, tmp_path, "2025-10-24")


def outdate(fit_class):
    return lambda content: pickle.dumps(OutdatedFit()) if fit_class in content else content


DAMAGE = {  # the files, and what happens to each
    "a module is gone": ("*.pickle", lambda content: content.replace(b"vispera.prices", b"vispera.absent")),
    "a field is gone": ("*.pickle", lambda content: content.replace(b"centre", b"middle")),
    "the file is cut short": ("*.pickle", lambda content: content[:1000]),
    "one member's fit fails": ("*.pickle", outdate(b"FittedLear")),
    "every fit fails": ("*.pickle", outdate(b"Fitted")),
    "the inputs have changed": (
        "model.json",
        lambda content: b'"tides"'.join(content.rsplit(b'"gas_price"', 1)),
    ),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_fits_that_cannot_be_used_are_made_again_with_a_warning(market, damage, tmp_path):
    table = logged(market, "ensemble", tmp_path)
    pattern, change = DAMAGE[damage]
    for file in (tmp_path / "data/prices").glob(pattern):
        file.write_bytes(change(file.read_bytes()))
    with pytest.warns(VisperaWarning, match="refitted from its settings"):
        pd.testing.assert_frame_equal(predict(market, tmp_path), table)


def test_a_fresh_process_opens_it_beside_a_tasks_module_of_its_own(market, tmp_path):
    table = logged(market, "gbm", tmp_path / "model")
    (tmp_path / "tasks.py").write_text("raise ImportError('not ours')")
    asked = {"home": str(market.root), "day": str(DAY)}
    script = f"import mlflow; print(mlflow.pyfunc.load_model('model').predict({asked})['forecast'].sum())"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "The stored fit" not in done.stderr
    assert float(done.stdout) == pytest.approx(table["forecast"].sum())
