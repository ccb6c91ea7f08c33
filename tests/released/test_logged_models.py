"""The models that a release logged in MLflow still load and forecast. Their data are simulated."""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import lightgbm
import mlflow.pyfunc
import numpy as np
import pandas as pd
import pytest

from tasks import price_runs
from vispera import api
from vispera.prices.stored.renames import MOVED_CLASSES, RENAMED_FIELDS

# A refit gives the same numbers, and only its warning tells it from the stored fit.
pytestmark = pytest.mark.filterwarnings("error:The stored fit")

LEAR = "vispera.prices.models.lear"
LATER = "2025-11-08"
FIXTURE = Path(__file__).parents[1] / "fixtures/logged-models-1.zip"
PRICE_MODELS = (
    *("naive", "sarima", "sarima-garch", "dwt-sarima", "dwt-sarima-garch"),
    *("bayes-net", "lear", "gbm", "mlp", "ensemble"),
)
HOUR_TOLERANCE = 0.01  # EUR/MWh, on any processor: the hours come from the stored fit
# The shape inside the hour is learnt from past days' forecasts, which are fitted anew. SARIMA's search for
# orders then meets near ties, which another processor's rounding breaks differently: up to 0.42 was seen.
SEARCHED_SHAPE_TOLERANCE = 1.0


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """`home/`, and in `models/` a folder for each model beside the forecast that it gave."""
    folder = tmp_path_factory.mktemp("released")
    zipfile.ZipFile(FIXTURE).extractall(folder)
    return folder


def assert_as_released(table, released, name):
    expected = pd.read_csv(released / f"models/{name}.csv")
    assert list(table.columns[: len(expected.columns)]) == list(expected.columns)
    assert table["timestamp"].astype(str).tolist() == expected["timestamp"].tolist()
    by_quarter = (table["forecast"] - expected["forecast"]).to_numpy()
    assert np.abs(by_quarter.reshape(-1, 4).mean(axis=1)).max() < HOUR_TOLERANCE
    assert np.abs(by_quarter).max() < (SEARCHED_SHAPE_TOLERANCE if "sarima" in name else HOUR_TOLERANCE)


def predict(model, released, day="2025-10-25", days=2):
    return mlflow.pyfunc.load_model(str(model)).predict({"home": released / "home", "day": day, "days": days})


def edited(model, folder, old, new):
    """A copy of the model as other code would have logged it, with `new` for the name `old`."""
    copy = shutil.copytree(model, folder / "edited")
    content = (copy / "python_model.pkl").read_bytes()
    assert old in content and len(old) == len(new)
    (copy / "python_model.pkl").write_bytes(content.replace(old, new))
    return copy


@pytest.fixture
def with_a_lost_class(released, tmp_path, monkeypatch):
    """LEAR, with a class that today's code lacks."""
    monkeypatch.setitem(price_runs.PICKLED_CLASSES, LEAR, (*price_runs.PICKLED_CLASSES[LEAR], "OlderPart"))
    return edited(released / "models/lear", tmp_path, b"WindowFit", b"OlderPart")


@pytest.fixture
def with_a_lost_field(released, tmp_path):
    return edited(released / "models/lear", tmp_path, b"intercept", b"old_field")


@pytest.mark.parametrize("name", PRICE_MODELS)
def test_a_price_model_gives_the_forecast_that_it_gave(released, name):
    assert_as_released(predict(released / "models" / name, released), released, name)


def test_the_first_champion_loads_though_it_was_logged_under_its_label(released, tmp_path):
    pickled = shutil.copytree(released / "models/lear", tmp_path / "champion") / "python_model.pkl"
    content = pickled.read_bytes()
    unframed = content[:2] + content[11:]  # a frame states its length, and is optional
    assert b"\x04lear" in unframed
    pickled.write_bytes(unframed.replace(b"\x04lear", b"\x0fchampion (lear)", 1))
    assert_as_released(predict(pickled.parent, released), released, "lear")


def test_a_later_day_comes_from_the_stored_fit(released):
    assert_as_released(predict(released / "models/lear", released, LATER, 1), released, "lear-later")


@pytest.mark.parametrize("change", ["with_a_lost_class", "with_a_lost_field"])
def test_a_fit_that_no_longer_fits_the_code_is_refitted_from_its_settings(released, change, request):
    with pytest.warns(api.VisperaWarning, match="cannot be used .* refitted from its settings"):
        table = predict(request.getfixturevalue(change), released, LATER, 1)
    with pytest.warns(api.VisperaWarning, match="Simulated"):
        afresh = api.forecast(LATER, models="lear", home=released / "home")
    stored = pd.read_csv(released / "models/lear-later.csv")
    assert table["forecast"].tolist() == pytest.approx(afresh["forecast"].tolist())
    assert table["forecast"].tolist() != pytest.approx(stored["forecast"].tolist(), abs=0.01)


def test_a_line_in_the_table_carries_a_fit_over_a_renamed_class(released, with_a_lost_class, monkeypatch):
    today = MOVED_CLASSES.get(f"{LEAR}.WindowFit", f"{LEAR}.WindowFit")
    monkeypatch.setitem(MOVED_CLASSES, f"{LEAR}.OlderPart", today)
    assert_as_released(predict(with_a_lost_class, released, LATER, 1), released, "lear-later")


def test_a_line_in_the_table_carries_a_fit_over_a_renamed_field(released, with_a_lost_field, monkeypatch):
    today = MOVED_CLASSES.get(f"{LEAR}.WindowFit", f"{LEAR}.WindowFit")
    fields = RENAMED_FIELDS.get(today, {})
    monkeypatch.setitem(RENAMED_FIELDS, today, fields | {"old_field": fields.get("intercept", "intercept")})
    assert_as_released(predict(with_a_lost_field, released, LATER, 1), released, "lear-later")


FRESH_PROCESS = """
import sys, mlflow.pyfunc
home, output, *models = sys.argv[1:]
for number, model in enumerate(models):
    table = mlflow.pyfunc.load_model(model).predict({"home": home, "day": "2025-10-25", "days": 2})
    table.to_csv(f"{output}/{number}.csv", index=False)
"""


@pytest.mark.slow
def test_a_process_that_has_imported_nothing_of_ours_opens_them(released, with_a_lost_field, tmp_path):
    arguments = [released / "home", tmp_path, released / "models/ensemble", with_a_lost_field]
    done = subprocess.run([sys.executable, "-c", FRESH_PROCESS, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("VisperaWarning: The stored fit") == 1
    assert "old_field" in done.stderr
    assert_as_released(pd.read_csv(tmp_path / "0.csv"), released, "ensemble")
    assert_as_released(pd.read_csv(tmp_path / "1.csv"), released, "lear")


def test_the_consumption_trees_give_the_values_that_they_gave(released):
    trees = lightgbm.Booster(model_file=released / "models/consumption/gbm.txt")
    sample = json.loads((released / "models/consumption.json").read_text())
    assert trees.predict(np.array(sample["rows"])) == pytest.approx(sample["values"])
