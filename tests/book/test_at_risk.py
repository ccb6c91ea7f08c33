"""What is at risk, against sums done by hand. Unless a test says so, there is no cost but the market's."""

from datetime import date

import numpy as np
import pytest

from tests.hedging import builders
from tests.retailer.builders import flat, register, store
from vispera.book.position import open_position
from vispera.core.notices import Severity
from vispera.hedging.contracts import write_purchases
from vispera.hedging.engine import optimise_hedge
from vispera.hedging.optimisation.analysis import LARGEST_LEAVES
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.profiles import calendar_profile
from vispera.reports.hedge.page import hedge_page
from vispera.reports.hedge.text import hedge_lines, left_open
from vispera.reports.page import render
from vispera.reports.position.page import position_page
from vispera.reports.position.text import month_rows, position_lines
from vispera.retailer.snapshot import Snapshot

DAY = date(2024, 12, 31)
READ = "2023-12-01", "2024-12-30"
HEADER = "supply_point,pricing,price,fee,fixed_until,fixed_kwh,name\n"
NO_COSTS = """
[consumption]
losses.2020-01-01."3.0TD" = [0, 0, 0, 0, 0, 0]
[costs]
municipal_tax_pct = 0
imbalance = 0
ancillary = 0
[costs.rates.2025-01-01]
fees = 0
fund = 0
tolls."3.0TD" = [0, 0, 0, 0, 0, 0]
capacity."3.0TD" = [0, 0, 0, 0, 0, 0]
[costs.rates.2025-03-05]
fund = 0
"""
QUICK = 'horizon = "2025-Q1"\nfrom_home = true\nprices.scenarios = 200\nrisk.frontier_points = 2\n'


def retailer(home, rows, price=50, **kwh):
    register(home, HEADER + rows)
    home.settings_file.write_text(NO_COSTS)
    store(home, **{point: flat(each_hour, *READ) for point, each_hour in kwh.items()})
    builders.store_quotes(home, {"2024-12-30": dict.fromkeys(["2025-01", "2025-Q1", "2025"], price)})


def keep(home, name, text):
    (home.root / name).write_text(text)


def months(home):
    table = open_position(Snapshot.of(home), DAY).months
    return table.set_index(table["month"].map("{:%Y-%m}".format))


def hedge(home, plan=QUICK):
    return optimise_hedge(builders.write(home.root, plan), Snapshot.of(home), DAY)


@pytest.mark.parametrize(("spot", "margin"), [(50, 2300), (150, -1700)])
def test_a_hundred_mwh_fixed_a_hundred_indexed_and_sixty_bought(home, spot, margin):
    retailer(home, "a,fixed,0.08,,,,\nb,indexed,,5,,,\n", spot, a=100_000 / 744, b=100_000 / 744)
    keep(home, "contracts.csv", f"first_day,last_day,mw,price\n2025-01-01,2025-01-31,{60 / 744},70\n")
    january = months(home).loc["2025-01", ["demand_mwh", "exposed_mwh", "open_mwh", "margin_eur"]]
    assert january.tolist() == pytest.approx([200, 100, 40, margin], rel=1e-5)


def test_a_mixed_customer_a_term_that_ends_in_mid_month_and_both_clock_changes(home):
    rows = "mixed,mixed,0.09,4,,300000,\nends,fixed,0.07,6,2025-03-15,,Peña SL\nsilent,,,,,,\n"
    retailer(home, rows, mixed=1000, ends=2000, silent=500)
    position = open_position(Snapshot.of(home), DAY)
    march, october = position.months.iloc[[3, 10]][["demand_mwh", "exposed_mwh", "margin_eur"]].to_numpy()
    mixed_margin = 300 * (90 - 50) + (743 - 300) * 4
    ends_margin = 2 * (360 * (70 - 50) + (743 - 360) * 6)
    assert march == pytest.approx([3.5 * 743, 300 + 2 * 360 + 743 / 2, mixed_margin + ends_margin])
    assert october == pytest.approx([3.5 * 745, 300 + 745 / 2, 300 * 40 + 445 * 4 + 2 * 745 * 6])
    assert (position.unstated_mwh, position.priced_share) == pytest.approx((8760 / 2, 3 / 3.5))
    assert position.ending_terms.iloc[0].tolist() == [date(2025, 3, 15), 3, "Peña SL", "ends", 2 * 8760]
    assert "Peña" in render(position_page(position))
    assert "85%" in position_page(position).headlines[-1].detail
    assert "Peña" not in render(position_page(position, names_customers=False)) + str(
        position_lines(position)
    )


