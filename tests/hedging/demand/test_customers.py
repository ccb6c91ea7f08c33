"""The hedge's demand from the home's own customers. Unless a test says otherwise, each uses a flat 1 MW."""

from datetime import date

import numpy as np
import pytest

from tests.hedging.builders import ONE_DRIVER, write
from tests.retailer.builders import flat, register, since, store, store_profile, without
from vispera.core.notices import Severity, texts, worst
from vispera.hedging.demand.customers import customer_demand
from vispera.hedging.demand.sources import plan_demand
from vispera.hedging.plan.schema import read_plan
from vispera.market.calendar import MADRID
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.tariffs import busbar_factors
from vispera.retailer.snapshot import Snapshot

YEAR = Horizon(Period.parse(2025))
ONE_MW = flat(1000, "2023-12-01", "2024-12-30")


def demand(home, table="", horizon="2025", as_of=date(2024, 12, 31)):
    text = f'horizon = "{horizon}"\nas_of = {as_of}\n[demand]\n{table}\n{ONE_DRIVER}'
    plan = read_plan(write(home.root, text))
    return plan_demand(plan, Horizon(plan.horizon), Snapshot.of(home).at_noon(as_of))


def during(period):
    marked = np.zeros(len(YEAR))
    marked[YEAR.hours(Period.parse(period))] = 1
    return marked


def test_a_customer_who_has_left_is_not_bought_for(home):
    store(home, stays=ONE_MW, left=ONE_MW, vanished=without(ONE_MW, "2024-11-16", "2024-12-30"))
    register(home, "supply_point,last_day\nleft,2024-12-15\n")
    found = demand(home)
    assert found.forecast == pytest.approx(1)
    assert "leaves out 1 supply point (8,760.0 MWh)" in texts(found.notices)[0]


def test_a_customer_who_joined_lately_is_bought_for_all_year(home):
    store(home, old=ONE_MW, new=flat(1000, "2024-12-01", "2024-12-30"))
    found = demand(home)
    assert found.forecast == pytest.approx(2)
    assert found.customers.shares.filled == pytest.approx(0.46, abs=0.02)
    assert not texts(found.notices)


@pytest.mark.parametrize(("first_day", "mwh"), [("2024-12-28", 6400), ("2024-11-02", 2190)])
def test_a_newcomer_keeps_its_years_energy_until_weeks_of_readings_outweigh_it(home, first_day, mwh):
    store(home, old=ONE_MW, new=flat(250, first_day, "2024-12-29"))  # from a Saturday
    register(home, f"supply_point,first_day,annual_kwh\nold,,\nnew,{first_day},6400000\n")
    assert demand(home).forecast.sum() - 8760 == pytest.approx(mwh, rel=0.01)


def test_zeros_from_before_a_connection_are_not_copied(home):
    store(home, old=ONE_MW, new=ONE_MW.where(since(ONE_MW, "2024-10-01"), 0))
    register(home, "supply_point,first_day\nnew,2024-10-01\n")
    assert demand(home).forecast == pytest.approx(2)


def test_a_missing_month_is_filled_whether_one_meter_lacks_it_or_all(home):
    lacks_june = without(ONE_MW, "2024-06-01", "2024-06-30")
    store(home, a=lacks_june, b=without(lacks_june, "2024-03-01", "2024-03-31"))
    found = demand(home)
    assert found.forecast == pytest.approx(2)
    assert found.customers.shares.filled == pytest.approx(1.5 / 12, abs=0.01)


def test_late_curves_do_not_cut_the_end_of_the_year(home):
    late = {f"p{days}": ONE_MW[: -24 * days] for days in (3, 10, 17, 24, 30)}
    store(home, **late)
    found = demand(home)
    assert found.forecast == pytest.approx(5)
    assert not texts(found.notices)


def test_of_two_meters_3_and_30_days_late_both_count_and_the_doubt_is_told(home):
    store(home, prompt=ONE_MW[: -24 * 3], billed=ONE_MW[: -24 * 30])
    found = demand(home)
    assert found.forecast == pytest.approx(2)
    assert "counts 1 supply point (8,760.0 MWh) as late" in texts(found.notices)[0]
    register(home, "supply_point\nbilled\n")
    assert not texts(demand(home).notices)


