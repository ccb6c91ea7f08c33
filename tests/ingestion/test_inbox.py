import os

import pytest

from vispera.core.notices import texts
from vispera.ingestion import inbox
from vispera.ingestion.inbox import MAX_NOTICES, load_inbox
from vispera.reports.data.inbox import inbox_sections
from vispera.store.meters import MeterStore

CUPS = "ES0021000000000001RK"


def drop(home, name, kwh=1, point="shop"):
    path = home.root / "inbox" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        f"supply_point,timestamp,kwh\n{point},2025-02-03T10:00+01:00,{kwh}\n{point},2025-02-03T11:00+01:00,1\n"
    )
    return path


def load(home):
    return load_inbox(home, still_seconds=0)


def first_kwh(home):
    return MeterStore(home).hourly().iloc[0].to_dict()


def test_a_bad_file_is_reported_once_stops_nothing_and_loads_when_corrected(home):
    assert not load(home).notices
    drop(home, f"{CUPS}.csv", kwh="seven", point="mill")
    drop(home, "week 2/shop.csv")
    first = load(home)
    [warning] = texts(first.notices)
    assert "line 2" in warning and CUPS not in warning
    assert CUPS in str(inbox_sections(first)) and first_kwh(home) == {"shop": 1}
    again = load(home)
    assert (again.notices, again.loaded.files) == ([], 0)
    drop(home, f"{CUPS}.csv", kwh=7, point="mill")
    assert load(home).loaded.files == 1 and first_kwh(home) == {"mill": 7, "shop": 1}


def test_a_file_that_is_touched_or_moved_does_not_undo_a_later_correction(home):
    old = drop(home, "a.csv", kwh=5)
    load(home)
    drop(home, "b.csv", kwh=6)
    load(home)
    old.touch()
    assert load(home).loaded.files == 0
    (old.parent / "done").mkdir()
    old.rename(old.parent / "done" / "a.csv")
    assert load(home).loaded.files == 0 and first_kwh(home) == {"shop": 6}


def test_a_file_that_is_still_growing_waits_for_the_next_run(home, monkeypatch):
    drop(home, "a.csv")
    drop(home, "b.csv.part", point="mill")
    with monkeypatch.context() as patch:
        patch.setattr(inbox.time, "sleep", lambda _: drop(home, "a.csv", kwh=12))
        assert (load(home).unfinished, len(MeterStore(home).summary())) == (1, 0)
    load(home)
    assert first_kwh(home) == {"shop": 12}


def test_a_broken_link_and_a_flood_of_bad_files_are_told_briefly_and_once(home):
    for number in range(MAX_NOTICES + 4):
        path = drop(home, f"{number}.csv", kwh=f"x{number}")
    (path.parent / "link.csv").symlink_to(home.root / "nowhere")
    (path.parent / "loop").symlink_to(path.parent)
    assert "5 more refused files" in texts(load(home).notices)[-1]
    assert not load(home).notices


@pytest.mark.parametrize("damage", [b"", b"[1]", b'{"a.csv": 3}'])
def test_a_damaged_list_of_files_seen_stops_nothing(home, damage):
    drop(home, "a.csv")
    load(home)
    (home.data / "inbox.json").write_bytes(damage)
    drop(home, "b.csv")
    assert load(home).loaded.files == 1 and not load(home).loaded.files


def test_a_file_that_is_edited_and_put_back_loads_again(home):
    for kwh in 5, 6, 5:
        drop(home, "a.csv", kwh)
        load(home)
    assert first_kwh(home) == {"shop": 5}


def test_what_there_is_no_time_for_waits_and_is_told(home, monkeypatch):
    for number in range(9):
        drop(home, f"{number}.csv", kwh=number)
    monkeypatch.setattr(inbox, "_SECONDS_A_FILE", 10)
    monkeypatch.setattr(inbox.time, "monotonic", lambda: 10 * len(list(home.data.glob("raw/objects/*/*"))))
    result = load_inbox(home, 0, seconds=45)
    assert (result.loaded.files, result.waiting, len(texts(result.notices))) == (4, 5, 1)
    assert (load(home).loaded.files, first_kwh(home)) == (5, {"shop": 8})


def test_a_last_row_with_no_line_end_is_told(home):
    path = drop(home, "a.csv")
    path.write_text(path.read_text().rstrip())
    assert [notice.subject for notice in load(home).notices] == ["inbox"]


def test_a_name_in_latin_1_loads_with_one_warning_that_can_be_saved(home):
    drop(home, os.fsdecode("año.csv".encode("latin-1")))
    result = load(home)
    [warning] = texts(result.notices)
    assert "año.csv".encode() in warning.encode() and first_kwh(home) == {"shop": 1}
    assert not load(home).notices
