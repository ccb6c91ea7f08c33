import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vispera.core.errors import BadFile
from vispera.tables.cells import Column, numbers
from vispera.tables.times import steps
from vispera.tables.times.parsing import dates, instants


def column(*cells):
    return Column.of("f.csv", "x", list(cells), np.arange(len(cells)) + 2)


def utc(*stamps):
    return pd.DatetimeIndex(stamps, tz="UTC").as_unit("s")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[
            (text, 1234.5)
            for text in ("1234.5", "1234,5", "1.234,5", "1,234.5", "1\u00a0234,5", "1'234.5", "1.2345E3")
        ],
        *[(text, -3.5) for text in ("-3,5", "−3.5", "(3.5)", "3,5-", "-3,5 €/MWh", "-€3.5", "-３.５")],
        ("1.234.567", 1234567),
        ("0,123", 0.123),
    ],
)
def test_numbers_are_read_however_they_are_written(text, value):
    assert numbers(column(text), unit="EUR/MWh").tolist() == [value]


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(st.lists(st.integers(-(10**10), 10**10), min_size=1), st.sampled_from([",.", ".,", " ,", "_,", "_."]))
def test_any_amounts_survive_any_locale(cents, marks):
    texts = [f"{n / 100:,.2f}".translate(str.maketrans(",.", marks)).replace("_", "") for n in cents]
    assert numbers(column(*texts)).tolist() == [n / 100 for n in cents]


def test_missing_values_are_gaps():
    assert np.isnan(numbers(column("", "n/a", "NaN", "Sin dato", "-"))).all()


def test_other_cells_settle_a_doubtful_mark():
    assert numbers(column("1.234", "5,5")).tolist() == [1234, 5.5]
    assert numbers(column("1.234", "5.5")).tolist() == [1.234, 5.5]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("7", "1.234"), "decimals or thousands"),
        (("1.5", "2,5", "3.5"), "does not fit"),
        *[(("1", text), "not a number") for text in ("inf", "#DIV/0!", "$5", "1 2", "٣", "5 kWh")],
        (("1", "1e999"), "too large"),
    ],
)
def test_doubtful_numbers_are_refused_with_their_line(cells, cause):
    with pytest.raises(BadFile, match=f"f.csv, line 3: .*{cause}"):
        numbers(column(*cells), unit="EUR/MWh")


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31",
        "20240131",
        "2024/1/31",
        "31/01/2024",
        "31.1.24",
        "1/31/2024",
        "31 ene 2024",
        "Jan 31, 2024",
        "martes, 31 de enero de 2024",
        "45322",
        "2024-01-31 00:00:00",
        "2024-01-30T23:00Z",
        "2024-01-31T00:00Z",
    ],
)
def test_dates_are_read_however_they_are_written(text):
    assert str(dates(column(text))[0]) == "2024-01-31"


def test_the_day_comes_first_unless_the_rows_say_otherwise():
    assert str(dates(column("01/02/2024"))[0]) == "2024-02-01"
    assert str(dates(column("01/02/2024", "01/13/2024"))[0]) == "2024-01-02"
    assert str(dates(column("01/01/2024", "01/04/2024", "01/07/2024"))[1]) == "2024-04-01"


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("3/3/2024", "3/4/2024", "3/5/2024"), "day/month or month/day"),
        (("1/1/2024", "4/1/2024", "7/1/2024"), "day/month or month/day"),
        (("31/01/2024", "01/31/2024"), "not a date"),
        *[(("2024-01-01", text), "not a date") for text in ("2024-02-30", "", "soon", "0001-01-01")],
        (("2024-01-01", "2024-01-02 10:00"), "time of day"),
    ],
)
def test_doubtful_dates_are_refused_with_their_line(cells, cause):
    with pytest.raises(BadFile, match=f"line 3: .*{cause}"):
        dates(column(*cells))


@pytest.mark.parametrize(
    "text",
    [
        "2024-07-31T11:00:00Z",
        "2024-07-31 13:00",
        "31/07/2024 1:00 PM",
        "2024-07-31T16:30+05:30",
        "20240731T110000Z",
        "2024-07-31 07:00:00-0400",
        "2024-07-31 13:00 CEST",
        "2024-07-31T12:59:59.9999",
        "45504,5416666667",
    ],
)
def test_times_are_read_however_they_are_written(text):
    assert instants(column(text)).equals(utc("2024-07-31 11:00"))


AUTUMN = [f"2024-10-27 0{hour}:00" for hour in (1, 2, 2, 3)]
AUTUMN_UTC = utc("2024-10-26 23:00", "2024-10-27 00:00", "2024-10-27 01:00", "2024-10-27 02:00")


def test_the_repeated_hour_follows_the_order_of_each_groups_rows():
    assert instants(column(*AUTUMN)).equals(AUTUMN_UTC)
    assert instants(column(*AUTUMN[::-1])).equals(AUTUMN_UTC[::-1])
    assert instants(column(*np.repeat(AUTUMN, 2)), list("abababab")).equals(AUTUMN_UTC.repeat(2))


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (AUTUMN[:2], "happens twice"),
        ([AUTUMN[n] for n in (0, 1, 3, 2)], "happens twice"),
        (["2024-03-31 01:00", "2024-03-31 02:00"], "clocks skip"),
    ],
)
def test_local_times_that_name_no_single_instant_are_refused(cells, cause):
    with pytest.raises(BadFile, match=f"line 3: .*{cause}"):
        instants(column(*cells))


@pytest.mark.parametrize("seed", range(5))
def test_steps_are_inferred_through_gaps_disorder_and_changes(seed):
    random = np.random.default_rng(seed)
    minutes = np.concatenate([np.full(2880 // step, step) for step in random.permutation(steps.STEPS)])
    starts = pd.Timestamp("2023-12-31 23:00Z") + pd.to_timedelta(np.cumsum(minutes) - minutes, unit="min")
    kept = random.permutation(len(starts))[: len(starts) * 9 // 10]
    assert steps.infer_minutes(starts[kept], column(*"x" * len(kept))).tolist() == minutes[kept].tolist()


def test_a_time_that_fits_no_step_is_refused():
    with pytest.raises(BadFile, match="line 3"):
        steps.infer_minutes(utc("2024-01-01 10:00", "2024-01-01 10:07"), column("a", "b"))
