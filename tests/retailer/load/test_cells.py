import numpy as np
import pytest

from tests.retailer.builders import flat, on, past_load, register, since, store, store_profile, without
from vispera.market.calendar import MADRID
from vispera.market.periods import Period
from vispera.market.tariffs import tariff_periods


def load(home, days, known_until=None):
    return past_load(home, Period.parse(days), on(known_until))


def test_the_load_follows_the_register_and_says_what_it_rests_on(home):
    whole = flat(100, "2025-01-01", "2025-02-10")
    store(home, whole=whole, holed=without(whole, "2025-02-03", "2025-02-04"), left=whole)
    store(home, late=flat(100, "2025-01-01", "2025-02-07"))
    register(
        home,
        "supply_point,tariff,first_day,last_day,annual_kwh\n"
        "left,6.1TD,,2025-02-05,\nnew,2.0TD,2025-02-06,,876000\n",
    )
    past = load(home, "2025-02-01/2025-02-10")
    assert past.consumption.to_numpy() == pytest.approx(400)
    assert (past.shares.metered, past.shares.filled, past.shares.profiled) == pytest.approx(
        (0.75, 0.125, 0.125)
    )
    assert past.by_tariff.sum()[["2.0TD", "3.0TD", "6.1TD"]].tolist() == pytest.approx(
        [12_000, 72_000, 12_000]
    )
    assert past.daily.count().to_dict() == {"holed": 10, "late": 10, "left": 5, "new": 5, "whole": 10}
    assert past.daily_metered["late"].tolist() == pytest.approx([2400] * 7 + [0] * 3)


def test_a_gap_takes_the_points_own_weekday_and_a_holiday_its_sunday(home):
    shop = flat(10, "2025-03-01", "2025-04-30")
    shop *= 1 + shop.index.tz_convert(MADRID).day_of_week
    store(home, shop=without(shop, "2025-04-14", "2025-04-18"), other=flat(500, "2025-03-01", "2025-04-30"))
    daily = load(home, "2025-04-14/2025-04-18").daily["shop"]
    assert (daily / 24).tolist() == pytest.approx([10, 20, 30, 40, 70])  # the 18th is Good Friday


@pytest.mark.parametrize(("day", "hours"), [("2025-03-30", 23), ("2025-10-26", 25)])
def test_clock_changes_keep_each_real_hour(home, day, hours):
    curve = flat(1, "2025-03-01", "2025-10-31")
    curve[:] = np.arange(len(curve)) + 1.0
    store(
        home,
        read=curve,
        late=flat(10, "2025-03-01", "2025-10-20").drop(flat(1, day, day).index, errors="ignore"),
    )
    past = load(home, day)
    assert past.hourly["metered"].tolist() == curve[past.hourly.index].tolist()
    assert past.hourly["filled"].tolist() == pytest.approx([10] * hours)


def test_later_readings_are_not_seen(home):
    curve = flat(100, "2025-01-01", "2025-02-10")
    store(home, a=curve.mask(since(curve, "2025-02-06"), 900), later=flat(5, "2025-02-07", "2025-02-10"))
    past = load(home, "2025-02-01/2025-02-10", known_until="2025-02-05")
    assert past.consumption.to_numpy() == pytest.approx(100)
    assert past.shares.metered == pytest.approx(0.5)


def test_a_short_run_of_zeros_is_filled_and_a_long_one_is_real(home):
    curve = flat(100, "2025-01-01", "2025-03-10")
    store(
        home, fault=curve.mask(since(curve, "2025-03-08"), 0), shut=curve.mask(since(curve, "2025-02-01"), 0)
    )
    assert load(home, "2025-03-09/2025-03-12").daily.mean().to_dict() == {"fault": 2400, "shut": 0}


def test_a_point_read_long_ago_counts_only_if_the_register_has_it(home):
    old = flat(100, "2024-01-01", "2024-02-29")
    store(home, listed=old, gone=old, read=flat(1, "2024-01-01", "2025-02-10"))
    register(home, "supply_point\nlisted\n")
    assert load(home, "2025-02-10").consumption.to_numpy() == pytest.approx(101)


def test_surplus_is_filled_too_and_its_zeros_of_consumption_are_real(home):
    curve = flat(10, "2025-05-01", "2025-06-05")
    sunny = since(curve, "2025-05-20") & np.isin(curve.index.tz_convert(MADRID).hour, range(11, 17))
    store(home, roof=curve.mask(sunny, 0), plain=curve)
    store(home, "surplus", roof=(curve * 3)[sunny])
    past = load(home, "2025-05-19/2025-06-08")
    assert past.hourly["surplus"].sum() == pytest.approx(20 * 6 * 30)
    assert past.daily_metered["roof"]["2025-05-20"] == 180


def test_a_home_with_only_a_register_is_spread_with_the_profile(home):
    register(home, "supply_point,tariff,annual_kwh\nhome,2.0TD,3000\nshop,3.0TD,87600\n")
    shares = store_profile(home, 2025)
    past = load(home, "2025")
    assert past.by_tariff["2.0TD"].to_numpy() == pytest.approx(3000 * shares.to_numpy())
    assert past.by_tariff["3.0TD"].to_numpy() == pytest.approx(10)  # it has no profile
    assert past.shares.profiled == 1


def test_each_tariff_periods_energy_stays_in_its_hours(home):
    register(home, "supply_point,tariff,p1_kwh,p2_kwh,p3_kwh\nhome,2.0TD,100,200,3000\n")
    store_profile(home, 2025)
    kwh = load(home, "2025").consumption
    assert kwh.groupby(tariff_periods("2.0TD", kwh.index)).sum().tolist() == pytest.approx([100, 200, 3000])
    assert kwh["2025-02-02T12:00Z"] == pytest.approx(2 * kwh["2025-02-02T03:00Z"])


def test_last_years_final_profile_stands_in(home):
    register(home, "supply_point,tariff,annual_kwh\nhome,2.0TD,3000\n")
    shares = store_profile(home, 2024, "p_2_0td_final")
    kwh = load(home, "2025-03-28").consumption  # a year after Good Friday
    assert kwh.to_numpy() == pytest.approx(3000 * shares.to_numpy()[:24])


def test_a_point_with_neither_curve_nor_energy_is_the_mean_of_its_tariff(home):
    one = flat(1, "2025-01-01", "2025-02-10")
    store(home, a=one, b=one * 3, c=one * 50)
    register(home, "supply_point,tariff\na,2.0TD\nb,2.0TD\nc,3.0TD\nnew,2.0TD\n")
    assert load(home, "2025-02-10").daily["new"].item() == pytest.approx(48)
