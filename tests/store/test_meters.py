from datetime import date

import numpy as np
import pandas as pd
import pytest

from vispera.core.errors import BadFile
from vispera.market.calendar import periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.store import meters
from vispera.store.base import WriteCounts
from vispera.store.meters import BLOCK_POINTS, METER_SERIES, MeterStore, month_file

JANUARY, FEBRUARY = date(2025, 1, 31), date(2025, 2, 1)


def curve(point, kwh, first=JANUARY, last=FEBRUARY, minutes=60, version=0, rows=None):
    starts = periods(first, last, minutes)[:rows]
    return Reading(
        "consumption", intervals(starts, minutes, [kwh] * len(starts)).assign(supply_point=point), version
    )


def files(home):
    return {path: path.stat().st_mtime_ns for path in MeterStore(home).path.iterdir()}


def test_an_empty_store_reads_as_empty_and_creates_nothing(home):
    store = MeterStore(home)
    assert store.summary().empty and store.read().empty and store.hourly().empty
    assert not home.root.exists()


def test_curves_are_read_back_by_madrid_day_and_no_code_is_a_path(home):
    store = MeterStore(home)
    assert store.write([curve("../a", 1), curve("b", 0.5, minutes=15)]) == WriteCounts(added=48 + 192)
    assert store.summary().set_index("supply_point")["intervals"].to_dict() == {"../a": 48, "b": 192}
    assert len(store.read(FEBRUARY)) == len(store.read(last=JANUARY)) == 24 + 96
    assert store.hourly(FEBRUARY, FEBRUARY).sum(axis=1).to_dict() == dict.fromkeys(periods(FEBRUARY), 3)
    assert {path.name[:5] for path in home.root.rglob("*.parquet")} == {"2025-", "index"}


def test_repeating_a_write_changes_nothing(home):
    MeterStore(home).write([curve("a", 1), curve("b", 2)])
    before = files(home)
    assert MeterStore(home).write([curve("a", 1)]) == WriteCounts()
    assert files(home) == before


def test_a_higher_issue_wins_in_any_order(home):
    store = MeterStore(home)
    store.write([curve("a", 2, version=2)])
    assert store.write([curve("a", 1, version=1)]) == WriteCounts()
    assert store.write([curve("a", 3, version=3)]) == WriteCounts(revised=48)
    assert set(store.read()["value"]) == {3}


def test_an_hour_stored_at_two_steps_counts_once(home):
    store = MeterStore(home)
    store.write([curve("a", 9), curve("a", 1, minutes=15, rows=6), curve("b", 1, minutes=15, rows=6)])
    hourly = store.hourly().head(2)
    assert hourly["a"].tolist() == [4, 9]
    assert hourly["b"].isna().tolist() == [False, True]


def test_a_write_that_stops_between_months_leaves_the_old_curves(home, monkeypatch):
    store, write = MeterStore(home), meters.write_atomically
    store.write([curve("a", 1)])

    def stop_at_february(path, content):
        if path.name.startswith("2025-02"):
            raise KeyboardInterrupt
        write(path, content)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(meters, "write_atomically", stop_at_february)
        store.write([curve("a", 2)])
    assert set(store.read()["value"]) == {1}
    store.write([curve("a", 3)])
    assert len(files(home)) == 3


def test_a_reader_keeps_the_state_it_started_with(home):
    store = MeterStore(home)
    store.write([curve("a", 1)])
    months = store.months()
    next(months)
    store.write([curve("a", 2)])
    assert set(next(months)["value"]) == {1}


def test_a_damaged_month_is_named(home):
    MeterStore(home).write([curve("a", 1)])
    min(files(home)).write_bytes(b"rubbish")
    with pytest.raises(BadFile, match=r"2025-01.*damaged"):
        MeterStore(home).read()


def test_surplus_is_kept_apart_from_consumption(home):
    readings = [curve("a", 1), Reading("surplus", curve("a", 7, last=JANUARY).rows)]
    assert [MeterStore(home, series).write(readings).added for series in METER_SERIES] == [48, 24]
    assert [set(MeterStore(home, series).read()["value"]) for series in METER_SERIES] == [{1}, {7}]


def test_any_points_are_read_on_their_own_and_merged_across_blocks(home, monkeypatch):
    monkeypatch.setattr(month_file, "ROW_GROUP_ROWS", 1000)
    store, names = MeterStore(home), [f"ñ{number}" for number in range(BLOCK_POINTS + 100)]
    starts = periods(JANUARY)
    rows = intervals(starts[np.tile(np.arange(24), len(names))], 60, np.arange(len(names)).repeat(24))
    store.write([Reading("consumption", rows.assign(supply_point=np.repeat(names, 24)))])
    assert store.write([curve("ñ99", -1), curve("A", -2)]) == WriteCounts(added=72, revised=24)
    grid = store.grid(JANUARY, FEBRUARY, pd.Index(["ñ599", "absent", "ñ99", "ñ0", "A"]))
    np.testing.assert_equal(grid[:, [0, -1]].T, [[599, np.nan, -1, 0, -2], [np.nan, np.nan, -1, np.nan, -2]])
    assert len(store.read()) == 24 * len(names) + 72


def test_the_days_read_are_known_also_from_a_first_format_index(home):
    store, points = MeterStore(home), pd.Index(["b", "absent", "a"])
    store.write([curve("a", 1, last=JANUARY), curve("b", 1, first=FEBRUARY, rows=1)])  # in UTC, still January
    expected = [[False, True], [False, False], [True, False]]
    assert store.days_read(JANUARY, FEBRUARY, points).tolist() == expected

    index = store.path / "index.parquet"
    pd.read_parquet(index).drop(columns="days").to_parquet(index)
    (home.data / "format.json").write_text('{"format": 1}')
    assert MeterStore(home).days_read(JANUARY, FEBRUARY, points).tolist() == expected