def test_each_period_has_its_own_price_and_a_roof_lowers_only_its_own_customers_part(home):
    retailer(home, "", fixed=1000, indexed=1000)
    store(home, "surplus", fixed=flat(100, *READ), indexed=flat(300, *READ))
    prices = ",".join(f"price_p{period}" for period in range(1, 7))
    register(home, f"cups,pricing,{prices}\nfixed,fijo,0.15,0.1,0.3,0.3,0.3,0.04\nindexed,indexado,,,,,,\n")
    january = months(home).loc["2025-01", ["demand_mwh", "exposed_mwh", "margin_eur"]]
    p1, p2 = 21 * 9, 21 * 7
    assert january.tolist() == pytest.approx(
        [1.6 * 744, 0.9 * 744, p1 * 100 + p2 * 50 - (744 - p1 - p2) * 10]
    )


def test_adjustments_reach_the_months_ahead_and_set_amounts_do_not_grow(home):
    retailer(home, "a,fixed,,,,,\nb,mixed,,,,100000,\nc,fixed,,,,,\n", a=1000, b=1000, c=1000)
    rows = "a,2025-01,2025-01,,0,\nc,2025-02,2025-02,8-14,,500\nportfolio,2025-03,2025-03,,0.5,"
    keep(
        home,
        "adjustments.csv",
        f"cups,first_day,last_day,hours,factor,kw\n{rows}\nz,2025-01,2025-01,,0,",
    )
    assert months(home)["exposed_mwh"][1:4].tolist() == pytest.approx([844, 2 * 672 + 100 + 84, 743 + 100])
    builders.store_prices(home)
    result = hedge(home, f"{QUICK}demand.growth = 0.5")
    assert result.periods["demand_mwh"].tolist() == pytest.approx([1216, 3 * 672 + 100 + 84, 1.5 * 743 + 100])
    assert [notice.subject for notice in result.notices if notice.severity == Severity.DEGRADED] == [
        "adjustments"
    ]


def test_a_change_that_the_copied_days_already_show_is_not_made_twice(home):
    retailer(home, "", a=1000)
    rows = "a,2023-12-01,2024-03-31,0.5,\na,2025-01-01,2025-12-31,0.5,\nportfolio,2025-07-01,2025-07-31,,250"
    keep(home, "adjustments.csv", f"cups,first_day,last_day,factor,kw\n{rows}")
    demand = months(home).loc[["2025-02", "2025-06", "2025-07"], "demand_mwh"]
    assert demand.tolist() == pytest.approx([672, 720 / 2, 744 * 0.75])


@pytest.fixture
def trader(home):
    """Two fixed customers, one with a shape, and an indexed one."""
    retailer(home, "shop,fixed,0.1,,,,\nflat,,0.1,,,,\nfree,indexed,,5,,,\n", 60, flat=1000, free=9000)
    builders.store_load(home, builders.load_mw())
    builders.store_prices(home)
    return home


def test_if_all_are_indexed_nothing_needs_buying(trader):
    register(trader, "cups,pricing\nshop,indexed\nflat,indexed\nfree,indexed\n")
    result = hedge(trader)
    assert (result.purchases.empty, result.demand_mwh, result.summary.cvar) == (True, 0, 0)
    assert "nan" not in (result.to_json() + str(hedge_lines(result))).lower()
    january_alone = hedge(trader, f'{QUICK}products = [{{ delivery = "2025-01" }}]')
    assert january_alone.months_not_on_offer
    assert not left_open(january_alone)
    assert render(hedge_page(result))


def test_a_plans_indexed_share_is_of_the_whole_and_replaces_the_terms(trader):
    result = hedge(trader, f"{QUICK}demand.indexed_share = 0.25")
    assert result.demand_mwh == pytest.approx(0.75 * result.demand.total.sum())
    assert "plan" in [notice.subject for notice in result.notices]


SHAPED = f"""
shapes.Evening.working = {[0] * 17 + [1] * 7}
products = [
    {{ profile = "demand", each = "month", price = 58, max_mw = 9 }},
    {{ profile = "Evening", price = 60, lot_mw = 0.001 }},
    {{ delivery = "2025-01/2025-02" }},
]
"""


