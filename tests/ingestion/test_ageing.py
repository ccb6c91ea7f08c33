"""A home that is killed, damaged or restored gives the right values, or says what is wrong."""

import os
import random
import shutil
import sqlite3
from contextlib import suppress
from datetime import date
from itertools import count

import pandas as pd
import pytest

from vispera.core.errors import BadFile, VisperaError
from vispera.core.home import Home
from vispera.ingestion.importing import import_paths, undo_paths
from vispera.ingestion.inbox import load_inbox
from vispera.ingestion.rebuilding import rebuild
from vispera.store import kinds
from vispera.store.meters import MeterStore
from vispera.store.quality import inspect
from vispera.store.raw import RawArchive
from vispera.store.verifying import damaged_files


class Killed(BaseException):
    pass


def save(home, name, value, *days, point="shop"):
    path = home.root / "inbox" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    header, whose = ("supply_point,timestamp,kwh", f"{point},") if point else ("timestamp,price_es", "")
    path.write_text("".join([f"{header}\n", *(f"{whose}2025-{day} 10:00,{value}\n" for day in days)]))
    return path


@pytest.fixture
def wrong(home):
    """A home in which two files have replaced right values, and added others."""
    save(home, "a.csv", 1, "01-31", "02-01")
    save(home, "b.csv", 2, "01-31", point=None)
    files = [save(home, "c.csv", 99, "02-01", "03-01"), save(home, "d.csv", 99, "01-31", "02-02", point=None)]
    load_inbox(home, 0)
    return files


def values(home):
    tables = {name: pd.concat(kinds.exported(home, name, None, None)) for name in kinds.stored_names(home)}
    return {name: table.iloc[:, -1].tolist() for name, table in tables.items()}


RIGHT, WRONG = {"price_es": [2], "consumption": [1, 1]}, {"price_es": [99, 99], "consumption": [1, 99, 99]}


def killed_homes(home, job, monkeypatch):
    """A copy of the home for each write at which the job is cut off. Those in scratch homes are left out."""
    for allowed in count():
        copy, writes = Home(shutil.copytree(home.root, home.root.with_name(f"killed-{allowed}"))), count()

        def dying(write, writes=writes, allowed=allowed):
            def write_or_die(*arguments, **options):
                if "/cache/" not in str(arguments[0]) and next(writes) >= allowed:
                    raise Killed
                return write(*arguments, **options)

            return write_or_die

        with monkeypatch.context() as patch, suppress(Killed):
            for module, name in (os, "replace"), (os, "unlink"), (sqlite3, "connect"):
                patch.setattr(module, name, dying(getattr(module, name)))
            patch.setattr(shutil, "rmtree", lambda *_, **__: None)
            job(copy)
            assert allowed > 5
            return
        yield copy


@pytest.mark.slow
def test_an_undo_killed_at_any_write_is_finished_by_a_rerun_or_by_the_morning(home, wrong, monkeypatch):
    for number, killed in enumerate(killed_homes(home, lambda copy: undo_paths(copy, wrong), monkeypatch)):
        if number % 2:
            load_inbox(killed, 0)
            assert values(killed) in (RIGHT, WRONG)
        undo_paths(killed, wrong)
        assert values(killed) == RIGHT


def test_an_inbox_killed_at_any_write_is_finished_by_the_next_morning(home, wrong, monkeypatch):
    save(home, "e.csv", 5, "03-01")
    save(home, "f.csv", 6, "02-02", point=None)
    for killed in killed_homes(home, lambda copy: load_inbox(copy, 0), monkeypatch):
        load_inbox(killed, 0)
        assert values(killed) == {"price_es": [99, 6], "consumption": [1, 99, 5]}


def test_repeating_an_undo_leaves_an_earlier_file_of_that_name_alone(home):
    for kwh in 1, 2:
        import_paths(home, [path := save(home, "a.csv", kwh, "01-31")])
    for _ in range(2):
        undo_paths(home, [path])
        assert values(home) == {"consumption": [1]}


