"""The hedge without a plan, what a plan overrides, and a decision in the middle of the horizon."""

import json
from datetime import date

import numpy as np
import pytest

from tests.consumption.builders import register
from tests.hedging import builders
from tests.hedging.builders import FLAT_10_MW, ONE_DRIVER
from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.core.notices import Severity, texts
from vispera.hedging.case import prepare
from vispera.hedging.engine import optimise_hedge
from vispera.hedging.plan.schema import read_plan
from vispera.market.periods import Period
from vispera.reports.hedge.page import hedge_page
from vispera.reports.hedge.text import hedge_lines
from vispera.reports.page import render
from vispera.retailer.snapshot import Snapshot

QUOTES = {
    "2024-12": 70,
    "2025-01": 80,
    "2025-02": 70,
    "2025-03": 50,
    "2025-Q2": 40,
    "2025-Q3": 70,
    "2025-Q4": 75,
}
FEW = "prices.scenarios = 200\n"
QUARTER = f'horizon = "2025-Q1"\nas_of = 2024-11-20\n{FEW}'


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    home = Home.at(tmp_path_factory.mktemp("book"))
    builders.store_prices(home)
    builders.store_load(home, np.full(len(builders.HISTORY), 3.0))
    register(home, "supply_point,tariff\nshop,6.4TD\n")
    later = {period: price + 20 for period, price in QUOTES.items()}
    builders.store_quotes(home, {"2024-11-19": QUOTES, "2024-11-20": later})
    contracts = "2025-01-01,2025-12-31,1,60,2024-06-03\n2025-01-01,2025-12-31,9,60,2024-11-21\n"
    (home.root / "contracts.csv").write_text(f"first_day,last_day,mw,price,trade_date\n{contracts}")
    return home


def case_of(home, folder, text):
    return prepare(read_plan(builders.write(folder, text)), Snapshot.of(home))


def test_the_home_alone_gives_the_next_twelve_months(book, tmp_path):
    result = optimise_hedge(builders.write(tmp_path, FEW), Snapshot.of(book), date(2024, 11, 20))
    assert result.plan.horizon == Period.parse("2024-12/2025-11")
    assert result.demand_mwh == pytest.approx(3 * 8760 * 1.0165, rel=1e-3)
    volumes = result.volumes.set_index("delivery")
    assert volumes["price"].to_dict() == {name: QUOTES[name] for name in list(QUOTES)[:-1]}
    assert volumes["spot_value"].tolist() == pytest.approx(volumes["price"].tolist())
    assert volumes["mw"].tolist() == pytest.approx([3.05] + [2.05] * 5, abs=0.06)
    assert not texts(result.notices)
    assert "Nothing can be bought for 2025-10, 2025-11:" in " ".join(hedge_lines(result))

    answer = json.loads(result.to_json())
    assert answer["unhedged"]["worst_spot_price"] > answer["spot_price"] + 5
    assert "from 33% to" in answer["volumes"][1]["reason"]
    assert "growing +0.0% a year" in hedge_lines(result)[1]
    top, rest = render(hedge_page(result)).split("What to buy")
    assert "100% metered" in top
    assert "Why these volumes" in rest


def test_without_quotes_or_a_plan_it_says_what_to_load(home):
    with pytest.raises(NotEnoughData, match=r"No forward quote known on 2025-01-02.*vispera import"):
        optimise_hedge(None, Snapshot.of(home), date(2025, 1, 2))


@pytest.mark.parametrize(
    ("keys", "held_mw", "prices", "losses"),
    [
        ("positions = []\ndemand.uplift = 1", 0, [80, 70, 50], False),
        ("products = [{ delivery = '2025-02' }]", 1, [70], True),
        ("from_home = true\nprices.quotes = { 2025-02 = 90 }", 1, [80, 90, 50], True),
        ("from_home = true\nproducts = [{ price = 61 }]", 1, [61], True),
        ("from_home = false", 0, [], False),
    ],
)
def test_a_plan_overrides_a_part(book, tmp_path, keys, held_mw, prices, losses):
    case = case_of(book, tmp_path, QUARTER + keys)
    assert case.choosing.book.held_mwh == pytest.approx(held_mw)
    assert case.choosing.book.column("price").tolist() == prices
    assert case.demand.forecast.mean() == pytest.approx(3.05 if losses else 3, abs=0.005)


