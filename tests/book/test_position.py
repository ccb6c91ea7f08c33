"""The position against sums done by hand.

On Monday 2025-10-20 the month is under way. Its first 20 days have 480 hours, 14 weekdays and a spot price of
80. The other 11 have 265 hours, with the clock change of the 26th, and 9 weekdays. November has 720 hours and
20 weekdays. December has 744, and March 2026 has 743.
"""

from datetime import date

import numpy as np
import pytest

from tests.consumption.builders import flat, register, store_curves, store_series
from tests.hedging import builders
from vispera.book.position import open_position
from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.core.notices import texts
from vispera.market.calendar import periods
from vispera.market.periods import Period
from vispera.market.tariffs import busbar_factors
from vispera.reports.page import render
from vispera.reports.position.page import position_page
from vispera.reports.position.text import position_lines
from vispera.retailer.snapshot import Snapshot

DAY = date(2025, 10, 20)
CONTRACTS = """name,first_day,last_day,mw,price,profile,trade_date
Second half,2025-07-01,2025-12-31,2,60,,2025-03-03
<b>Sale,2025-11-01,2025-11-30,-0.5,75,,2025-10-16
Peak,2025-10-01,2025-11-30,1,90,peak,
March,2026-03-01,2026-03-31,1,50,,2025-09-01
Tomorrow's trade,2025-12-01,2025-12-31,9,1,,2025-10-21
Last year,2024-01-01,2024-12-31,9,1,,
"""
LATER = {"2025-12": 72, "2026-01": 66, "2026-02": 60, "2026-03": 45, "2026-Q2": 40, "2026-H2": 70}


def keep(home, contracts):
    home.root.mkdir(exist_ok=True)
    (home.root / "contracts.csv").write_text(contracts)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    home = Home.at(tmp_path_factory.mktemp("book"))
    store_series(home, date(2025, 1, 1), date(2025, 9, 30), price_es=65)
    store_series(home, date(2025, 10, 1), DAY, minutes=15, price_es=[70, 90])
    store_series(home, date(2025, 10, 21), date(2025, 10, 31), minutes=15, price_es=999)
    sessions = {
        "2025-09-30": {"2025-10": 74, "2025-11": 60} | LATER,
        "2025-10-10": {"2025-11": 68} | LATER,
        "2025-10-17": {"2025-11": 70} | LATER,
        "2025-10-20": {"2025-11": 99} | LATER,
    }
    builders.store_quotes(home, sessions)
    read = date(2024, 9, 1), date(2025, 10, 10)
    store_curves(home, stays=flat(2000, *read), leaves=flat(1000, *read))
    register(home, "supply_point,tariff,last_day\nstays,6.1TD,\nleaves,6.1TD,2025-11-30\n")
    keep(home, CONTRACTS)
    return open_position(Snapshot.of(home), DAY)


def at_busbars(mw, period):
    days = Period.parse(period)
    return mw * busbar_factors("6.1TD", periods(days.first, days.last, 60)).sum()


def test_the_months(book):
    months = book.months.set_index(book.months["month"].map("{:%Y-%m}".format))
    assert " ".join(months) == (
        "month demand_mwh hedged_mwh open_mwh forward_price mtm_eur exposed_mwh margin_eur"
    )
    assert months["exposed_mwh"].equals(months["demand_mwh"])
    assert months["margin_eur"].isna().all()
    assert (months["month"].iloc[0], len(months)) == (date(2025, 10, 1), 13)
    october = 2 * (480 * (80 - 60) + 265 * (74 - 60)) + 12 * (14 * (80 - 90) + 9 * (74 - 90))
    november = 2 * 720 * (70 - 60) - 0.5 * 720 * (70 - 75) + 12 * 20 * (70 - 90)
    expected = {
        "2025-10": (3, 2 * 745 + 12 * 23, 74, october),
        "2025-11": (3, 1.5 * 720 + 12 * 20, 70, november),
        "2025-12": (2, 2 * 744, 72, 2 * 744 * (72 - 60)),
        "2026-01": (2, 0, 66, 0),
        "2026-03": (2, 743, 45, 743 * (45 - 50)),
    }
    for month, (demand_mw, hedged, price, value) in expected.items():
        demand = at_busbars(demand_mw, month)
        row = months.loc[month].iloc[1:6].tolist()
        assert row == pytest.approx([demand, hedged, demand - hedged, price, value], rel=1e-4), month


def test_the_contracts(book):
    rows = book.contracts.set_index("name")[
        ["delivered_mwh", "remaining_mwh", "delivered_eur", "remaining_eur"]
    ]
    summer = 92 * 24
    assert rows.T.to_dict("list") == {
        "Second half": pytest.approx(
            [2 * (summer + 480), 2 * (265 + 720 + 744), 2 * (summer * 5 + 480 * 20), 2 * (3710 + 7200 + 8928)]
        ),
        "<b>Sale": pytest.approx([0, -360, 0, 1800]),
        "Peak": pytest.approx([12 * 14, 12 * 29, -12 * 14 * 10, -12 * (9 * 16 + 20 * 20)]),
        "March": pytest.approx([0, 743, 0, -743 * 5]),
    }
    assert book.value_eur == pytest.approx(rows["remaining_eur"].sum())


