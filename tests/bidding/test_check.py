from datetime import date, timedelta

import pytest

from tests.bidding.builders import (
    DAIRY,
    FIRST,
    KW,
    MILL,
    SHOP,
    morning,
    register_rows,
    said,
    three_customers,
    write,
)
from tests.consumption.builders import DAY, LAST_READ, flat, office, register, since, store_curves
from vispera.bidding.bid import BidState
from vispera.core.notices import Severity
from vispera.market.catalogue.readings import Reading, intervals
from vispera.reports.bidding.bid import bid_section
from vispera.reports.page import Page, render
from vispera.store.meters import MeterStore

EVE = DAY - timedelta(days=1)
WEEK_BEFORE = DAY - timedelta(days=7)  # the day that `replica` copies


@pytest.fixture
def retailer(home):
    three_customers(home)
    assert morning(home, EVE).state == BidState.READY
    return home


def blamed(result):
    points = result.jumps[0].points
    return (points["kwh"] - points["expected_kwh"]).abs().idxmax()


def page(result, with_points):
    return render(
        Page("", "", sections=[bid_section(result, with_points=with_points)], notices=result.notices)
    )


def test_a_mistyped_cups_is_never_bought_twice(retailer):
    register_rows(retailer, f"{MILL[:17]}9{MILL[18:]},,,8760000", without=[MILL])
    assert morning(retailer).mwh == pytest.approx(48)


def test_a_customer_entered_again_under_another_name_is_named_in_the_local_report_only(retailer):
    register_rows(retailer, "the-mill,2024-01-01,,8760000")
    result = morning(retailer)
    assert (result.state, blamed(result)) == (BidState.IN_DOUBT, "the-mill")
    assert "MWh (50%) higher than in the last bid" in said(result, Severity.DEGRADED)
    assert "the-mill" in page(result, with_points=True)
    assert "the-mill" not in page(result, with_points=False)
    assert morning(retailer).state == BidState.IN_DOUBT, "running again does not clear the doubt"
    register_rows(retailer)
    assert morning(retailer).state == BidState.READY, "the correction is no jump"


@pytest.mark.parametrize("last_day", ["2024-02-28", "2025-02-10"])
def test_an_end_date_that_the_readings_contradict_is_a_jump(retailer, last_day):
    register_rows(retailer, f"{DAIRY},,{last_day},", without=[DAIRY])
    assert blamed(morning(retailer)) == DAIRY


def test_a_curve_in_wh_is_caught_by_the_readings_on_a_homes_first_morning(home):
    three_customers(home)
    store_curves(home, **{SHOP: flat(400_000, WEEK_BEFORE, WEEK_BEFORE + timedelta(days=1))})
    assert blamed(morning(home)) == SHOP


def test_surplus_in_wh_is_caught(home):
    three_customers(home)
    surplus = flat(50, FIRST)
    surplus[since(surplus, LAST_READ - timedelta(days=6))] *= 1000
    MeterStore(home, "surplus").write(
        [Reading("surplus", intervals(surplus.index, 60, surplus).assign(supply_point=SHOP))]
    )
    assert blamed(morning(home)) == SHOP


def test_a_jump_that_every_point_shares_is_caught(retailer):
    store_curves(retailer, **{point: flat(1.4 * kw, FIRST) for point, kw in KW.items()})
    assert "19.20 MWh (40%) higher than in recent bids" in said(morning(retailer), Severity.DEGRADED)


def test_dated_joins_and_leaves_adjustments_and_contracts_are_no_jump(retailer):
    register_rows(retailer, f"{MILL},,{EVE},", f"new,{DAY},,2628000", without=[MILL])
    write(retailer, "adjustments.csv", f"supply_point,first_day,last_day,factor\n{DAIRY},{DAY},{DAY},0")
    write(
        retailer,
        "contracts.csv",
        f"name,first_day,last_day,mw,price,settlement\na,{DAY},{DAY},0.3,60,physical",
    )
    result = morning(retailer)
    assert result.state == BidState.READY
    assert "1 supply point left: -24.00 MWh" in said(result, Severity.INFO)
    assert "7.20 of its 31.20 MWh" in said(result)


def physical(home, *rows):
    write(home, "contracts.csv", "\n".join(["settlement,name,price,first_day,last_day,mw", *rows]))


@pytest.mark.parametrize(
    "row", ["physical,a,60,2025-02-01,2025-02-28,1.5", "financial,a,60,2025-02-01,2025-02-28,0.5"]
)
def test_a_contract_that_is_rewritten_is_doubted_until_it_is_put_right(home, row):
    three_customers(home)
    right = "physical,a,60,2025-02-01,2025-02-28,0.5"
    physical(home, right)
    morning(home, EVE)
    physical(home, row)
    assert f"for {EVE}, whose bid took off 12.00" in said(morning(home), Severity.DEGRADED)
    assert morning(home).state == BidState.IN_DOUBT
    physical(home, right)
    assert morning(home, DAY + timedelta(days=1)).state == BidState.READY


def test_a_large_new_contract_or_adjustment_is_a_warning_on_its_first_day(retailer):
    physical(retailer, f"physical,a,60,{DAY},2025-02-28,0.7")
    write(
        retailer, "adjustments.csv", f"supply_point,first_day,last_day,factor\nportfolio,{DAY},2025-02-28,0.1"
    )
    first, second = morning(retailer), morning(retailer, DAY + timedelta(days=1))
    assert f"Physical contracts move the bid for {DAY} by -16.80 MWh" in said(first)
    assert f"Adjustments move the bid for {DAY} by -43.20 MWh" in said(first)
    assert "move the bid" not in said(second)


def test_a_newcomer_that_dwarfs_the_portfolio_is_doubted(retailer):
    register_rows(retailer, f"new,{DAY},,876000000")
    assert blamed(morning(retailer)) == "new"


@pytest.mark.parametrize("vanished", [[MILL], [MILL, DAIRY]])
def test_a_curve_whose_row_has_vanished_from_the_register_is_doubted_until_it_has_one(retailer, vanished):
    register_rows(retailer, without=vanished)
    result = morning(retailer)
    assert result.state == BidState.IN_DOUBT and list(result.jumps[0].points.index) == vanished
    assert f"{sum(0.024 * KW[point] for point in vanished):.2f} MWh" in said(result, Severity.DEGRADED)
    register_rows(retailer, *(f"{point},,{EVE}," for point in vanished), without=vanished)
    assert morning(retailer).state == BidState.READY


def test_on_a_first_morning_only_a_register_of_most_points_is_taken_as_whole(home):
    three_customers(home)
    register_rows(home, without=[MILL, DAIRY])
    assert morning(home).state == BidState.READY
    register_rows(home, without=[MILL])
    assert blamed(morning(home)) == MILL


def test_a_lasting_change_is_accepted_after_three_mornings(retailer):
    register_rows(retailer, "ES0031400000007777BB,2024-01-01,,8760000")
    states = [morning(retailer, DAY + timedelta(days=later)).state for later in range(4)]
    assert states == [BidState.IN_DOUBT] * 3 + [BidState.READY]


def test_weekends_and_local_holidays_are_held_against_their_own_like_days(home):
    store_curves(home, a=office(last=LAST_READ, size=1000) ** 2 / 1000, b=flat(100, FIRST))
    register(home, f"supply_point,tariff,local_holidays\na,3.0TD,{DAY}\nb,3.0TD,")
    results = [morning(home, day) for day in (date(2025, 2, 14), date(2025, 2, 15), EVE, DAY)]
    assert results[-1].mwh < 0.6 * results[-2].mwh
    assert not any(result.jumps for result in results)
