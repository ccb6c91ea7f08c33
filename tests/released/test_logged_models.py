"""The models that a release logged in MLflow still load and forecast. Their data are simulated."""

import json
import zipfile
from pathlib import Path

import lightgbm
import mlflow.pyfunc
import numpy as np
import pandas as pd
import pytest

FIXTURE = Path(__file__).parents[1] / "fixtures/logged-models-1.zip"
PRICE_MODELS = (
    *("naive", "sarima", "sarima-garch", "dwt-sarima", "dwt-sarima-garch"),
    *("bayes-net", "lear", "gbm", "mlp", "ensemble"),
)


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
    assert table["forecast"].to_numpy() == pytest.approx(expected["forecast"].to_numpy(), abs=0.01)


@pytest.mark.parametrize("name", PRICE_MODELS)
def test_a_price_model_gives_the_forecast_that_it_gave(released, name):
    model = mlflow.pyfunc.load_model(str(released / "models" / name))
    table = model.predict({"home": str(released / "home"), "day": "2025-10-25", "days": 2})
    assert_as_released(table, released, name)


def test_the_consumption_trees_give_the_values_that_they_gave(released):
    trees = lightgbm.Booster(model_file=released / "models/consumption/gbm.txt")
    sample = json.loads((released / "models/consumption.json").read_text())
    assert trees.predict(np.array(sample["rows"])) == pytest.approx(sample["values"])
