from datetime import date

import pytest

from tests.consumption.bidding.builders import DAIRY, MILL, plain_bid, said, three_customers, write
from tests.consumption.builders import DAY, bid
from vispera.consumption.bidding.adjustments.reading import load_adjustments
from vispera.core.errors import BadFile
from vispera.core.notices import Severity

HEADER = "supply_point,first_day,last_day,hours,factor,kw,reason\n"


def read(home, text):
    home.root.mkdir(exist_ok=True)
    write(home, "adjustments.csv", text)
    return load_adjustments(home)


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


def test_a_lasting_cut_that_the_readings_may_show_already_is_a_warning(home):
    three_customers(home)
    read(home, HEADER + f"{MILL},2025-02-03,{DAY},,0.5,,")
    assert "(line 2), so the forecast may hold some of the change of -12.00 MWh" in said(plain_bid(home))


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
        ("2025-02-19,,,0,", "should give a day"),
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