@pytest.mark.parametrize(
    "keys",
    [
        "products = [{ price = 61 }]",
        "prices.quotes = { 2025-Q1 = 61 }",
        "positions = [{ mw = 2, price = 5 }]",
    ],
)
def test_a_complete_plan_takes_nothing_from_the_home(book, home, tmp_path, keys):
    builders.store_prices(home)
    builders.store_load(home, np.full(len(builders.HISTORY), 3.0))
    bare, stocked = (case_of(place, tmp_path, QUARTER + keys) for place in (home, book))
    assert stocked.fingerprint() == bare.fingerprint()
    assert ("from_home = true" in " ".join(texts(stocked.notices))) == ("positions" not in keys)


def test_days_already_delivered_cost_their_real_prices(home, tmp_path):
    builders.store_prices(home, np.where(builders.HISTORY.starts < "2024-12-10 23:00Z", 100.0, 999.0))
    top = """horizon = "2024-12"
as_of = 2024-12-10
positions = [{ mw = 4, price = 50 }]
products = [
    { price = 62 },
    { name = "begun", delivery = "2024-12", price = 1 },
    { name = "weeks", each = "week", price = 90 },
]
"""
    result = optimise_hedge(builders.write(tmp_path, top + FLAT_10_MW + ONE_DRIVER), Snapshot.of(home))
    assert result.volumes["first_day"].min() == date(2024, 12, 11)
    assert result.volumes["mw"].tolist() == pytest.approx([6, 0, 0, 0])
    certain_cost = 744 * 4 * 50 + 240 * 6 * 100 + 504 * 6 * 62
    assert [result.summary.mean_cost, result.summary.cvar] == pytest.approx([certain_cost] * 2)
    assert "delivery has begun: begun 2024-12" in result.notices[-1].text


def test_the_rest_of_the_month_under_way_follows_its_last_quote(book, tmp_path):
    case = case_of(
        book, tmp_path, f'horizon = "2024-12/2025-01"\nas_of = 2024-12-10\n{FEW}demand.errors = true'
    )
    scenarios = case.reporting.scenarios
    assert scenarios.prices[0, :240] == pytest.approx(builders.prices()[-744:][:240])
    assert scenarios.prices[:, 240:744].mean() == pytest.approx(QUOTES["2024-12"] + 20)
    assert [str(offer.delivery) for offer in case.choosing.book.offers] == ["2025-01"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("prices.quotes = { 2025-01 = 74, 2025-02 = 680, 2025-03 = 46 }", "2025-02 is quoted at 680"),
        ("from_home = true\nprices.quotes = { 2025-02 = 680 }", "suggest about 70"),
        ("from_home = true\nprices.quotes = { 2025-02 = 6.8 }", "suggest about 70"),
        ("prices.quotes = { 2025-Q1 = 680 }", "2025-Q1 before buying: it is 680"),
    ],
)
def test_a_quote_of_680_for_68_puts_the_result_in_doubt(book, tmp_path, keys, words):
    (doubt,) = texts(case_of(book, tmp_path, QUARTER + keys).notices, Severity.DEGRADED)
    assert words in doubt


@pytest.mark.parametrize(("from_home", "mw"), [("true", 14), ("false", 10)])
def test_what_is_sold_is_bought_back_unless_the_plan_stands_alone(home, tmp_path, from_home, mw):
    top = f"from_home = {from_home}\nproducts = [{{ price = 61 }}]\npositions = [{{ mw = -4, price = 70 }}]"
    assert optimise_hedge(builders.week_plan(tmp_path, top), Snapshot.of(home)).volumes["mw"][
        0
    ] == pytest.approx(mw)


def test_a_horizon_that_holds_no_quoted_delivery_is_told_so(book, tmp_path):
    plan = builders.write(tmp_path, f'horizon = "2025-05"\nas_of = 2024-11-20\n{FEW}')
    assert "Nothing is on offer for 2025-05" in texts(optimise_hedge(plan, Snapshot.of(book)).notices)[0]


@pytest.mark.parametrize(
    ("top", "reason"),
    [
        ("products = [{ price = 62 }]", "from 0% to 100% of demand, at 2.0"),
        ("products = [{ price = 62, max_mw = 3 }]", "at its upper limit"),
        ("products = [{ price = 500, min_mw = 3 }]", "the least that the plan allows"),
        ("products = [{ price = 500 }]", "more than the safety is worth"),
        (f"products = [{{ price = 62 }}]\nrisk.budget = {1680 * 61}", "The budget allows no more"),
        ("products = [{ price = 62 }]\npositions = [{ mw = 10, price = 1 }]", "cover 100% of demand"),
    ],
)
def test_each_volume_has_its_reason(home, tmp_path, top, reason):
    assert reason in optimise_hedge(builders.week_plan(tmp_path, top), Snapshot.of(home)).volumes["reason"][0]
