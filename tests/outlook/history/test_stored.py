from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.outlook.builders import store
from vispera.core.notices import Notice
from vispera.market.calendar import day_start, hours_in
from vispera.market.catalogue.readings import Reading, intervals
from vispera.outlook.history.stored import StoreSource
from vispera.outlook.model.file import load_model
from vispera.store.series import SeriesStore


def records(home, before=None, step="month"):
    model = load_model().model_copy(update={"step": step})
    return StoreSource(home, model).observations(before and pd.Timestamp(before))


def by_month(home, name, **options):
    return {f"{day:%Y-%m}": value for day, value in records(home, **options).columns[name].dropna().items()}


def test_a_month_in_progress_is_not_history(home):
    store(home, "price_es", "2024-01-01", np.full(24 * 58, 50.0), "h")  # to 27 February
    assert by_month(home, "price_es") == {"2024-01": 50}


def test_a_missing_last_day_with_one_bad_hour_does_not_spoil_its_month(home):
    store(home, "demand", "2023-12-01", np.append(np.full(24 * 30, 27_000.0), 900_000), "h")
    assert by_month(home, "demand") == {"2023-12": 27_000}


def test_a_month_with_a_long_gap_is_a_gap(home):
    demand = np.full(24 * 60, 27_000.0)
    demand[24 * 5 : 24 * 15] = 0
    store(home, "demand", "2024-01-01", demand, "h")
    assert by_month(home, "demand") == {"2024-02": 27_000}


def test_hours_and_quarter_hours_weigh_by_their_length(home):
    store(home, "price_es", "2025-07-01", np.full(92 * 24, 10.0), "h")
    store(home, "price_es", "2025-10-01", np.full(92 * 96 + 4, 30.0), "15min")
    assert by_month(home, "price_es", step="half-year") == {"2025-07": pytest.approx(20)}


def test_daily_energy_becomes_mean_power_across_a_clock_change(home):
    store(
        home, "renewable_generation", "2024-03-01", [1e4 * hours_in(date(2024, 3, d)) for d in range(1, 32)]
    )
    assert by_month(home, "renewable_generation") == {"2024-03": pytest.approx(1e4)}


def test_quotes_on_trading_days_make_a_whole_month_once_it_is_over(home):
    days = pd.bdate_range("2024-03-01", "2024-03-27", tz="Europe/Madrid")  # then Easter
    SeriesStore(home).write([Reading("co2_price", intervals(days, 1440, np.full(len(days), 60.0)))])
    assert by_month(home, "co2_price") == {}
    store(home, "price_es", "2024-04-01", np.full(24, 50.0), "h")
    assert by_month(home, "co2_price") == {"2024-03": 60}


def test_an_origin_sees_only_what_had_been_published(home):
    store(home, "gdp", "2024-01-01", [300.0, 400.0], "QS")
    store(home, "gas_price", "2024-06-01", np.full(61, 30.0))
    assert list(by_month(home, "gas_price", before="2024-07-01")) == ["2024-06"]
    assert set(by_month(home, "gdp", before="2024-07-01").values()) == {300}
    assert by_month(home, "gdp", before="2024-08-01")["2024-06"] == 400


def test_population_is_interpolated_then_continued_and_the_report_is_told(home):
    readings = pd.DatetimeIndex([day_start(date(year, 1, 1)) for year in (2022, 2023)])
    SeriesStore(home).write([Reading("population", intervals(readings, 1440, [1200, 1320]))])
    store(home, "gas_price", "2023-01-01", np.full(120, 30.0))
    population = by_month(home, "population")
    assert population["2022-07"] == 1260
    assert population["2023-04"] == pytest.approx(1230 * 1.1)
    assert (
        Notice.info("history", "Months of population that are not out yet, and continue its trend: 3.")
        in records(home).notices
    )
