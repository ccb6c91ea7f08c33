"""How issued forecasts have fared, beside the naive rule and the latest backtest."""

import json
from dataclasses import asdict, dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.core.wording import counted
from vispera.market.calendar import days_between
from vispera.prices.forecasting.engine import load_panel
from vispera.prices.models.naive import FittedNaive
from vispera.prices.models.registry import Recipe
from vispera.prices.record.backtesting import Backtest
from vispera.prices.record.issued import IssuedForecasts
from vispera.prices.record.scoring import score, with_actuals
from vispera.store.layout import writing
from vispera.store.series import SeriesStore

WINDOW_DAYS = 30
MIN_DRIFT_DAYS = 10
DRIFT = 1.3  # the error relative to naive, over the backtest's
DAILY_COLUMNS = ["day", "kind", "model", "mae", "naive_mae", "bias", "coverage_80"]


@dataclass(frozen=True)
class Expectation:
    """What a recipe's latest backtest measured."""

    first: str
    last: str
    days: int
    mae: float
    naive_mae: float
    coverage_80: float


@dataclass(frozen=True)
class TrackRecord:
    """`daily` has `DAILY_COLUMNS` for each scored day; `table` has those days' periods with `actual`."""

    daily: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=DAILY_COLUMNS))
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    model: str = ""  # the one in use, whose backtest is `expected`
    expected: Expectation | None = None

    @property
    def metrics(self) -> dict[str, float]:
        means = self.daily.groupby("kind")[["mae", "naive_mae", "coverage_80"]].mean()
        return {f"{kind}_{name}": value for kind, row in means.iterrows() for name, value in row.items()}

    @property
    def lines(self) -> list[str]:
        return [
            f"{kind.capitalize()} error over {counted(len(rows), 'day')}: {rows['mae'].mean():.2f} EUR/MWh "
            f"(naive: {rows['naive_mae'].mean():.2f})."
            for kind, rows in self.daily.groupby("kind")
        ]

    @property
    def warnings(self) -> list[str]:
        """Drift is judged relative to the naive rule, which absorbs how hard the market has been."""
        own = self.daily[self.daily["model"] == self.model]
        live = own[own["kind"] == "live"]
        days = live if len(live) >= MIN_DRIFT_DAYS else own
        if len(days) < MIN_DRIFT_DAYS or not days["naive_mae"].mean():
            return []
        relative = days["mae"].mean() / days["naive_mae"].mean()
        start = f"Drift: over {len(days)} days the error was {relative:.0%} of the naive rule's"
        if self.expected and relative * self.expected.naive_mae > DRIFT * self.expected.mae:
            return [f"{start}, against {self.expected.mae / self.expected.naive_mae:.0%} in the backtest."]
        return [f"{start}."] if relative > 1.001 else []


def track_record(home: Home, last: date, recipe: Recipe, days: int = WINDOW_DAYS) -> TrackRecord:
    """Score the forecasts that stand for the `days` days up to `last`."""
    first = last - timedelta(days=days - 1)
    prices, record = SeriesStore(home).read("price_es", first, last), IssuedForecasts(home)
    issues = [issue for day in days_between(first, last) if (issue := record.standing(day))]
    tables = [(issue, with_actuals(issue.table, prices)) for issue in issues]
    tables = [(issue, table) for issue, table in tables if table["actual"].notna().any()]
    if not tables:
        return TrackRecord()
    panel = load_panel(home, tables[-1][0].day)
    rows = []
    for issue, table in tables:
        scored = score(table)
        naive = FittedNaive().predict(panel.history(issue.day, ())).prices[scored.hourly["hour"]]
        naive_mae = float(np.abs(naive - scored.hourly["actual"]).mean())
        rows.append(
            {"day": issue.day, "kind": issue.kind, "model": issue.model, "naive_mae": naive_mae}
            | scored.metrics
        )
    table = pd.concat([table for _, table in tables], ignore_index=True)
    saved = _expectations(home).get(_key(recipe))
    return TrackRecord(
        pd.DataFrame(rows, columns=DAILY_COLUMNS), table, recipe.name, Expectation(**saved) if saved else None
    )


def remember(home: Home, result: Backtest) -> None:
    """Keep each recipe's errors for the daily report, unless a backtest that ends later is kept already."""
    with writing(home):
        saved = _expectations(home)
        for forecast in result.forecasts:
            scored, key = result.scores[forecast.recipe.name], _key(forecast.recipe)
            days = len(scored.daily_mae)
            if days >= MIN_DRIFT_DAYS and saved.get(key, {}).get("last", "") <= str(result.last):
                errors = (
                    scored.metrics["mae"],
                    result.scores["naive"].metrics["mae"],
                    scored.metrics["coverage_80"],
                )
                saved[key] = asdict(Expectation(str(result.first), str(result.last), days, *errors))
        write_atomically(home.data / "backtests.json", json.dumps(saved, indent=1))


def _expectations(home: Home) -> dict[str, dict[str, Any]]:
    try:
        return json.loads((home.data / "backtests.json").read_bytes())
    except (FileNotFoundError, ValueError):  # the next backtest writes it again
        return {}


def _key(recipe: Recipe) -> str:
    return json.dumps(recipe.settings, sort_keys=True)
