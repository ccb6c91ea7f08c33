"""The close against sums done by hand. June 2025 has 720 hours, so 1,000 kW use 720 MWh."""

from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.book.builders import real_table, round_costs, store_flat, store_real_costs, subjects
from tests.consumption.builders import bid
from tests.retailer.builders import flat, register, store, without
from vispera import api
from vispera.bidding.issuing import issue_bid
from vispera.bidding.scoring import score_record
from vispera.book.close.accounts import COST_COLUMNS
from vispera.book.close.engine import OUTPUT_COLUMNS, close_month, month_to_close, record_close
from vispera.book.valuation import Valuation
from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.notices import Severity
from vispera.market.calendar import DAY, gate_closure, periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.reports.close import tables
from vispera.reports.close.page import close_lines, close_page
from vispera.reports.close.workbook import write_close
from vispera.reports.page import render
from vispera.retailer.snapshot import Snapshot
from vispera.store.meters import MeterStore

HEADINGS = "supply_point,tariff,name,pricing,price,fee,fixed_until,fixed_kwh,first_day,last_day,annual_kwh\n"
TAX_AT_NO_MARGIN = 129 / 0.985 - 129
FIXED_MARGIN = 200 - 159 - 0.015 * 170  # at 0.2 EUR/kWh


def closed(home, month="2025-06"):
    return close_month(Snapshot.of(home), Period.parse(month))


def customers(home, first="2025-05-01", last="2025-06-30", **terms):
    """Each uses 1,000 kW on 3.0TD. Its terms are its cells from `name` on."""
    round_costs(home)
    store(home, **dict.fromkeys(terms, flat(1000, first, last)))
    register(home, HEADINGS + "\n".join(f"{point},3.0TD,{cells}" for point, cells in terms.items()))


def test_each_kind_of_customer_has_its_margin_and_the_rows_add_up(home):
    customers(
        home,
        fixed=",fixed,0.2",
        losing=",fixed,0.15",
        indexed=",indexed,,8",
        mixed=",mixed,0.2,8,,180000",
        lapsing=",fixed,0.2,8,2025-06-10",
        leaver=",fixed,0.2,,,,,2025-06-15",
        unpriced="",
    )
    close = closed(home)
    table = close.output().set_index("supply_point")
    margins = {
        "losing": 720 * (150 - 159 - 0.015 * 120),
        "indexed": 720 * 8,
        "mixed": 180 * FIXED_MARGIN + 540 * 8,
        "lapsing": 240 * FIXED_MARGIN + 480 * 8,
        "leaver": 360 * FIXED_MARGIN,
        "fixed": 720 * FIXED_MARGIN,
        "unpriced": np.nan,
    }
    assert table.index.tolist() == [*margins, "portfolio"]
    assert table["margin_eur"][:-1].tolist() == pytest.approx(list(margins.values()), nan_ok=True)
    each_mwh = table.loc["unpriced", COST_COLUMNS] / 720
    assert each_mwh.tolist() == pytest.approx([84, 10, 1, 2, 3, 25, 4, TAX_AT_NO_MARGIN, 30])
    assert table.iloc[-1].tolist() == pytest.approx(table[:-1].sum().tolist())
    assert table["cost_eur"].tolist() == pytest.approx(table[COST_COLUMNS].sum(axis=1).tolist())
    assert subjects(close, Severity.WARNING) == {"terms"}


def test_a_missing_price_empties_what_needs_it_and_nothing_else(home):
    customers(home, last="2026-01-31", stayer=",fixed,0.2", leaver=",indexed,,8,,,,2026-01-10")
    store_flat(home, "2026-01-01/2026-01-30", price_es=84)
    close = closed(home, "2026-01")
    table = close.output().set_index("supply_point")
    assert table.loc["leaver", "margin_eur"] == pytest.approx(240 * 8)
    for row in ("stayer", "portfolio"):
        assert table.loc[row, ["market_eur", "losses_eur", "cost_eur", "margin_eur"]].isna().all()
        assert table.loc[row, ["mwh", "tolls_eur", "revenue_eur"]].notna().all()
    assert subjects(close, Severity.DEGRADED) == {"prices"}
    assert {"ancillary", "losses"} <= subjects(close, Severity.WARNING)
    assert "not known" in render(close_page(close, write_close(home, close, "en")))


def test_a_customer_of_whom_nothing_is_known_is_empty_and_not_zero(home):
    round_costs(home)
    register(home, HEADINGS + "known,3.0TD,,fixed,0.2,,,,,,8760000\nunknown,3.0TD,,fixed,0.2")
    close = closed(home)
    table = close.output().set_index("supply_point")
    assert table.loc["unknown"].isna().all()
    assert (table.loc["portfolio", "mwh"], close.shares.profiled) == pytest.approx((720, 1))
    assert subjects(close, Severity.DEGRADED) == {"readings"}


