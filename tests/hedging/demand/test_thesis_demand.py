"""The demand figures of Yunda Padilla (2010), through the similar-day forecast."""

from datetime import date

import numpy as np
import pytest

from tests.hedging.thesis import table
from vispera.hedging.demand.similar_day import WEEK, DemandHistory, forecast, growth_on
from vispera.market.periods import Period

FIRST, YEARS = date(2004, 1, 1), (2004, 2005, 2006)


def history_with_the_published_figures():
    """The hourly history is not published. This one has its weekly energies, 1 January's peaks and week 1."""
    weekly, first_week, peaks = table("t3_3"), table("t4_1"), table("t3_4").iloc[0]
    grid = np.full((1096, 24), 340.0)
    for year in YEARS:
        start = (date(year, 1, 1) - FIRST).days
        grid[start : start + 364] = np.repeat(weekly[f"mwh_{year}"].to_numpy() / 168, 7)[:, None]
        peak = peaks[f"peak_mw_{year}"]
        grid[start, :2] = peak, 2 * grid[start, 0] - peak
    grid[start] = first_week["holiday_mwh"][:24]
    grid[start + 1 : start + 8] = first_week["similar_mwh"].to_numpy().reshape(7, 24)
    return DemandHistory(grid, FIRST, "EC")


def test_the_weekly_energies_add_up_to_the_annual_ones():
    totals = table("t3_3")[[f"mwh_{year}" for year in YEARS]].sum()
    assert totals.tolist() == pytest.approx([2_765_322.95, 2_926_941.09, 3_039_852.08], abs=0.05)


def test_weekly_growth_is_the_published_one():
    weekly = table("t3_3")
    grid = np.full((1096, 24), np.nan)
    for year in YEARS:
        days = Period(date(year, 1, 1), date(year, 1, 1) + 52 * WEEK).rows(FIRST)
        grid[days][:364] = np.repeat(weekly[f"mwh_{year}"].to_numpy() / 168, 7)[:, None]
    history = DemandHistory(grid, FIRST, "EC")
    rates = 100 * (np.array(history.weekly_ratios) - 1)
    assert rates == pytest.approx(weekly[["growth_04_05_pct", "growth_05_06_pct"]].to_numpy(), abs=0.005)
    assert rates.min(axis=1) == pytest.approx(weekly["growth_min_pct"].to_numpy(), abs=0.005)
    assert np.median(rates, axis=0) == pytest.approx([5.947, 3.997], abs=0.001)
    assert [*rates.mean(axis=0), rates.min(axis=1).mean()] == pytest.approx([5.91, 3.88, 3.14], abs=0.005)
    assert growth_on(date(2007, 1, 3), history, "minimum") == pytest.approx(0.04657936, abs=1e-7)
    assert growth_on(date(2007, 12, 31), history, "minimum") == pytest.approx(-0.0004, abs=5e-5)


@pytest.mark.parametrize("holiday", [*table("t3_4").itertuples()], ids=lambda row: row.holiday)
def test_holiday_growth_is_the_published_one(holiday):
    """Each row of the table is tried on 1 January, since the thesis's calendar is its own."""
    grid = np.full((1096, 24), 100.0)
    for year in YEARS:
        grid[(date(year, 1, 1) - FIRST).days, 19] = getattr(holiday, f"peak_mw_{year}")
    history = DemandHistory(grid, FIRST, "EC")
    published = holiday.growth_04_05_pct, holiday.growth_05_06_pct
    assert 100 * growth_on(date(2007, 1, 1), history, "minimum") == pytest.approx(min(published), abs=0.05)
    assert 100 * growth_on(date(2007, 1, 1), history, "mean") == pytest.approx(np.mean(published), abs=0.05)


def test_the_first_week_of_2007_is_the_published_forecast():
    week = forecast(history_with_the_published_figures(), Period.parse("2007-01-01/2007-01-07"), "minimum")
    assert week.ravel() == pytest.approx(table("t4_1")["forecast_mwh"].to_numpy(), abs=0.002)
    assert week.ravel() == pytest.approx(table("t6_1")["demand_mwh"].to_numpy(), abs=0.01)
