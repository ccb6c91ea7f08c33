from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.hedging import builders
from tests.hedging.builders import HISTORY, ONE_DRIVER, WEEK
from vispera.core.errors import BadFile, NotEnoughData
from vispera.hedging.case import prepare
from vispera.hedging.demand.errors import fit_errors
from vispera.hedging.demand.similar_day import DemandHistory, forecast, similar_day
from vispera.hedging.plan.schema import read_plan
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.retailer.snapshot import Snapshot

FIRST = HISTORY.period.first


def steady(days=731):
    return np.full((days, 24), 10.0)


def demand_of(home, folder, table, top=WEEK):
    return prepare(
        read_plan(builders.write(folder, f"{top}[demand]\n{table}\n{ONE_DRIVER}")), Snapshot.of(home)
    )


@pytest.mark.parametrize(
    ("day", "source"),
    [
        ("2025-02-11", "2024-02-13"),  # 364 days earlier
        ("2025-04-18", "2024-03-29"),  # Good Friday moves
        ("2025-01-06", "2024-01-06"),  # a holiday, whatever its weekday
        ("2025-03-28", "2024-03-22"),  # not from Good Friday
        ("2025-12-31", "2024-12-18"),  # not from beyond the history, nor from Christmas
        ("2025-08-15", "2024-08-15"),
        ("2025-08-14", "2024-08-08"),
        ("2026-02-10", "2024-02-13"),  # two years back
    ],
)
def test_the_similar_day(day, source):
    history = DemandHistory(steady(), FIRST)
    assert str(similar_day(date.fromisoformat(day), history, history.last)) == source


def test_a_bridge_day_comes_from_a_bridge_day():
    history = DemandHistory(steady(365), date(2025, 1, 1))
    assert similar_day(date(2026, 12, 7), history, history.last) == date(2025, 12, 26)


def test_a_blackout_and_a_gap_are_not_repeated_but_a_summer_closure_is():
    grid = steady()
    grid[Period.parse("2024-04-29").rows(FIRST)] = 3
    grid[Period.parse("2024-06-04").rows(FIRST), 5] = np.nan
    grid[Period.parse("2024-07-08/2024-07-14").rows(FIRST)] = 1
    year = forecast(DemandHistory(grid, FIRST), Period.parse(2025), 0.0)
    closure = Period.parse("2025-07-07/2025-07-13").rows(date(2025, 1, 1))
    assert (year[closure] == 1).all()
    assert (np.delete(year, closure, axis=0) == 10).all()


@pytest.mark.parametrize("rule", ["median", "mean", "minimum", 0.1])
def test_steady_growth_goes_on_and_compounds(rule):
    grid = steady()
    grid[365:] *= 1.1
    history = DemandHistory(grid, FIRST)
    assert forecast(history, Period.parse("2025-03"), rule) == pytest.approx(np.full((31, 24), 12.1))
    assert forecast(history, Period.parse("2026-03"), rule) == pytest.approx(np.full((31, 24), 13.31))


def test_the_stored_portfolio_and_a_table_give_the_same_demand(home, tmp_path):
    builders.store_load(home, builders.load_mw())
    builders.write_hourly(tmp_path / "load.csv", HISTORY, kwh=builders.load_mw() * 1000)
    stored = demand_of(home, tmp_path, "uplift = 1.2\nindexed_share = 0.5")
    from_table = demand_of(home, tmp_path, 'history = "load.csv"')
    assert from_table.demand.forecast == pytest.approx(builders.load_mw(stored.horizon))
    assert stored.demand.forecast == pytest.approx(0.6 * from_table.demand.forecast)


def test_load_after_the_decision_day_is_not_seen(home, tmp_path):
    mw = builders.load_mw().astype(float)
    mw[HISTORY.hours(Period.parse("2024-03-01/2024-12-31"))] *= 5
    builders.store_load(home, mw)
    case = demand_of(home, tmp_path, "", top='horizon = "2024-06"\nas_of = 2024-03-01\n')
    assert case.demand.forecast == pytest.approx(builders.load_mw(case.horizon))


def test_monthly_energy_is_spread_over_the_whole_month(home, tmp_path):
    case = demand_of(home, tmp_path, f"monthly_mwh = {[743] * 12}", top='horizon = "2025-03-30"\n')
    assert case.demand.forecast == pytest.approx(np.ones(23))


def test_errors_are_unbiased_and_rise_with_price():
    mw = builders.load_mw() * (1 + 0.05 * builders.weather())
    grid = pd.Series(mw).groupby([HISTORY.day, HISTORY.clock]).mean().unstack().ffill(axis=1).to_numpy()
    daily_prices = pd.Series(HISTORY.daily_means(builders.prices()), HISTORY.period.dates())
    errors = fit_errors(DemandHistory(grid, FIRST), daily_prices)
    horizon, random = Horizon(Period.parse("2025-03")), np.random.default_rng(0)
    prices = random.normal(60, 10, (1000, 31))[:, horizon.day]
    demand = errors.draw(np.full(len(horizon), 5.0), prices, horizon, random)
    week = horizon.hours(Period.parse("2025-03-10/2025-03-16"))
    link = np.corrcoef(demand[:, week].mean(axis=1), prices[:, week].mean(axis=1))[0, 1]
    assert errors.price_correlation > 0.3
    assert link == pytest.approx(errors.price_correlation, abs=0.12)
    assert demand.mean(axis=0) == pytest.approx(5, rel=0.002)
    assert demand.std() == pytest.approx(5 * 0.05 * 2**0.5, rel=0.25)  # two years' weather


def test_too_little_history_says_how_much_is_needed(home, tmp_path):
    with pytest.raises(NotEnoughData, match=r"No meter curves are stored.*vispera import"):
        demand_of(home, tmp_path, "")
    autumn = Horizon(Period.parse("2024-Q4"))
    builders.store_load(home, builders.load_mw(autumn), autumn)
    builders.write_hourly(tmp_path / "load.csv", autumn, mwh=1)
    with pytest.raises(NotEnoughData, match="no whole day like 2025-01-13 a year earlier"):
        demand_of(home, tmp_path, 'history = "load.csv"')
    with pytest.raises(NotEnoughData, match="13 months"):
        demand_of(home, tmp_path, f"monthly_mwh = {[1] * 12}\nerrors = true")


def test_a_forecast_must_cover_the_horizon(home, tmp_path):
    builders.write_hourly(tmp_path / "load.csv", Horizon(Period.parse("2025-01-13/2025-01-18")), mwh=1)
    with pytest.raises(BadFile, match=r"load.csv: has no demand for 2025-01-19T00:00:00\+01:00 \(24 hours"):
        demand_of(home, tmp_path, 'forecast = "load.csv"')


def test_old_meter_curves_still_serve_with_a_warning(home, tmp_path):
    builders.store_load(home, builders.load_mw())
    case = demand_of(home, tmp_path, "growth = 0", top='horizon = "2028-02"\nas_of = 2028-01-20\n')
    assert case.demand.forecast == pytest.approx(builders.load_mw(case.horizon))
    assert "history ends on 2024-12-31" in case.notices[0].text


def test_growth_that_looks_like_a_percentage_gets_a_warning(home, tmp_path):
    builders.store_load(home, builders.load_mw())
    assert "+300% a year: for 3%, write 0.03" in demand_of(home, tmp_path, "growth = 3").notices[0].text
    assert not demand_of(home, tmp_path, "growth = 0.03").notices
