from datetime import date, datetime

import pytest

from vispera.market.periods import Period, calendar_period, first_month, last_month


@pytest.mark.parametrize(
    ("spellings", "first", "last"),
    [
        ([2026, "2026", " 2026 ", "2026-H1/2026-H2"], "2026-01-01", "2026-12-31"),
        (["2026-H2", "2026S2", "2026 h2", "2026/H2", "H2-2026", "s2/2026"], "2026-07-01", "2026-12-31"),
        (["2026-Q1", "2026Q1", "2026 q1", "2026-T1", "2026t1", "Q1 2026"], "2026-01-01", "2026-03-31"),
        (["2024-02", "2024-2", "2024.08", "2024,083"], "2024-02-01", "2024-02-29"),
        ([2026.5, "2026,5"], "2026-07-01", "2026-07-31"),
        (["2026.0"], "2026-01-01", "2026-01-31"),
        ([date(2026, 3, 2), "2026-03-02"], "2026-03-02", "2026-03-02"),
        (["2026-03-02/2026-Q2", "2026-03-02 / 2026-06"], "2026-03-02", "2026-06-30"),
        (["2026/2027"], "2026-01-01", "2027-12-31"),
    ],
)
def test_every_spelling_names_its_days(spellings, first, last):
    expected = Period(date.fromisoformat(first), date.fromisoformat(last))
    assert {Period.parse(written) for written in spellings} == {expected}


@pytest.mark.parametrize(
    "written",
    ["", "soon", "2026-13", "2026-0", "2026-Q5", "2026-Q0", "2026-H3", "2026-02-30", "2026.3", "1949", "2101",
     "0000", "2026/07", "2026/", "2026/2027/2028"],
)  # fmt: skip
def test_what_is_no_period_is_refused_with_examples(written):
    assert calendar_period(written) is None
    with pytest.raises(ValueError, match=r"is not a period.*2026-Q1"):
        Period.parse(written)


def test_a_range_must_be_in_order():
    with pytest.raises(ValueError, match="ends before it starts"):
        Period.parse("2026-03/2026-01")


@pytest.mark.parametrize("name", ["2026", "2026-Q3", "2026-02", "2026-03-02", "2026-01-01/2026-06-30"])
def test_a_period_prints_as_it_can_be_written(name):
    assert str(Period.parse(name)) == name


@pytest.mark.parametrize(
    ("written", "first", "last"),
    [
        (2026, 1, 12),
        ("2026-H1", 1, 6),
        ("2026-Q2", 4, 6),
        ("2026.5", 7, 7),
        ("2026-06-31", 6, 6),
        (datetime(2026, 6, 15, 12), 6, 6),
        ("2026-03-15/2026-05-02", 3, 5),
    ],
)
def test_a_job_that_counts_in_months_gets_the_first_and_the_last(written, first, last):
    assert (first_month(written), last_month(written)) == (date(2026, first, 1), date(2026, last, 1))


def test_months_run_over_the_new_year():
    assert Period.of_months(2023, 11, months=4) == Period.parse("2023-11-01/2024-02-29")
    assert Period.parse("2023-11-20/2024-02-03").whole_months() == Period.parse("2023-11/2024-02")


def test_the_ends_of_a_split_are_cut_short():
    parts = Period.parse("2026-01-20/2026-03-05").split("month")
    assert [str(part) for part in parts] == ["2026-01-20/2026-01-31", "2026-02", "2026-03-01/2026-03-05"]
