"""Plans from end to end: products, limits and mistakes."""

import json

import numpy as np
import pytest

from tests.hedging import builders
from tests.hedging.builders import FLAT_10_MW, ONE_DRIVER, WEEK, week_plan
from vispera.core.errors import BadFile
from vispera.hedging.engine import optimise_hedge
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.reports.hedge.page import hedge_page
from vispera.reports.page import render
from vispera.retailer.snapshot import Snapshot


def products(*tables):
    return f"products = [{', '.join('{' + table + '}' for table in tables)}]\n"


@pytest.mark.parametrize(
    ("top", "expected"),
    [
        (products("price = 62"), [10]),
        (products("price = 500"), [0]),
        (products("price = 500, min_mw = 2.5, lot_mw = 2"), [4]),
        (products("price = 62, max_mw = 7.9, lot_mw = 0.7"), [7.7]),
        (products("price = 62") + "positions = [{mw = 4, price = 90}]", [6]),
        (products("price = 62") + "risk.weight = 0", [0]),
        (products("price = 62") + f"risk.budget = {1680 * 61}", [5]),
        (products("price = 10, max_mw = 30"), [30]),
        (products("price = 10, max_mw = 30") + "resale = false", [10]),
        (products("price = 10, max_mw = 30") + "resale_spread = 70", [10]),
        (products("price = 63", "name = 'b', price = 62, max_mw = 3") + "resale = false", [7, 3]),
        (products("price = 10, profile = 'peak', each = 'day'"), [10] * 5),
    ],
)
def test_what_is_bought_for_a_flat_10_mw(home, tmp_path, top, expected):
    result = optimise_hedge(week_plan(tmp_path, top), Snapshot.of(home))
    assert result.volumes["mw"].tolist() == pytest.approx(expected, abs=0.02)
    assert 0 <= json.loads(result.to_json())["coverage"] <= 1
    assert "What to buy" in render(hedge_page(result))


def test_a_full_hedge_has_a_certain_cost_whatever_the_volatility(home, tmp_path):
    result = optimise_hedge(week_plan(tmp_path, products("price = 62")), Snapshot.of(home))
    cases = result.sensitivities.set_index("case")
    assert [result.summary.mean_cost, result.summary.cvar] == pytest.approx([1680 * 62] * 2)
    assert result.periods["hedged_share"].tolist() == pytest.approx([1] * 7)
    assert cases.loc["Volatility × 2", "kept_cvar"] == pytest.approx(1680 * 62)
    assert cases.loc["Premium +5", "kept_cvar"] == pytest.approx(1680 * 67)
    assert result.frontier["hedged_share"].tolist() == pytest.approx(np.linspace(0, 1, 7), abs=1e-3)


def test_a_plan_without_products_measures_what_is_held(home, tmp_path):
    result = optimise_hedge(
        week_plan(tmp_path, "positions = [{mw = 4, price = 90, delivery = 2025}]"), Snapshot.of(home)
    )
    assert result.summary == result.unhedged
    assert result.hedged_share == pytest.approx(0.4)
    assert result.summary.mean_cost == pytest.approx(168 * (4 * 90 + 6 * 60), rel=1e-3)
    assert "Buy nothing" in render(hedge_page(result))


def test_scenarios_from_a_file_beside_the_plan_are_moved_to_the_quotes(home, tmp_path):
    builders.write_hourly(tmp_path / "spot.csv", Horizon(Period.parse("2025-01")), wet=30, dry=90)
    prices = '[prices]\nfile = "spot.csv"\nquotes = { 2025-01 = 70 }\npremium = 1'
    plan = builders.write(tmp_path, f'horizon = "2025-01"\n{products("max_mw = 4")}{FLAT_10_MW}{prices}')
    result = optimise_hedge(plan, Snapshot.of(home))
    assert result.costs["hedged"].tolist() == pytest.approx([744 * (4 * 70 + 6 * spot) for spot in (39, 99)])
    assert "reported on those it was chosen on" in result.notices[0].text


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ("risk.budgte = 1", r"unknown key 'risk.budgte' \(did you mean 'budget'\?\)"),
        (products("prize = 1"), r"unknown key 'products.*prize' \(did you mean 'price'\?\)"),
        (products("price = '61,5'"), "should be a valid number"),
        (products("price = true"), "should be a number"),
        (products("price = nan"), "finite number"),
        (products("price = 1, profile = 'baselod'"), "no profile 'baselod' .did you mean 'baseload'"),
        (products("price = 1, delivery = '2025-13'"), "'2025-13' is not a period"),
        (products("price = 1, delivery = 2025"), "delivered in 2025, which is not within the horizon"),
        (products("price = 1", "price = 2"), "two products are called"),
        (products("name = 'Q'"), "'Q' has no price"),
        (products("price = 1, min_mw = 3, max_mw = 2"), r"min_mw \(3\) is above max_mw"),
        (products("price = 1, min_mw = 2, max_mw = 4, lot_mw = 5"), "the nearest are 0 and 5 MW"),
        ("risk.confidence = 95", "'risk.confidence': .* less than 1"),
        ("as_of = 2025-01-19", "before the horizon ends"),
        (
            products("name = 'A', price = 1, min_mw = 8")
            + "resale = false\npositions = [{mw = 3, price = 1}]",
            "the positions held and min_mw of 'A' come to 11.00 MW .* can take 10.00 MW: lower them by 1.00",
        ),
        (
            products("name = 'A', price = 0, max_mw = 5") + "risk.budget = 1000",
            r"risk.budget \(1,000 EUR\) cannot be met: the lowest .* is 50,[34]\d\d EUR, .* max_mw of 'A'",
        ),
        (
            products("price = 50, max_mw = 20") + "resale = false\nrisk.budget = 1",
            "84,000 EUR.* against resale",
        ),
        (products("price = 70") + "risk.budget = 1", "no product undercuts the expected spot price"),
        (products("price = 70") + "risk.cost_floor = 1e9", "as high as risk.cost_floor"),
    ],
)
def test_a_mistake_is_named_with_the_plan(home, tmp_path, top, message):
    with pytest.raises(BadFile, match=f"plan.toml: .*{message}"):
        optimise_hedge(week_plan(tmp_path, top), Snapshot.of(home))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('horizon = "2025/2030"', "limit of three years"),
        (f"horizon = 2025\n{FLAT_10_MW}{ONE_DRIVER.replace('200', '9000')}", "use at most 5,707 scenarios"),
        (f"{WEEK}{FLAT_10_MW}{ONE_DRIVER.replace(', 24]', ']')}", "hour 24 has no price"),
        (f"{WEEK}prices.premium = 2", "give quotes or quotes_file"),
        (f"{WEEK}demand.forecast = 'absent.csv'", "absent.csv: cannot be read"),
    ],
)
def test_a_plan_that_cannot_be_simulated_is_refused(home, tmp_path, text, message):
    with pytest.raises(BadFile, match=message):
        optimise_hedge(builders.write(tmp_path, text), Snapshot.of(home))


def test_names_stay_text_in_the_report(home, tmp_path):
    top = "title = '<b>t'\ncurrency = '<i>'\n" + products("name = '<img src=x>', price = 50")
    page = render(hedge_page(optimise_hedge(week_plan(tmp_path, top), Snapshot.of(home))))
    assert "&lt;img src=x&gt;" in page
    assert not any(
        markup in page for markup in ("<img src=x>", "\\u003cimg src=x", "<b>t", "\\u003ci\\u003e)")
    )