def test_an_undo_reads_only_the_files_of_its_customer_and_days(home, wrong):
    save(home, "other.csv", 3, "02-01", point="mill")
    save(home, "later.csv", 4, "06-01")
    load_inbox(home, 0)
    assert [arrival.name for arrival in undo_paths(home, wrong[:1]).replay.read.values()] == ["a.csv"]
    assert values(home)["consumption"] == [1, 3, 1, 4]


@pytest.mark.parametrize("lost", [[], ["raw/index.sqlite"]])
def test_a_restored_backup_gives_the_same_values_after_the_next_morning(home, wrong, tmp_path, lost):
    undo_paths(home, wrong[:1])
    import_paths(home, [save(Home(tmp_path), "correction.csv", 7, "01-31", point=None)])
    restored = Home(tmp_path / "restored")
    for folder in "inbox", "data/raw":
        shutil.copytree(home.root / folder, restored.root / folder)
    for name in lost:
        (restored.data / name).unlink()
    assert load_inbox(restored, 0).loaded.files == 0
    assert values(restored) == values(home) == {"price_es": [7, 99], "consumption": [1, 1]}


def flip(path, chance):
    content = bytearray(path.read_bytes())
    filled = [position for position, byte in enumerate(content) if byte]  # SQLite's pages are mostly empty
    content[chance.choice(filled)] ^= 1 << chance.randrange(8)
    path.write_bytes(content)


def test_a_flipped_bit_in_the_store_is_named_and_repaired_or_does_no_harm(home, wrong):
    chance, named = random.Random(1), 0
    for path in sorted(home.data.glob("*/*.parquet")) * 8:
        whole = path.read_bytes()
        flip(path, chance)
        with suppress(BadFile):
            assert values(home) == WRONG
        named += [damage.file for damage in damaged_files(home)] == [str(path)]
        path.write_bytes(whole)
    assert named > 40
    path.write_bytes(whole[:50])
    assert not rebuild(home).notices and not list(damaged_files(home)) and values(home) == WRONG


@pytest.mark.parametrize("name", ["index.sqlite", "index.jsonl"])
def test_a_flipped_bit_in_the_archives_index_never_makes_an_undo_wrong(home, wrong, name):
    for seed in range(6):
        copy = Home(shutil.copytree(home.root, home.root.with_name(str(seed))))
        flip(copy.data / "raw" / name, random.Random(seed))
        try:
            undo_paths(copy, wrong)
            assert values(copy) == RIGHT
        except VisperaError as error:
            assert "index.jsonl, line" in str(error) and values(copy) == WRONG


def test_half_a_line_that_a_power_cut_left_in_the_log_is_dropped(home, wrong):
    with RawArchive(home).log.path.open("ab") as log:
        log.write(b'{"sha256": "ab')
    undo_paths(home, wrong)
    assert values(home) == RIGHT


def test_an_altered_archived_file_is_found_without_its_name(home, wrong):
    archive = RawArchive(home)
    archive.path(archive.arrivals()[0]).write_bytes(b"altered")
    [damage] = damaged_files(home)
    assert archive.arrivals()[0].sha256[:24] in damage.file and "a.csv" not in str(damage)


def test_a_damaged_month_can_be_passed_over_and_stops_no_other_from_loading(home, wrong):
    [january] = MeterStore(home).path.glob("2025-01.*")
    january.write_bytes(b"junk")
    with pytest.raises(BadFile, match="rebuild"):
        MeterStore(home).read()
    assert [str(january) in damage for damage in inspect(home).damaged] == [True]
    save(home, "e.csv", 5, "01-30", "03-01")
    assert [notice.severity.name for notice in load_inbox(home, 0).notices] == ["DEGRADED"]
    readable = MeterStore(home, skip_damaged=True)
    assert readable.read()["value"].tolist() == [99, 5]
    assert readable.days_read(date(2025, 1, 31), date(2025, 2, 1), pd.Index(["shop"])).tolist() == [
        [False, True]
    ]
    rebuild(home)
    assert values(home)["consumption"] == [5, 1, 99, 5]


def test_importing_the_home_passes_over_its_own_data(home, wrong):
    (home.data / "delays").mkdir()
    pd.DataFrame({"age_days": [2]}).to_parquet(home.data / "delays" / "2025-02-01.parquet")
    assert import_paths(home, [home.root]).refused == []