def test_a_meter_over_a_month_behind_has_left(home):
    store(home, stays=ONE_MW, left=ONE_MW[: -24 * 32])
    found = demand(home)
    assert found.forecast == pytest.approx(1)
    assert "stopped over 31 days before" in texts(found.notices)[0]


def test_leavers_who_are_most_of_the_portfolio_are_not_bought_for_in_silence(home):
    store(home, stays=ONE_MW, a=ONE_MW[: -24 * 70], b=ONE_MW[: -24 * 70])
    found = demand(home)
    assert worst(found.notices) == Severity.DEGRADED
    assert "counts 2 supply points (17,520.0 MWh) as late" in texts(found.notices)[0]


def test_joins_and_leaves_inside_the_horizon_count_from_their_day(home):
    store(home, stays=ONE_MW, leaves=ONE_MW)
    register(
        home,
        "supply_point,first_day,last_day,annual_kwh\nleaves,,2025-03-30,\njoins,2025-10-26,,4380000\n",
    )
    store_profile(home, 2025, "p_2_0td")  # not their tariff's
    expected = 1 + during("2025-01-01/2025-03-30") + 0.5 * during("2025-10-26/2025-12-31")
    assert demand(home).forecast == pytest.approx(expected)


def test_growth_is_that_of_customers_who_stay_and_is_shrunk(home):
    two_years = flat(1000, "2023-01-03", "2024-12-30")
    growing = two_years.mask(since(two_years, "2024-01-02"), 1100)
    joined, left = flat(5000, "2024-06-01", "2024-12-30"), flat(7000, "2023-01-03", "2024-02-29")
    store(home, a=growing, b=without(growing, "2023-05-01", "2023-07-31"), joined=joined, left=left)
    found = demand(home, horizon="2025-12-09")
    assert (found.customers.growth, found.customers.stayers.seen) == pytest.approx((0.02, 0.1))
    assert found.forecast == pytest.approx(7.2 * 1.02)
    assert demand(home, "growth = -0.5", "2025-12-09").forecast == pytest.approx(3.6)


def test_a_sharp_change_of_late_gets_a_warning(home):
    curve = flat(1000, "2023-09-01", "2024-12-30")
    store(home, a=curve, b=curve.mask(since(curve, "2024-11-01"), 2000))
    assert "used +50% against a year earlier" in texts(demand(home).notices)[0]


def test_a_new_customer_has_its_own_week_and_the_seasons_of_its_tariff(home):
    def heated(curve):
        return curve * np.where(curve.index.month.isin([11, 12, 1, 2, 3]), 1.5, 1)

    new = flat(1000, "2024-12-01", "2024-12-30")
    new *= np.where(new.index.tz_convert(MADRID).hour < 12, 1, 3)
    store(home, new=heated(new), **dict.fromkeys("abc", heated(ONE_MW)))
    assert demand(home, horizon="2025-07-09").forecast == pytest.approx([4] * 12 + [6] * 12, rel=0.01)


def test_a_few_weeks_of_curves_give_a_demand_that_is_in_doubt(home):
    store(home, a=ONE_MW[-24 * 20 :], b=ONE_MW[-24 * 3 :])
    found = demand(home)
    assert found.forecast == pytest.approx(2)
    assert worst(found.notices) == Severity.DEGRADED
    assert "2 supply points (17,520.0 MWh) has no seasons" in texts(found.notices)[0]


def test_long_zeros_are_taken_as_real_and_named(home):
    august = ONE_MW.index.tz_convert(MADRID).month == 8
    store(home, a=ONE_MW, holiday=ONE_MW.mask(august, 0), shut=ONE_MW.mask(since(ONE_MW, "2024-11-01"), 0))
    found = demand(home)
    assert found.forecast[YEAR.hours(Period.parse("2025-08-12"))] == pytest.approx(1)
    assert found.forecast[YEAR.hours(Period.parse("2025-06"))] == pytest.approx(2)
    idle, shut = texts(found.notices)
    assert "is 0 for 1 supply point" in idle and "last year's zeros of 1 supply point" in shut


