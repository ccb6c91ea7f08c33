from datetime import date

import numpy as np
import pytest

from tests.hedging import builders
from tests.hedging.builders import FLAT_10_MW, HISTORY
from vispera.core.errors import BadFile, NotEnoughData
from vispera.core.home import Home
from vispera.hedging.case import prepare
from vispera.hedging.plan.quotes import Quotes, fit_expected_prices, own_quotes
from vispera.hedging.plan.schema import read_plan
from vispera.market.day_types import DayType, day_types
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.retailer.snapshot import Snapshot

QUARTER = 'horizon = "2025-Q1"\nas_of = 2024-12-20\n'


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    home = Home.at(tmp_path_factory.mktemp("market"))
    builders.store_prices(home)
    return home


def case_of(home, folder, prices="", top=QUARTER):
    return prepare(
        read_plan(builders.write(folder, f"{top}{FLAT_10_MW}[prices]\nscenarios = 200\n{prices}")),
        Snapshot.of(home),
    )


def test_scenarios_keep_the_shape_the_negative_prices_and_the_links_between_hours(market, tmp_path):
    case = case_of(market, tmp_path)
    prices, horizon = case.choosing.scenarios.prices, case.horizon
    mean, sundays = prices.mean(axis=0), (day_types(horizon.period) == DayType.SUNDAY_HOLIDAY)[horizon.day]
    assert prices.shape == (200, 90 * 24 - 1)
    assert mean[horizon.clock == 4].mean() - mean[horizon.clock == 14].mean() == pytest.approx(35, abs=7)
    assert mean[~sundays].mean() - mean[sundays].mean() == pytest.approx(15, abs=5)
    assert 0 < (prices < 0).mean() < 0.1
    assert case.prices.model.correlation[3, 20] == pytest.approx(0.65, abs=0.15)
    assert np.corrcoef(prices[:, 3], prices[:, 20])[0, 1] > 0.7
    assert not np.allclose(prices, case.reporting.scenarios.prices)
    assert "No forward quote covers 90 of the 90 days" in case.notices[0].text


def test_the_slow_factor_keeps_risk_from_averaging_out(market, tmp_path):
    slow, plain = (case_of(market, tmp_path, text) for text in ("", "slow_factor = false\nseasonal = false"))
    spreads = [case.choosing.scenarios.prices.mean(axis=1).std() for case in (slow, plain)]
    assert spreads[0] > 2 * spreads[1]


def test_means_are_the_quotes_less_the_premium_in_both_sets(market, tmp_path):
    case = case_of(
        market, tmp_path, "premium = 2\nvolatility = 1.5\nquotes = { 2025-01 = 120, 2025-Q1 = 50 }"
    )
    for problem in (case.choosing, case.reporting):
        prices = problem.scenarios.prices
        assert prices[:, :744].mean() == pytest.approx(118)
        assert prices.mean() == pytest.approx(48)
    assert not case.notices


def test_prices_after_the_decision_day_change_nothing(market, home, tmp_path):
    prices = builders.prices()
    prices[HISTORY.hours(Period.parse("2024-12-21/2024-12-31"))] = 900
    builders.store_prices(home, prices)
    same, shocked = (case_of(place, tmp_path).choosing.scenarios.prices for place in (market, home))
    assert np.array_equal(same, shocked)


def test_ignored_days_change_nothing(home, tmp_path):
    drawn = []
    for spike in (500, 3000):
        prices = builders.prices()
        prices[HISTORY.hours(Period.parse("2024-06"))] = spike
        builders.store_prices(home, prices)
        drawn.append(case_of(home, tmp_path, 'ignore = ["2024-06"]').choosing.scenarios.prices)
    assert np.array_equal(*drawn)


def test_one_year_of_constant_prices_gives_that_price(home, tmp_path):
    year = Horizon(Period.parse(2024))
    builders.store_prices(home, np.full(len(year), 42.0), year)
    assert case_of(home, tmp_path).choosing.scenarios.prices == pytest.approx(42, abs=1e-3)


def test_too_few_prices_says_how_many_are_needed(market, home, tmp_path):
    with pytest.raises(NotEnoughData, match=r"need a year of price_es.* 0 usable days.*vispera import"):
        case_of(home, tmp_path)
    with pytest.raises(NotEnoughData, match="151 usable days"):
        case_of(market, tmp_path, top='horizon = "2023-06"\n')


def test_a_quote_that_its_parts_contradict_is_pointed_out():
    quarter = Horizon(Period.parse("2025-Q1"))
    quotes = Quotes(means=dict.fromkeys(quarter.period.split("month"), 60.0) | {quarter.period: 70.0})
    curve, notices = fit_expected_prices(np.full(90, 40.0), np.ones(90), quarter.period, quotes, 0)
    assert curve == pytest.approx(60)
    assert "2025-Q1 is 70.00, but its shorter quotes average 60.00" in notices[0].text


def test_only_the_newest_quotes_up_to_the_decision_day_count(tmp_path):
    rows = "11-01,2025-02-01,2025-02-28,1", "12-19,2025-01-01,2025-01-31,2", "12-20,2025-01-01,2025-01-31,3"
    rows += "12-23,2025-01-01,2025-01-31,4", "12-18,2025-01-01,2025-12-31,5", "12-20,2024-12-01,2025-01-31,6"
    builders.write(tmp_path, "\n2024-".join(["trade_date,first_day,last_day,price", *rows]), "quotes.csv")
    plan = read_plan(builders.write(tmp_path, f'{QUARTER}prices.quotes_file = "quotes.csv"'))
    assert own_quotes(plan).prices == {Period.parse("2025-01"): 3, Period.parse(2025): 5}
    with pytest.raises(BadFile, match="has no quote up to 2024-10-01"):
        own_quotes(plan.model_copy(update={"as_of": date(2024, 10, 1)}))
