"""For any joins, leaves, gaps and delays of flat customers, each job has their true load."""

from datetime import date

import numpy as np
import pytest

from tests.consumption.builders import bid
from tests.retailer.builders import flat, past_load, register, store
from vispera.hedging.demand.customers import customer_demand
from vispera.market.calendar import DAY, delivery_days
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.tariffs import busbar_factors
from vispera.retailer.load.panel import LoadPanel
from vispera.retailer.snapshot import Snapshot

DELIVERY_DAYS = [date(2025, 2, 19), date(2025, 3, 30), date(2025, 10, 26), date(2025, 12, 25)]


def random_customer(random, day):
    """It may have left, have joined lately or be yet to do either. Its meter reads outside its contract."""
    joins = day + DAY * int(random.choice([-500, -500, random.integers(-60, 1), random.integers(0, 200)]))
    leaves = max(joins, day + DAY * int(random.choice([900, 900, random.integers(-90, 200)])))
    kw, tariff = int(random.integers(1, 20)) * 100, random.choice(["2.0TD", "3.0TD", "6.1TD"])
    last_read = min(leaves + DAY * int(random.integers(0, 20)), day - DAY * int(random.integers(2, 35)))
    curve = flat(kw, day - 420 * DAY, day)
    read_on = delivery_days(curve.index)
    curve = curve[(read_on >= np.datetime64(joins)) & (read_on <= np.datetime64(last_read))]
    for hours in (1, 5, 24, 31 * 24):
        start = random.integers(0, len(curve) + 1)
        curve = curve.drop(curve.index[start : start + hours])
    return {"joins": joins, "leaves": leaves, "kw": kw, "tariff": tariff, "curve": curve}


def true_mwh(customers, horizon, *, losses):
    days = delivery_days(horizon.starts)
    total = np.zeros(len(horizon))
    for one in customers:
        supplied = (days >= np.datetime64(one["joins"])) & (days <= np.datetime64(one["leaves"]))
        total += (
            supplied * one["kw"] / 1000 * (busbar_factors(one["tariff"], horizon.starts) if losses else 1)
        )
    return total


def fill_home(home, seed):
    random, day = np.random.default_rng(seed), DELIVERY_DAYS[seed % len(DELIVERY_DAYS)]
    customers = {f"c{number}": random_customer(random, day) for number in range(9)}
    store(home, **{name: one["curve"] for name, one in customers.items()})
    rows = [
        f"{name},{one['tariff']},{one['joins']},{one['leaves']},{one['kw'] * 8760}\n"
        for name, one in customers.items()
    ]
    register(home, "supply_point,tariff,first_day,last_day,annual_kwh\n" + "".join(rows))
    return day, customers.values()


@pytest.mark.parametrize("seed", range(6))
def test_the_bid_and_the_hedge_agree_with_the_true_load(home, seed):
    day, customers = fill_home(home, seed)
    ahead, behind = Horizon(Period(day, day + 364 * DAY)), Horizon(Period(day - 60 * DAY, day - DAY))
    hedged = customer_demand(Snapshot.of(home).at_noon(day - DAY), ahead).at_busbars
    assert hedged == pytest.approx(true_mwh(customers, ahead, losses=True), rel=1e-4)

    on_the_day = hedged[ahead.hours(Period(day, day))]
    bid_mw = bid(home, day=day).table["unrounded_mw"].to_numpy()
    assert bid_mw.reshape(len(on_the_day), -1).mean(axis=1) == pytest.approx(on_the_day, rel=1e-3)

    past = past_load(home, behind.period).consumption / 1000
    assert past.to_numpy() == pytest.approx(true_mwh(customers, behind, losses=False), rel=1e-4)


def test_blocks_give_what_the_whole_gives(home, monkeypatch):
    day, _ = fill_home(home, seed=1)
    store(
        home,
        vanished=flat(700, day - 400 * DAY, day - 70 * DAY),
        unlisted=flat(9, day - 9 * DAY, day - 2 * DAY),
    )

    def answers():
        past = past_load(home, Period(day - 90 * DAY, day - DAY))
        return past, customer_demand(
            Snapshot.of(home).at_noon(day - DAY), Horizon(Period(day, day + 99 * DAY))
        )

    past, ahead = answers()
    blocks = LoadPanel.blocks
    monkeypatch.setattr(LoadPanel, "blocks", lambda panel: blocks(panel, size=5))
    past_by_block, ahead_by_block = answers()
    assert past_by_block.hourly.to_numpy() == pytest.approx(past.hourly.to_numpy())
    assert past_by_block.daily.equals(past.daily)
    assert ahead_by_block.consumption == pytest.approx(ahead.consumption)
    assert ahead_by_block.notices == ahead.notices != ()