def test_the_year_to_date(book):
    year = book.year_to_date
    before_october, october = at_busbars(3, "2025-01/2025-09"), at_busbars(3, "2025-10-01/2025-10-20")
    assert year.demand_mwh == pytest.approx(before_october + october, rel=1e-4)
    assert year.spot_cost_eur == pytest.approx(65 * before_october + 80 * october, rel=1e-4)
    assert year.hedged_mwh == 2 * (2208 + 480) + 12 * 14
    assert year.contracts_gain_eur == pytest.approx(2 * (2208 * 5 + 480 * 20) - 12 * 14 * 10)


def test_the_change_since_last_week(book):
    change = book.change
    week_delivered, november = 2 * 168 + 12 * 5, 2 * 720 + 12 * 20
    assert change.market_eur == pytest.approx(week_delivered * (80 - 74) + november * (70 - 68))
    assert (change.trades, change.trades_mwh, change.trades_eur) == pytest.approx((1, -360, 1800))
    assert change.demand_mwh == pytest.approx(0, abs=0.1)
    moved = (book.months["mtm_eur"] - book.months_before["mtm_eur"]).sum()
    assert moved == pytest.approx(change.market_eur + change.trades_eur)


def test_the_report_and_the_terminal_say_what_is_not_known(book):
    assert book.risk is None
    assert {notice.subject for notice in book.notices if texts([notice])} == {"prices"}
    rest = book.rest_of_month
    assert (rest.price, rest.quoted_on, rest.recent_spot) == (74, date(2025, 9, 30), 80)
    page = render(position_page(book))
    assert "&lt;b&gt;Sale" in page
    assert "1 new contract (-360 MWh; value +1,800 EUR)" in position_lines(book)[-1]


@pytest.mark.parametrize("mw", [0, 4])
def test_the_worst_case_is_dear_power_when_short_and_cheap_power_when_long(home, mw):
    builders.store_prices(home)
    builders.store_load(home, np.full(len(builders.HISTORY), 2.0))
    builders.store_quotes(home, {"2024-12-30": {"2025": 90}})
    keep(home, f"first_day,last_day,mw,price\n2025-01-01,2025-12-31,{mw},60\n")
    position = open_position(Snapshot.of(home), date(2024, 12, 31))
    risk = position.risk
    assert risk.spot_price == pytest.approx(90)
    assert risk.expected_eur == pytest.approx(90 * position.open_mwh, rel=0.01)
    assert risk.worst_eur == pytest.approx(risk.worst_spot_price * position.open_mwh, rel=0.01)
    assert (risk.worst_spot_price > 95) if mw == 0 else (risk.worst_spot_price < 85)
    assert "in the worst 5%" in render(position_page(position))


def test_solar_energy_is_that_of_the_hedges_profile(home):
    builders.store_quotes(home, {"2025-05-30": {"2025-06": 40}})
    keep(home, "first_day,last_day,mw,price,profile\n2025-06-01,2025-06-30,2,30,solar\n")
    june = open_position(Snapshot.of(home), date(2025, 5, 31)).months.iloc[1]
    assert [june["hedged_mwh"], june["mtm_eur"]] == pytest.approx([2 * 720 * 0.29, 2 * 720 * 0.29 * 10])


def test_what_is_missing_is_never_a_zero(home):
    with pytest.raises(NotEnoughData, match=r"contracts\.csv"):
        open_position(Snapshot.of(home), DAY)
    keep(home, "first_day,last_day,mw,price\n2025-11-01,2040-12-31,1,0.061\n")
    position = open_position(Snapshot.of(home), DAY)
    assert position.months.iloc[1, 1:6].isna().tolist() == [True, False, True, True, True]
    assert "nan" not in " ".join(position_lines(position)).lower()
    assert "No forward quote is known" in " ".join(texts(position.notices))

    builders.store_quotes(home, {"2025-10-17": {"2025-11": 70}})
    position = open_position(Snapshot.of(home), DAY)
    assert position.value_eur == pytest.approx(720 * (70 - 0.061))
    assert "No forward quote covers 2025-12, 2026-01" in " ".join(texts(position.notices))
    assert "not known" in render(position_page(position))


def test_slips_of_units_are_pointed_out(home):
    store_curves(home, shop=flat(1000, date(2025, 9, 1), date(2025, 10, 18)))
    builders.store_quotes(home, {"2025-10-17": {"2025-11": 70}})
    keep(home, "first_day,last_day,mw,price\n2025-11-01,2025-11-30,720,0.061\n")
    said = " ".join(texts(open_position(Snapshot.of(home), DAY).notices))
    assert "over 1.5 times the demand of 2025-11" in said
    assert "line 2 has a price of 0.061" in said
