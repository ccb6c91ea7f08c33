from datetime import date

import pytest

from tests.bidding.builders import DAIRY, MILL, morning, plain_bid, said, three_customers, write
from tests.consumption.builders import DAY, LAST_READ, bid, flat, store_curves
from vispera.core.errors import BadFile
from vispera.core.notices import Severity
from vispera.market.calendar import MADRID
from vispera.retailer.snapshot import Snapshot

HEADER = "supply_point,first_day,last_day,hours,factor,kw,reason\n"


def read(home, text):
    home.root.mkdir(exist_ok=True)
    write(home, "adjustments.csv", text)
    return Snapshot.of(home).adjustments


def test_each_row_changes_its_own_point_days_and_hours(home):
    three_customers(home)
    rows = [
        f"portfolio,{DAY},{DAY},20-24,50%,,strike",
        f"{MILL.lower()}0F,2025-02-17,{DAY},8-14,0,,overhaul",
        f"{DAIRY},{DAY},{DAY},22-2,,-5000,never below zero",
        f"{DAIRY},{DAY},{DAY},3-4,,300,a test run",
        f"{MILL},2025-02-20,2025-02-21,,0,,later",
    ]
    read(home, HEADER + "\n".join(rows))
    result = plain_bid(home)
    expected = [1.4, 1.4, 2, 2.3, *[2] * 4, *[1] * 6, *[2] * 6, 1, 1, 0.7, 0.7]
    assert list(result.table["unrounded_mw"]) == pytest.approx(expected)
    assert [round(kwh) for _, kwh in result.adjustments] == [-6000, -2400, 300, -3400]
    assert not said(result)


def test_a_stoppage_takes_its_losses_with_it_and_may_start_on_a_quarter_hour(home):
    day = date(2025, 11, 22)
    three_customers(home, date(2025, 11, 1), date(2025, 11, 20))
    read(home, HEADER + f"{MILL},{day},{day},00:30-01:15,0,,")
    assert list(bid(home, day=day).table["unrounded_mw"][:6]) == pytest.approx(
        [2.36] * 2 + [1.18] * 3 + [2.36]
    )


def test_rows_that_are_likely_slips_are_named_by_their_line(home):
    three_customers(home)
    rows = [
        f"{MILL[:-1]}X,{DAY},{DAY},,0,,",
        *[f"{DAIRY},{DAY},{DAY},,0.5,,"] * 2,
        f"portfolio,{DAY},{DAY},1-2,,500000,",
    ]
    read(home, HEADER + "\n".join(rows))
    result = plain_bid(home)
    doubts = said(result, Severity.DEGRADED)
    assert "line 2: no curve or contract" in doubts and "from 48.00 to 537.20 MWh" in doubts
    assert "line 4: an earlier row covers" in said(result)
    assert MILL[:12] not in doubts


def mill_reads(home, kw, first, last, hours=range(24)):
    curve = flat(kw, first, last)
    store_curves(home, **{MILL: curve[curve.index.tz_convert(MADRID).hour.isin(hours)]})


@pytest.mark.parametrize(("kw", "change"), [(500, "0.5,"), (1250, ",250")])
def test_a_change_that_the_readings_show_already_counts_once(home, kw, change):
    three_customers(home)
    mill_reads(home, kw, date(2025, 2, 3), LAST_READ, hours=range(8, 14))
    read(home, HEADER + f"{MILL},2025-02-03,{DAY},8-14,{change},")
    result = plain_bid(home)
    assert list(result.table["unrounded_mw"]) == pytest.approx([2] * 8 + [1 + kw / 1000] * 6 + [2] * 10)
    assert not said(result)


@pytest.mark.parametrize("standby_kw", [0, 50])
def test_a_customer_back_from_a_shutdown_is_bid_in_full_and_is_no_jump(home, standby_kw):
    three_customers(home, first=date(2024, 12, 1))
    mill_reads(home, standby_kw, date(2025, 1, 25), LAST_READ)
    read(home, HEADER + f"{MILL},2025-01-25,2025-02-18,,0,,")
    last_day_shut, back = morning(home, date(2025, 2, 18)), morning(home)
    assert (last_day_shut.mwh, back.mwh) == pytest.approx((24, 48))
    assert back.forecast.kwh() < 26_000
    assert not last_day_shut.jumps and not back.jumps


def test_a_small_adjustment_leaves_the_forecast_alone(home):
    three_customers(home)
    week_before = date(2025, 2, 12)
    mill_reads(home, 1100, week_before, week_before)
    read(home, HEADER + f"{MILL},{week_before},{week_before},,,20,")
    assert plain_bid(home).mwh == pytest.approx(2.1 * 24)


@pytest.mark.parametrize(
    ("point", "first_day", "warning"),
    [
        (MILL, "2024-12-16", "If it is permanent, delete the row"),
        (MILL, "2024-01-01", "counts twice"),
        ("portfolio", "2025-02-03", "counts twice"),
    ],
)
def test_a_row_with_no_recent_days_to_start_from_is_a_warning(home, point, first_day, warning):
    three_customers(home, first=date(2024, 12, 1))
    read(home, HEADER + f"{point},{first_day},{DAY},,0.5,,")
    assert warning in said(plain_bid(home))


def test_a_spanish_sheet_gives_the_same_rows(home):
    clean = read(
        home, HEADER + f"{MILL},2025-02-03,2025-02-19,8-14,0.5,,obras\nportfolio,2025-03-01,2025-03-01,,,-20,"
    )
    spanish = read(
        home,
        "Paradas previstas\nCUPS;Desde;Hasta;Hora inicio;Hora fin;Factor;kW;Motivo;Gestor\n"
        f"{MILL};03/02/2025;19/02/2025;8:00;14:00;0,5;;obras;A\n;;;;;;;;\nCartera;01/03/2025;01/03/2025;;;;-20;;B",
    )
    assert spanish.rows == clean.rows
    assert "Gestor" in spanish.notices[0].text


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("2025-02-19,2025-02-18,,0,", "before the first day"),
        ("2025-02,,,0,", "should give a day"),
        ("2025-02-19,indefinido,,0,", "should give a day"),
        ("2025-02-19,2025-02-19,,50,", "not a factor"),
        ("2025-02-19,2025-02-19,,-20%,", "not a factor"),
        ("2025-02-19,2025-02-19,,,", "should give a factor"),
        ("2025-02-19,2025-02-19,,0.5,100", "one of the two"),
        ("2025-02-19,2025-02-19,,,0", "give the factor 0"),
        ("2025-02-19,2025-02-19,8-25,0,", "not a time of day"),
        ("2025-02-19,2025-02-19,8:10-9,0,", "whole quarter-hours"),
    ],
)
def test_a_bad_row_is_refused_by_its_line(home, cells, cause):
    with pytest.raises(BadFile, match=f"adjustments.csv, line 2: .*{cause}"):
        read(home, f"{HEADER}{MILL},{cells},why")


def test_hours_under_an_unknown_heading_do_not_stop_a_whole_day(home):
    with pytest.raises(BadFile, match="'Tramo horario' is not understood"):
        read(home, f"cups,desde,hasta,Tramo horario,factor\n{MILL},{DAY},{DAY},8-14,0")
