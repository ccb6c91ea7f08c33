import time
from datetime import date

import pytest
from prefect import flow

from tasks import training
from tasks.training import forecast_or_fall_back
from tests.market_builder import stock
from vispera.core.notices import texts
from vispera.prices.models.lear import Lear
from vispera.prices.models.recipe import recipes

pytestmark = pytest.mark.usefixtures("prefect")


@pytest.fixture
def morning(home, monkeypatch):
    """Forecasts by a model with the naive rule as its only fallback."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # so that a planted fault reaches the fits
    monkeypatch.setattr(training, "FALLBACKS", ("naive",))
    stock(home)

    @flow
    def forecast(*overrides):
        return forecast_or_fall_back(home, recipes(home, overrides=overrides)[0], date(2025, 9, 17))

    return forecast


def test_each_member_trains_in_a_task_that_fails_if_the_member_does(morning, monkeypatch):
    ended = []
    for hooks in ("on_completion_hooks", "on_failure_hooks"):
        monkeypatch.setattr(
            training.train, hooks, [lambda _, run, state: ended.append((run.name, state.name))]
        )
    monkeypatch.setattr(Lear, "fit", lambda *_: 1 / 0)
    result = morning('ensemble.members=["naive", "lear"]')
    assert ended == [("train lear", "Failed"), ("train naive", "Completed")]
    assert result.weights == {"naive": 1}


def test_a_model_that_hangs_is_passed_over_in_time(morning, monkeypatch):
    def hang(*_):
        while True:
            time.sleep(0.01)

    monkeypatch.setattr(training, "MORNING_FIT_SECONDS", 3)
    monkeypatch.setattr(Lear, "fit", hang)
    result = morning("model=lear")
    assert result.recipe.name == "naive"
    assert "Fell back from lear" in texts(result.notices)[0]
