import bz2
import gzip
import io
import zipfile

import pytest

from vispera.core.errors import BadFile
from vispera.tables import limits
from vispera.tables.containers import unpack
from vispera.tables.document import Document


def zipped(members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def opened(content):
    files = unpack(Document("outer", content))
    return [str(file) if isinstance(file, BadFile) else (file.name, file.content) for file in files]


def test_archives_open_by_content_in_order_of_name_without_litter():
    members = {"b.bz2": bz2.compress(b"2"), "a/x.GZ": gzip.compress(b"1"), "__MACOSX/._b": b"", "a/": b""}
    assert opened(gzip.compress(zipped(members))) == [("x", b"1"), ("b", b"2")]


def test_a_members_folders_are_dropped_from_its_name():
    assert opened(zipped({"../../up": b"1", "C:\\abs": b"2"})) == [("up", b"1"), ("abs", b"2")]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda content: zipped({"a": content})])
def test_a_truncated_archive_is_refused(pack):
    assert "cut short or damaged" in opened(pack(bytes(range(256)))[:-9])[0]


def test_a_damaged_member_does_not_stop_the_others():
    content = zipped({"a": b"first", "b": b"second"}, zipfile.ZIP_STORED).replace(b"first", b"wrong")
    refusal, good = opened(content)
    assert (refusal.startswith("outer/a: "), good) == (True, ("b", b"second"))


def test_nesting_stops_at_its_limit():
    content = b"text"
    for _ in range(limits.MAX_NESTING):
        content = gzip.compress(content)
    assert opened(content) == [("outer", b"text")]
    assert "nested more than 4 deep" in opened(gzip.compress(content))[0]


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a": content})])
def test_an_archive_that_swells_beyond_its_limit_is_refused(pack):
    assert "limit of 20 MB" in opened(pack(bytes(21 * limits.MB)))[0]


def test_the_limit_counts_all_inner_archives_together():
    inner = gzip.compress(bytes(8 * limits.MB))
    *files, refusal = opened(zipped(dict.fromkeys("abcde", inner)))
    assert (len(files), "limit of 20 MB" in refusal) == (2, True)


def test_too_many_members_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_MEMBERS", 2)
    assert opened(zipped(dict.fromkeys("abc", b""))) == [
        "outer: holds more than the limit of 2 files: split it"
    ]


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(BadFile, match="limit of 1,000 MB"):
        limits.read_path(tmp_path / "huge")