def test_a_customer_without_readings_in_the_month_or_with_false_ones_is_estimated_and_told(home):
    customers(home, last="2025-05-31", late=",fixed,0.2", faulty=",fixed,0.2")
    store(
        home, faulty=pd.concat([flat(1000, "2025-06-01", "2025-06-27"), flat(0, "2025-06-28", "2025-06-30")])
    )
    close = closed(home)
    assert close.customers["mwh"].tolist() == pytest.approx([720, 720])
    assert close.total[["metered_mwh", "not_believed_mwh"]].tolist() == pytest.approx([648, 72], abs=1)
    assert [notice.subject for notice in close.notices].count("readings") == 3


def test_quarter_hours_are_priced_as_read_and_an_hourly_curve_at_the_hours_mean(home):
    customers(home, "2025-10-01", "2025-10-31", hourly=",indexed,,8")
    quarters = periods(date(2025, 10, 1), date(2025, 10, 31), 15)
    store_flat(home, "2025-10", 15, price_es=np.resize([-20, 40, 40, 100], len(quarters)))
    early = intervals(quarters, 15, np.resize([700, 100, 100, 100], len(quarters)))
    MeterStore(home).write([Reading("consumption", early.assign(supply_point="early"))])
    table = closed(home, "2025-10").customers
    assert table["market_eur"].to_dict() == pytest.approx({"hourly": 745 * 40, "early": 745 * 4})


def with_bids(home):
    """Both are bid at 1,000 kW for 2 and 3 June. On the 3rd the mill uses 1,400 and the shop 900."""
    customers(home, mill="Molino <b>,fixed,0.2", shop="=Tienda,indexed,,8")
    contracts = "swap,2025-06-01,2025-06-30,1,70,financial\nplant,2025-06-01,2025-07-31,0.5,90,physical"
    (home.root / "contracts.csv").write_text(f"name,first_day,last_day,mw,price,settlement\n{contracts}")
    for day in (date(2025, 6, 2), date(2025, 6, 3)):
        issue_bid(bid(home, day=day, losses={date(2020, 1, 1): {"3.0TD": [25] * 6}}), gate_closure(day))
    store(home, mill=flat(1400, day, day), shop=flat(900, day, day))
    store_flat(home, "2025-06", imbalance_price_up=104, imbalance_price_down=104)


def test_purchases_reconcile_and_scored_days_take_their_real_imbalances(home):
    with_bids(home)
    close, short_mwh = closed(home), 24 * 0.3 * 1.25
    lines = tables.purchases(close)[["mwh", "eur"]].T.to_dict("list")
    unbid_mwh = 28 * 24 * 2
    assert lines["auction"] == pytest.approx([96, 96 * 84])
    assert np.add(lines["short"], lines["long"]) == pytest.approx([short_mwh, short_mwh * 104])
    assert lines["unbid"] == pytest.approx([unbid_mwh, unbid_mwh * 84])
    assert (lines["physical"], lines["financial"]) == ([360, 360 * 90], [0, -720 * 14])
    total, real_eur = close.total, short_mwh * 20
    assert total["contracts_eur"] == pytest.approx(720 * 14 - 360 * 6)
    assert lines["used"] == pytest.approx(
        [total["busbar_mwh"], total["market_eur"] * 1.25 + real_eur - total["contracts_eur"]]
    )
    assert total["imbalance_eur"] == pytest.approx(real_eur + 28 * 48 * 3)
    assert score_record(Snapshot.of(home), close.month).metrics["bid_imbalance_eur"] == pytest.approx(
        real_eur
    )
    caused = close.customers["caused_imbalance_eur"]
    assert caused.to_dict() == pytest.approx({"mill": 4 / 3 * real_eur, "shop": -real_eur / 3}, rel=1e-4)


def test_closing_again_says_what_changed_and_records_only_changes(home):
    round_costs(home)
    store(home, mill=flat(1000, "2025-05-01", "2025-06-30"), shop=flat(1000, "2025-05-01", "2025-06-20"))
    first = closed(home)
    assert (first.earlier, first.shares.metered) == (None, pytest.approx(5 / 6))
    assert "readings" in subjects(first, Severity.WARNING)
    record_close(home, first)
    record_close(home, same := closed(home))
    assert not same.has_changed

    store(home, shop=flat(1500, "2025-06-21", "2025-06-30"))
    store_flat(home, "2025-06", ancillary_price=12)
    record_close(home, later := closed(home))
    assert later.earlier.changed_inputs == ["readings", "ancillary services"]
    assert (later.earlier.total["mwh"], later.total["mwh"]) == (1440, 1560)
    assert "from 1,440.000 MWh to 1,560.000 MWh" in close_lines(later)[-1]
    assert "shop" in render(close_page(later)) and "shop" not in render(
        close_page(later, names_customers=False)
    )
    assert len(list(home.data.glob("closes/*/????.parquet"))) == 2


