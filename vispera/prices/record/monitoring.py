"""How issued forecasts have fared, beside the naive rule and a backtest."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from vispera.core.errors import VisperaError
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.evaluation.errors import mae
from vispera.market.calendar import days_between
from vispera.prices.forecasting.engine import load_panel
from vispera.prices.inputs.panel import Panel
from vispera.prices.models import NAIVE
from vispera.prices.models.naive import FittedNaive
from vispera.prices.models.recipe import Recipe, stored_recipe
from vispera.prices.record.backtesting import PriceBacktest
from vispera.prices.record.issued import IssuedForecast, IssuedForecasts
from vispera.prices.record.scoring import score, with_actuals
from vispera.store.cleaning import Cleaner
from vispera.store.layout import recording
from vispera.store.series import SeriesStore

WINDOW_DAYS = 30
MIN_DRIFT_DAYS = 10
# Both limits are on the model's error as a share of the naive rule's.
MAX_DRIFT = 1.3  # times the same share in the backtest
MAX_RELATIVE_ERROR = 1.001  # just over 1, so that the naive rule itself raises no alarm
FULL_BASELINE_DAYS = 84  # the weekly challenge's 91 days, with room for a week without prices
EXPECTATIONS_FILE = "backtests.json"
DAILY_COLUMNS = ["day", "kind", "model", "mae", "naive_mae", "bias", "coverage_80"]


@dataclass(frozen=True)
class Expectation:
    """What a backtest of a recipe measured."""

    first: str
    last: str
    days: int
    mae: float
    naive_mae: float
    coverage_80: float

    @property
    def merit(self) -> tuple[int, str]:
        """As a baseline for drift: the longer backtest is better, and of two long enough, the later."""
        return min(self.days, FULL_BASELINE_DAYS), self.last


@dataclass(frozen=True)
class TrackRecord:
    """`daily` has `DAILY_COLUMNS` for each scored day; `table` has those days' periods with `actual`."""

    daily: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=DAILY_COLUMNS))
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    model: str = ""  # the one in use, whose backtest is `expected`
    expected: Expectation | None = None
    damaged: tuple[Path, ...] = ()  # revisions that cannot be read

    @property
    def metrics(self) -> dict[str, float]:
        means = self.daily.groupby("kind")[["mae", "naive_mae", "coverage_80"]].mean()
        return {f"{kind}_{name}": means.loc[kind, name] for kind in means.index for name in means.columns}

    @property
    def mae_by_day(self) -> dict[date, float]:
        return dict(zip(self.daily["day"], self.daily["mae"], strict=True))

    @property
    def notices(self) -> list[Notice]:
        unread = [
            Notice.warning(
                "record", f"{path} is damaged, and is not scored: restore it from a backup, or delete it."
            )
            for path in self.damaged
        ]
        return [*unread, *self._drift()]

    def _drift(self) -> list[Notice]:
        """Drift is judged relative to the naive rule, whose error shows how hard the market has been."""
        own = self.daily[self.daily["model"] == self.model]
        live = own[own["kind"] == "live"]
        days = live if len(live) >= MIN_DRIFT_DAYS else own
        if len(days) < MIN_DRIFT_DAYS or not days["naive_mae"].mean():
            return []
        relative_error = days["mae"].mean() / days["naive_mae"].mean()
        finding = f"Drift: over {len(days)} days the error was {relative_error:.0%} of the naive rule's"
        expected = self.expected
        if expected and relative_error * expected.naive_mae > MAX_DRIFT * expected.mae:
            in_backtest = expected.mae / expected.naive_mae
            return [Notice.degraded("drift", f"{finding}, against {in_backtest:.0%} in the backtest.")]
        if relative_error > MAX_RELATIVE_ERROR:
            return [Notice.degraded("drift", f"{finding}.")]
        return []


def track_record(home: Home, last: date, recipe: Recipe, days: int = WINDOW_DAYS) -> TrackRecord:
    """Score the forecasts that were issued for the `days` days up to `last`."""
    first = last - timedelta(days=days - 1)
    issued = _issued_with_actuals(home, first, last)
    damaged = tuple(path for day in days_between(first, last) for path in IssuedForecasts(home).damaged(day))
    if not issued:
        return TrackRecord(damaged=damaged)
    panel = load_panel(home, issued[-1].day, only=())  # the naive rule reads no input
    daily = pd.DataFrame([_daily_scores(panel, forecast) for forecast in issued], columns=DAILY_COLUMNS)
    table = pd.concat([forecast.table for forecast in issued], ignore_index=True)
    saved = _read_expectations(home).get(_settings_key(recipe))
    return TrackRecord(daily, table, recipe.name, Expectation(**saved) if saved else None, damaged)


def save_expectations(home: Home, backtest: PriceBacktest) -> None:
    """Keep each recipe's errors for the daily report, unless a better baseline is kept already."""
    with recording(home):
        saved = _read_expectations(home)
        for forecast in backtest.forecasts:
            expectation = _expectation(backtest, forecast.recipe.name)
            key = _settings_key(forecast.recipe)
            is_better = key not in saved or expectation.merit >= Expectation(**saved[key]).merit
            if is_better and expectation.days >= MIN_DRIFT_DAYS:
                saved[key] = asdict(expectation)
        write_atomically(home.data / EXPECTATIONS_FILE, json.dumps(saved, indent=1))


def _issued_with_actuals(home: Home, first: date, last: date) -> list[IssuedForecast]:
    """The forecasts whose auction has a result, with `actual` in their tables."""
    prices = Cleaner(SeriesStore(home)).read("price_es", first, last)
    record = IssuedForecasts(home)
    found = []
    for day in days_between(first, last):
        if forecast := record.revision_to_score(day):
            table = with_actuals(forecast.table, prices)
            if table["actual"].notna().any():
                found.append(replace(forecast, table=table))
    return found


def _daily_scores(panel: Panel, forecast: IssuedForecast) -> dict[str, object]:
    scored = score(forecast.table)
    naive = FittedNaive().predict(panel.history(forecast.day, ()))
    naive_mae = mae(scored.hourly["actual"], naive.prices[scored.hourly["hour"]])
    labels = {"day": forecast.day, "kind": forecast.kind, "model": forecast.model}
    return {**labels, **scored.metrics, "naive_mae": naive_mae}


def _expectation(backtest: PriceBacktest, model: str) -> Expectation:
    scored = backtest.scores[model]
    return Expectation(
        first=str(backtest.first),
        last=str(backtest.last),
        days=len(scored.daily_mae),
        mae=scored.metrics["mae"],
        naive_mae=backtest.scores[NAIVE].metrics["mae"],
        coverage_80=scored.metrics["coverage_80"],
    )


def _read_expectations(home: Home) -> dict[str, dict[str, Any]]:
    """By today's key of each recipe, which has the settings that were added since it was saved."""
    try:
        saved = json.loads((home.data / EXPECTATIONS_FILE).read_bytes())
    except (FileNotFoundError, ValueError):  # the next backtest writes it again
        return {}
    expectations = {}
    for key, expectation in saved.items():
        with suppress(VisperaError, ValueError):  # a model that is gone needs no baseline
            expectations[_settings_key(stored_recipe(json.loads(key), EXPECTATIONS_FILE))] = expectation
    return expectations


def _settings_key(recipe: Recipe) -> str:
    """Only the first day is on the record, so how the later ones are forecast does not count."""
    if recipe.ensemble:
        ensemble = recipe.ensemble.model_copy(update={"later_members": (), "carry_over": False})
        recipe = replace(recipe, ensemble=ensemble, later_members=())
    return json.dumps(recipe.settings, sort_keys=True)