def test_surplus_is_netted_and_bears_no_losses(home):
    store(home, roof=ONE_MW, plain=ONE_MW, left=ONE_MW)
    fed = ONE_MW * 3 * (ONE_MW.index.tz_convert(MADRID).hour == 14)
    store(home, "surplus", roof=fed, left=fed)
    register(home, "supply_point,tariff,last_day\nroof,2.0TD,\nplain,6.1TD,\nleft,,2024-12-31\n")
    surplus = 3 * (YEAR.clock == 14)
    assert demand(home).forecast == pytest.approx(2 - surplus)
    at_busbars = busbar_factors("2.0TD", YEAR.starts) + busbar_factors("6.1TD", YEAR.starts)
    assert demand(home, "losses = true").forecast == pytest.approx(at_busbars - surplus)


def test_two_days_of_readings_in_wh_put_the_demand_in_doubt(home):
    those_days = since(ONE_MW, "2024-09-03") & ~since(ONE_MW, "2024-09-05")
    half_the_year = ONE_MW.mask(since(ONE_MW, "2024-06-01"), 1)
    store(home, a=ONE_MW, pump=half_the_year, in_wh=ONE_MW.mask(those_days, 1e6))
    (doubt,) = texts(demand(home).notices, Severity.DEGRADED)
    assert "readings of 1 supply point (48,000.0 MWh)" in doubt


@pytest.mark.parametrize(("surplus_kwh", "is_told"), [(3000, True), (30, False)])
def test_a_large_roof_that_is_under_a_year_old_is_told(home, surplus_kwh, is_told):
    is_sunny = ONE_MW.index.tz_convert(MADRID).hour == 14
    store(home, old=ONE_MW, new=ONE_MW)
    fed = ONE_MW * 0 + surplus_kwh * is_sunny
    store(home, "surplus", old=fed, new=fed * since(ONE_MW, "2024-07-01"))
    assert ("first surplus of 1 supply point (5" in " ".join(texts(demand(home).notices))) == is_told


@pytest.mark.parametrize(
    ("days", "is_told"), [(",2024-01-31", True), ("2042-01-01,", True), (",2024-12-01", False)]
)
def test_a_curve_that_still_arrives_far_outside_its_contract_is_told(home, days, is_told):
    store(home, a=ONE_MW, b=ONE_MW)
    register(home, f"supply_point,first_day,last_day\na,,\nb,{days}\n")
    found = demand(home)
    assert found.forecast == pytest.approx(1)
    assert ("line 3: the contract is long over" in " ".join(texts(found.notices))) == is_told


def test_revised_losses_apply_from_their_day(home):
    store(home, a=ONE_MW)
    home.settings_file.write_text(
        '[consumption]\ntariff = "2.0TD"\nlosses.2025-07-01."2.0TD" = [10, 10, 10]\n'
    )
    expected = np.where(during("2025-07/2025-12"), 1.1, busbar_factors("2.0TD", YEAR.starts))
    assert demand(home, "losses = true").forecast == pytest.approx(expected)


def test_a_register_alone_is_enough(home):
    register(home, "supply_point,tariff,annual_kwh\na,2.0TD,3000\nb,2.0TD,5000\n")
    even = demand(home)
    assert even.forecast == pytest.approx(8 / 8760)
    assert "No profile is stored for 2 supply points (8.0 MWh)" in texts(even.notices)[0]
    shares = store_profile(home, 2025)
    found = demand(home)
    assert found.forecast == pytest.approx(8 * shares.to_numpy())
    assert found.customers.shares.profiled == 1 and not texts(found.notices)


def test_days_gone_by_have_the_customers_of_their_time(home):
    from_june, to_march = ONE_MW[since(ONE_MW, "2024-06-01")], ONE_MW[~since(ONE_MW, "2024-04-01")]
    store(home, a=ONE_MW, b=ONE_MW, joined=from_june * 2, left=to_march * 4)
    horizon = Horizon(Period.parse("2024-01/2025-01"))
    mwh = customer_demand(Snapshot.of(home).at_noon(date(2024, 12, 31)), horizon).consumption
    means = [mwh[horizon.hours(month)].mean() for month in horizon.period.split("month")]
    assert means == pytest.approx([6] * 3 + [2] * 2 + [4] * 8)