@pytest.mark.parametrize("month", ["2025-03", "2025-10"])
def test_its_energy_is_the_positions(home, month):
    """With a gap, a roof, a leaver, a customer without a curve, a K that is not 1, and the clock changes."""
    days, random = Period.parse(month), np.random.default_rng(0)
    store_flat(home, "2025", price_es=84, loss_factor=1.2)
    curve = flat(100, "2024-12-01", days.last)
    mill, shop = (curve * random.uniform(0.5, 1.5, len(curve)).round(2) for _ in range(2))
    store(home, mill=without(mill, f"{month}-10", f"{month}-12"), shop=shop, leaver=curve)
    store(home, "surplus", shop=curve / 4)
    register(
        home, HEADINGS + f"mill,6.1TD\nshop,2.0TD\nleaver,3.0TD,,,,,,,,{month}-15\nnew,3.0TD,,,,,,,,,90000"
    )
    this_year = closed(home, month).months.loc[date(2025, 1, 1) :, "busbar_mwh"]
    gone_by = Period(date(2025, 1, 1), days.last)
    then, year = Snapshot.of(home).at_noon(days.last + 2 * DAY), Period.parse("2025")
    valuation = Valuation.take(then, Horizon(year), year, year.first)
    by_month = [valuation.demand_mwh[valuation.horizon.hours(each)].sum() for each in gone_by.split("month")]
    assert this_year.tolist() == pytest.approx(by_month, rel=1e-6)


def test_thirteen_months_stand_side_by_side_each_as_its_own_close(home):
    customers(home, "2024-01-01", mill=",fixed,0.2")
    months = closed(home).months
    assert (len(months), months.index[0]) == (13, date(2024, 6, 1))
    assert months.loc[date(2025, 5, 1)].tolist() == pytest.approx(closed(home, "2025-05").total.tolist())
    assert months["cost_eur"].count() == 3


@pytest.mark.parametrize(
    ("language", "sheets", "margin"),
    [("en", ["Customers", "Days"], "Margin (EUR)"), ("es", ["Clientes", "Días"], "Margen (EUR)")],
)
def test_the_workbook_has_numbers_dates_formats_and_totals(home, language, sheets, margin):
    with_bids(home)
    close = closed(home)
    workbook = openpyxl.load_workbook(write_close(home, close, language))
    by_heading = {column[0].value: column[1:] for column in workbook[sheets[0]].columns}
    shop, mill, total = by_heading[margin]
    assert (total.value, total.font.b) == (pytest.approx(shop.value + mill.value), True)
    assert total.number_format == "#,##0.00"
    name = workbook[sheets[0]]["B2"]
    assert (name.value, name.data_type) == ("=Tienda", "s")
    assert workbook[sheets[1]]["A2"].value.date() == date(2025, 6, 1)
    assert "Molino &lt;b&gt;" in render(close_page(close))


def test_only_a_month_that_has_ended_and_has_customers_closes(home):
    assert month_to_close(None, date(2026, 1, 15)) == month_to_close("2025-12-03") == Period.parse("2025-12")
    for written in ("2025", "2025-13", "marzo", "2099-01"):
        with pytest.raises(VisperaError, match=written):
            month_to_close(written)
    with pytest.raises(NotEnoughData):
        api.close("2025-06", home=home.root)


def test_two_worked_months_to_the_cent(home, real_data):
    store_real_costs(home, real_data)
    lleida = real_table(real_data, "customers/lleida_postcodes").query("supply_point == 'lleida-25001'")
    profile = real_table(real_data, "customers/ree_final_profiles")["p_3_0td"]
    march = profile.reindex(periods(date(2025, 3, 1), date(2025, 3, 31), 60))
    store(home, homes=lleida["kwh"]["2023":], shop=10_000 * march / march.sum())
    register(home, HEADINGS + "homes,2.0TD,,indexed,,10,,,,2023-06-30\nshop,3.0TD,,indexed,,10,,,2025-03-01")
    worked = {
        ("homes", "2023-05"): [2847.106, 210169.03, 28576.45, 973.24, 560.11, 2847.11, 41710.84, 1417.86,
                               4792.78, 82735.01, 373782.41, 402253.47, 28471.06],
        ("shop", "2025-03"): [10, 549.16, 143.51, 2.55, 2.09, 10, 142.58, 13.71, 14.67, 173.22, 1051.51,
                              1151.51, 100],
    }  # fmt: skip
    for (point, month), figures in worked.items():
        row = api.close(month, home=home.root).set_index("supply_point").loc[point]
        assert row[OUTPUT_COLUMNS].tolist() == pytest.approx(figures, abs=0.006)
