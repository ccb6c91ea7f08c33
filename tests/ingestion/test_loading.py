import errno
import gzip
import json
import os
import shutil
import subprocess
import sys
from datetime import date
from itertools import count
from pathlib import Path

import pytest

from tests.store.builders import fingerprint, table
from vispera.core.errors import VisperaError
from vispera.ingestion import loading
from vispera.ingestion.loading import load
from vispera.ingestion.rebuilding import rebuild
from vispera.sources import registry
from vispera.sources.reader import Reader
from vispera.store.base import WriteCounts
from vispera.store.raw import RawArchive
from vispera.store.series import SeriesStore
from vispera.tables.document import Document

ORIGINAL, REVISED = table(value=1.0), table(value=2.0)
CURVES = Document(
    "curves.csv", b"supply_point,timestamp,kwh\na,2024-01-31 10:00,1.5\na,2024-02-01 10:00,2.5\n"
)


def values(home):
    return set(SeriesStore(home).read("price_es")["value"])


def test_a_revision_replaces_the_values_and_the_archive_keeps_both_files(home):
    load(home, [ORIGINAL])
    assert load(home, [REVISED]).changes == {"price_es": WriteCounts(0, 24)}
    archive = RawArchive(home)
    assert [archive.read(arrival) for arrival in archive.arrivals()] == [ORIGINAL.content, REVISED.content]


def test_repeating_a_load_changes_no_byte(home):
    other = table("other.csv", first=date(2024, 5, 1))
    load(home, [ORIGINAL, REVISED, CURVES])
    load(home, [other])
    before = fingerprint(home.root)
    assert set(load(home, [ORIGINAL, REVISED, CURVES]).changes.values()) == {WriteCounts()}
    assert fingerprint(home.root) == before


def test_importing_an_earlier_file_again_undoes_a_bad_one_even_after_a_rebuild(home):
    for document in ORIGINAL, REVISED, ORIGINAL:
        load(home, [document])
    assert values(home) == {1}
    rebuild(home)
    assert values(home) == {1}


def test_a_refused_file_is_archived_and_stores_none_of_its_rows(home):
    result = load(home, [ORIGINAL, Document("bad.csv", REVISED.content + b"2024-03-02 00:00,x\n")])
    assert [(refusal.file, refusal.line) for refusal in result.refused] == [("bad.csv", 26)]
    assert (result.files, values(home), len(RawArchive(home).arrivals())) == (1, {1}, 2)


def test_a_reader_that_breaks_refuses_only_its_file(home, monkeypatch):
    broken = Reader("broken", lambda document: document.name == "odd", lambda document: 1 / 0)
    monkeypatch.setattr(registry, "READERS", (broken, *registry.READERS))
    result = load(home, [Document("odd", b"x"), ORIGINAL])
    assert (result.files, "ZeroDivisionError" in result.refused[0].cause) == (1, True)


def test_what_a_failing_source_gave_first_is_kept(home):
    def failing():
        yield ORIGINAL
        raise ConnectionError

    with pytest.raises(ConnectionError):
        load(home, failing())
    assert values(home) == {1}


def test_small_batches_give_the_same_store(home, monkeypatch):
    monkeypatch.setattr(loading, "BATCH_BYTES", 1)
    assert load(home, [ORIGINAL, REVISED]).changes == {"price_es": WriteCounts(24, 24)}
    assert values(home) == {2}


def test_only_the_demo_loads_into_a_simulated_home(home):
    home.data.mkdir(parents=True)
    home.simulated_marker.touch()
    with pytest.raises(VisperaError, match="simulated"):
        load(home, [ORIGINAL])
    assert load(home, [ORIGINAL], simulated=True).files == 1


def test_a_files_name_never_leads_out_of_the_archive(home):
    load(home, [Document("../../../../" + "é" * 300, ORIGINAL.content)])
    (path,) = (path for path in RawArchive(home).folder.rglob("*") if path.is_file())
    assert path.read_bytes() == ORIGINAL.content


def test_a_full_disk_leaves_the_store_as_it_was(home, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    load(home, [ORIGINAL])
    before = fingerprint(home.root)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(VisperaError, match="disk is full"):
        load(home, [REVISED])
    assert fingerprint(home.root) == before


def test_a_killed_writers_partial_files_are_removed(home):
    load(home, [ORIGINAL])
    partial = home.data / "series" / f".{'a' * 32}.partial"
    partial.touch()
    load(home, [ORIGINAL])
    assert not partial.exists()


class Killed(BaseException):
    pass


@pytest.mark.parametrize(
    "job", [lambda home: load(home, [REVISED, CURVES]), rebuild], ids=["load", "rebuild"]
)
def test_work_cut_off_before_any_rename_loses_nothing_and_can_be_repeated(home, tmp_path, monkeypatch, job):
    load(home, [ORIGINAL] if job is not rebuild else [ORIGINAL, REVISED, CURVES])
    start = shutil.copytree(home.root, tmp_path / "start")
    job(home)
    finished = stored(home)
    for cut in count():
        shutil.rmtree(home.root)
        shutil.copytree(start, home.root)
        renames = count()

        def replace(path, target, cut=cut, renames=renames):
            if next(renames) >= cut:
                raise Killed
            path.rename(target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", replace)
            try:
                job(home)
                break
            except Killed:
                assert values(home) in ({1}, {2})
        job(home)
        assert stored(home) == finished
    assert cut > 4


def stored(home):
    return {
        name: digest
        for name, digest in fingerprint(home.data).items()
        if not name.startswith(("raw/index", "stored.json"))
    }


def test_two_imports_at_once_both_land(home, tmp_path):
    commands = []
    for month in 1, 2:
        path = tmp_path / f"{month}.csv"
        path.write_bytes(table(first=date(2024, month, 1), days=20).content)
        commands.append([sys.executable, "-m", "flows.cli", "--home", home.root, "import", path])
    running = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in commands]
    assert [process.wait() for process in running] == [0, 0]
    assert (len(SeriesStore(home).read("price_es")), len(RawArchive(home).arrivals())) == (960, 2)


@pytest.mark.parametrize(
    "harm", [Path.unlink, lambda path: path.write_bytes(b"junk")], ids=["lost", "damaged"]
)
def test_a_rebuild_restores_the_store_byte_for_byte(home, harm):
    for document in (
        ORIGINAL,
        Document("p.gz", gzip.compress(REVISED.content)),
        CURVES,
        Document("junk", b"?"),
    ):
        load(home, [document])
    before = fingerprint(home.root)
    for path in home.data.glob("*/*.parquet"):
        harm(path)
    assert rebuild(home).restored == ["price_es", "consumption"]
    assert fingerprint(home.root) == before


def test_a_rebuild_leaves_a_series_alone_when_an_archived_file_is_lost(home):
    load(home, [ORIGINAL, REVISED])
    archive = RawArchive(home)
    archive.path(archive.arrivals()[1]).write_bytes(b"altered")
    result = rebuild(home)
    assert (list(result.kept), len(result.lost), values(home)) == (["price_es"], 1, {2})
    load(home, [REVISED])
    assert rebuild(home).restored == ["price_es"]


def test_a_rebuild_never_drops_values_that_the_archive_lacks(home):
    load(home, [ORIGINAL, table(first=date(2024, 5, 1), value=7.0)])
    index = RawArchive(home).log.path
    index.write_text(json.dumps(RawArchive(home).arrivals()[0]._asdict()))
    assert (list(rebuild(home).kept), values(home)) == (["price_es"], {1, 7})