@pytest.mark.parametrize("products", ["", SHAPED])
def test_once_its_purchases_are_entered_the_hedge_buys_no_more_and_the_position_agrees(trader, products):
    first = hedge(trader, QUICK + products)
    write_purchases(first.purchases, first.plan, first.demand.forecast, trader, trader.root / "contracts.csv")
    again, position = hedge(trader, QUICK + products), months(trader)[1:4]
    bought = first.purchases["mwh"].sum()
    assert bought > first.demand_mwh / 2
    assert not products or {"demand", "Evening"} <= set(first.purchases["profile"])
    assert again.purchases.empty
    assert again.summary.cvar == pytest.approx(first.summary.cvar)
    assert position["hedged_mwh"].sum() == pytest.approx(bought)
    assert position["exposed_mwh"].tolist() == pytest.approx(first.periods["demand_mwh"].tolist())
    assert first.demand.unstated.sum() == pytest.approx(2159)


def test_a_contract_that_follows_the_load_leaves_no_risk(trader):
    keep(trader, "contracts.csv", "first_day,last_day,mw,price,profile\n2025-01-01,2025-12-31,4,70,Demanda\n")
    position = open_position(Snapshot.of(trader), DAY)
    assert position.open_mwh == pytest.approx(0, abs=1)
    assert position.margin_eur == pytest.approx(30 * position.exposed_mwh + 5 * 9 * 8760, rel=1e-3)
    assert position.worst_margin_eur == pytest.approx(position.margin_eur, rel=1e-3)
    assert hedge(trader).unhedged.sd == pytest.approx(0, abs=10)


def test_the_worst_margin_is_the_expected_one_less_the_extra_cost_of_what_is_open(home):
    retailer(home, "a,fixed,0.08,,,,\n", 60, a=1000)
    builders.store_prices(home)
    position = open_position(Snapshot.of(home), DAY)
    assert position.margin_eur == pytest.approx(8760 * (80 - 60))
    assert position.worst_margin_eur == pytest.approx(8760 * (80 - position.risk.worst_spot_price))
    margins, worst = month_rows(position).iloc[1:, -2:].to_numpy().T
    assert (worst < margins).all()
    assert worst.sum() < position.worst_margin_eur


def test_the_largest_fixed_customer_leaves(trader):
    result = hedge(trader)
    cases = result.sensitivities.set_index("case")
    assert result.largest_customer_mwh == pytest.approx(result.demand_mwh - 2159)
    assert cases.loc[LARGEST_LEAVES, "bought_mwh"] == pytest.approx(2159)
    assert cases.loc[LARGEST_LEAVES, "kept_cvar"] > cases.loc[LARGEST_LEAVES, "cvar"]
    baseload, _, solar, _ = result.against_curve[["scenarios", "curve"]].to_numpy()
    assert baseload == pytest.approx([60, 60])
    assert solar[0] == pytest.approx(solar[1], abs=3) != 60


def test_a_prospects_plan_says_that_it_took_the_companys_contracts(trader):
    keep(trader, "contracts.csv", "first_day,last_day,mw,price\n2025-01-01,2025-12-31,1,70\n")
    plan = f'horizon = "2025-01"\nprices.scenarios = 200\n{builders.FLAT_10_MW}'
    taking, apart = hedge(trader, plan), hedge(trader, f"positions = []\n{plan}")
    assert ("1 contract" in taking.taken, [notice.subject for notice in taking.notices]) == (True, ["plan"])
    assert (apart.hourly["held_mwh"].sum(), apart.notices) == (0, [])


def test_solar_is_valued_by_its_hours_to_its_last_day_and_baseload_at_its_quote(home):
    builders.store_prices(
        home, np.where((builders.HISTORY.clock >= 5) & (builders.HISTORY.clock < 23), 40.0, 120)
    )
    builders.store_quotes(home, {"2024-12-30": {"2025": 60, "2026": 60, "2027": 60}})
    rows = "2025-01-01,2027-12-31,2,45,solar\n2025-01-01,2027-12-31,1,45,\n"
    keep(home, "contracts.csv", f"first_day,last_day,mw,price,profile\n{rows}")
    solar, baseload = open_position(Snapshot.of(home), DAY).contracts["value_eur"]
    years = Horizon(Period.parse("2025/2027"))
    assert solar == pytest.approx(2 * calendar_profile("solar", years).sum() * (40 - 45), rel=0.01)
    assert baseload == pytest.approx(len(years) * (60 - 45))
