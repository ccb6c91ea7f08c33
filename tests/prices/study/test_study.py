from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import pacf

from tasks.tracking.store import connect
from tests.prices.series import noise
from vispera.core.errors import NotEnoughData
from vispera.core.notices import texts
from vispera.market.calendar import clock_hours, delivery_days, periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.prices.study.hourly import study_prices
from vispera.prices.study.unit_roots import UnitRoots, integration, unit_roots
from vispera.reports.page import render
from vispera.reports.prices.study import study_page
from vispera.reports.prices.text import integration_text
from vispera.store.series import SeriesStore

FIRST = date(2025, 8, 1)


def stored(home, grid):
    """A store whose periods from `FIRST` (quarter-hours from October) have the grid's prices."""
    starts = periods(FIRST, FIRST + timedelta(len(grid) - 1))
    days = delivery_days(starts)
    prices = grid[(days - np.datetime64(FIRST)).astype(int), clock_hours(starts)]
    minutes = np.where(days >= np.datetime64("2025-10-01"), 15, 60)
    store = SeriesStore(home)
    store.write([Reading("price_es", intervals(starts, minutes, prices))])
    return store


def test_each_hour_is_described_across_a_clock_change_and_quarter_hours(home):
    grid = np.arange(24) + noise(120, 24)
    study = study_prices(stored(home, grid), FIRST, FIRST + timedelta(119))
    assert study.notices == ()
    assert study.statistics["mean"].to_numpy() == pytest.approx(grid.mean(axis=0))
    assert study.statistics["std"].to_numpy() == pytest.approx(grid.std(axis=0, ddof=1))
    assert integration_text(study) == "24 hours are I(0)"
    ours = study.correlations.query("hour == 5 and series == 'levels'")["pacf"].to_numpy()
    assert ours == pytest.approx(pacf(grid[:, 5], nlags=35, method="ywm")[1:])
    assert sum(study.parts.values()) == pytest.approx(grid)


def test_gaps_flat_hours_and_missing_ends_are_named_and_drawn(home):
    grid = noise(31, 24)
    grid[:, 14], grid[10:13] = 0, np.nan
    study = study_prices(stored(home, grid), date(2025, 1, 1), date(2025, 12, 31))
    assert tuple(texts(study.notices)) == (
        "Prices are stored only from 2025-08-01 to 2025-08-31: the study covers those days.",
        "Hours with no price are left out: 72, the first on 2025-08-11.",
    )
    assert set(study.statistics["days"]) == {28}
    assert study.integration["constant"][14] == "untestable"
    assert np.isnan(study.parts["A3"]).sum() == 72
    assert "Wavelet parts" in render(study_page(study))


@pytest.mark.parametrize(("first", "has"), [(FIRST, 27), (date(2025, 10, 1), 0)])
def test_too_few_days_are_refused_with_the_number_needed(home, first, has):
    with pytest.raises(NotEnoughData, match=f"needs 28 days of prices, .* has {has}:"):
        study_prices(stored(home, noise(27, 24)), first, date(2025, 12, 31))


@pytest.mark.parametrize(
    ("adf", "pp", "kpss", "stationary"),
    [(0.01, 0.01, 0.01, True), (0.5, 0.5, 0.5, False), (0.5, 0.01, 0.01, False), (0.01, 0.5, 0.5, True)],
)
def test_kpss_decides_only_when_the_other_two_disagree(adf, pp, kpss, stationary):
    assert UnitRoots(0, adf, 0, pp, 0, kpss).stationary is stationary


@pytest.mark.parametrize(
    ("series", "terms", "order"),
    [
        (noise(500).cumsum(), "c", "I(1)"),
        (noise(500).cumsum().cumsum(), "c", "I(2) or more"),
        (np.arange(500) + noise(500), "c", "I(1)"),
        (np.arange(500) + noise(500), "ct", "I(0)"),
    ],
)
def test_the_order_of_integration_counts_the_differences_needed(series, terms, order):
    assert integration(unit_roots(series, terms), unit_roots(np.diff(series), terms)) == order


def test_the_command_prints_reports_and_tracks_the_study(home, cli):
    stored(home, 50 + np.arange(24) + noise(40, 24) / 1000)
    result = cli("study", "--from", "2025-08-01", "--to", "2025-09-09")
    report = home.reports / "study-2025-08-01-2025-09-09.html"
    assert result.code == 0
    assert "mean price 61.50 EUR/MWh" in result.out
    assert result.out.endswith(f"Report: {report}\n")
    client = connect(home)
    (run,) = client.search_runs([client.get_experiment_by_name("study").experiment_id])
    means = client.get_metric_history(run.info.run_id, "mean_by_hour")
    assert {point.step: round(point.value) for point in means} == {n: 49 + n for n in range(1, 25)}
    (tests,) = home.mlruns.rglob("unit_roots.csv")
    assert len(pd.read_csv(tests)) == 96
    assert tests.with_name(report.name).exists()
