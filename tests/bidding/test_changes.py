"""False readings and newcomers, from the curves to the bid."""

from datetime import date, timedelta

import pytest

from tests.bidding.builders import DAIRY, MILL, morning, said
from tests.consumption.builders import DAY, LAST_READ, flat, noisy, office, register, since, store_curves
from tests.retailer.builders import past_load
from vispera.bidding.bid import BidState
from vispera.core.notices import Severity
from vispera.market.periods import Period
from vispera.reports.bidding.bid import bid_section
from vispera.reports.page import Page, render

SATURDAY, SUNDAY, MONDAY, TUESDAY = (date(2025, 2, day) for day in range(15, 19))
WORKING_KWH, WEEKEND_KWH, ANNUAL_KWH = 23_100, 6_000, 6_480_000


def warned(bid):
    return [n.text for n in bid.notices if (n.subject, n.severity) == ("readings", Severity.WARNING)]


def spoilt(fault):
    """A customer who uses 33 MWh on a working day. Each fault covers the Wednesday that `replica` copies."""
    curve = noisy(office(size=1000), spread=0.01)
    days = since(curve, date(2025, 2, 11)) & ~since(curve, SATURDAY)
    if fault == "spike":
        curve["2025-02-12 10:00Z"] = 100_000
    else:
        curve[days] = 2000 if fault == "stuck" else curve[days] / 1000
        curve = curve[~(days & (curve.index.hour == 1))]  # an hour is missing each night
    return curve


@pytest.mark.parametrize("fault", ["spike", "stuck", "near-zeros"])
def test_a_false_reading_is_hidden_from_the_bid_and_the_past_load_and_told_once(home, fault):
    store_curves(home, **{MILL: spoilt(fault)})
    first, again, next_day = morning(home), morning(home), morning(home, DAY + timedelta(days=1))
    assert first.forecast.kwh() == pytest.approx(33_000, rel=0.01) and first.state == BidState.READY
    assert fault in warned(first)[0] and warned(again) == warned(first)
    assert not warned(next_day) and fault in said(next_day, Severity.INFO)
    load = past_load(home, Period(date(2025, 2, 12), date(2025, 2, 12)), LAST_READ)
    assert load.consumption.sum() == pytest.approx(33_000, rel=0.01) and load.shares.filled > 0.05


@pytest.mark.parametrize("factor", [0.005, 0.3, 3, 20])
def test_a_real_change_of_level_is_learned(home, factor):
    curve = noisy(office(size=1000), spread=0.01)
    curve[since(curve, date(2025, 2, 10))] *= factor
    store_curves(home, **{MILL: curve})
    bid = morning(home)
    assert bid.forecast.kwh() == pytest.approx(33_000 * factor, rel=0.01) and not warned(bid)


def plant_joins(home, annual_kwh=ANNUAL_KWH, weekend_kwh=WEEKEND_KWH):
    store_curves(home, **{DAIRY: flat(700, last=DAY), MILL: flat(weekend_kwh / 24, SATURDAY, SUNDAY)})
    store_curves(home, **{MILL: flat(WORKING_KWH / 24, MONDAY, DAY)})
    rows = f"{DAIRY},3.0TD,,,Lácteos\n{MILL},3.0TD,{SATURDAY},{annual_kwh},Harinas"
    register(home, f"supply_point,tariff,first_day,annual_kwh,name\n{rows}")


def test_a_weekend_joiner_keeps_its_years_energy_until_working_days_are_read(home):
    plant_joins(home)
    bids = [morning(home, day) for day in (date(2025, 2, 14), SATURDAY, MONDAY, TUESDAY, DAY)]
    assert [bid.kwh_by_point[MILL] for bid in bids[3:]] == pytest.approx([WORKING_KWH] * 2, rel=0.01)
    assert {bid.state for bid in bids} == {BidState.READY} and "annual_kwh" in said(bids[3])
    pages = [render(Page("", "", sections=[bid_section(bids[1], with_points=own)])) for own in (True, False)]
    assert ["Harinas" in page for page in pages] == [True, False]
    unread_monday = past_load(home, Period(MONDAY, MONDAY), known_until=SUNDAY).daily[MILL].iloc[0]
    assert unread_monday == pytest.approx(WORKING_KWH, rel=0.01)


def test_a_joiner_that_reads_zero_on_its_first_weekend_is_still_bid(home):
    plant_joins(home, weekend_kwh=0)
    assert morning(home, TUESDAY).kwh_by_point[MILL] == pytest.approx(ANNUAL_KWH / 365, rel=0.01)


@pytest.mark.parametrize(
    ("annual_kwh", "day"), [("", TUESDAY), (ANNUAL_KWH * 10, DAY), (ANNUAL_KWH // 10, DAY)]
)
def test_a_newcomer_whose_years_energy_is_missing_or_at_odds_with_its_readings_is_doubted(
    home, annual_kwh, day
):
    plant_joins(home, annual_kwh)
    assert morning(home, day).state == BidState.IN_DOUBT
