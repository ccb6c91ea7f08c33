import gzip
import io

import openpyxl
import pytest

from vispera.core.errors import BadFile
from vispera.tables import limits
from vispera.tables.cells import numbers
from vispera.tables.document import Document
from vispera.tables.reading import has_columns, open_document, read_headerless, read_table

CLEAN = "año,precio\n2024,1.5\n2025,2.5\n"


def read(content):
    return read_table(
        Document("f.csv", content if isinstance(content, bytes) else content.encode()), "precio"
    )


def workbook(**cells):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for place, value in cells.items():
        book.active[place] = value
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n", "\n  \n", "\n,\n")),
        "sep=;\nInforme, 2024\n\n AÑO ;Precio\n;€/MWh\n2024;1,5\n2025;2,5\nTotal;4",
        '```csv\n"año", "precio"\n"2024", "1.5"\n"2025", "2.5"\n```',
        "\ufeffaño,precio\n2024,1.5\n\ufeffaño,precio\n2025,2.5\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(content):
    table = read(content)
    assert (list(table["ano"].strings()), numbers(table["precio"]).tolist()) == (["2024", "2025"], [1.5, 2.5])


def test_lines_count_titles_empty_rows_and_cells_of_several_lines():
    assert read('Title\nprecio,note\n1,"a\nb"\n\n2,c\n').lines.tolist() == [3, 6]
    assert read("Title\nprecio,note\n1,a\n\n2,c\n").lines.tolist() == [3, 5]
    assert read(workbook(A1="Title", B3="precio", B4=1, B6=2)).lines.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("x,precio\n1,1.234", 1.234),
        ("x;precio\n1;1,234", 1.234),
        ("x;precio\n0,5;1.234", 1234),
        ('x,precio\n"0,5",1.234', 1234),
        (workbook(A1="x", B1="precio", A2="0,5", B2=1.234), 1.234),
    ],
    ids=range(5),
)
def test_the_rest_of_the_table_settles_a_doubtful_mark(content, value):
    assert numbers(read(content)["precio"]).tolist() == [value]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x,precio\n1,2\n1,2,5\n", "line 3: has 3 cells"),
        ('x,precio\n1,"2\n3,4\n5,6\n', "line 2: a quotation mark"),
        ("x,precio,y\n1,2,3\n4,5", "line 3: .*cut short"),
        ("precio,Precio\n1,2\n", "line 1: has 2 columns named"),
        ("x;precio\n1;1.234\n", "line 2: .*decimals or thousands"),
        ("x,y\n1,2\n", "header with precio"),
        ("", "empty"),
        (b"PAR1 cut", "damaged"),
        (workbook(A1="precio", XFD1048576=1), "over the limit"),
    ],
    ids=range(9),
)
def test_a_broken_table_is_refused_with_its_cause(content, cause):
    with pytest.raises(BadFile, match=cause):
        numbers(read(content)["precio"])


def test_recognition_never_raises():
    assert not any(
        has_columns(Document("f", content), "x") for content in (b"", b"PAR1", b"\xff\xfe\x00", b"\0")
    )


def test_headerless_rows_are_padded():
    table = read_headerless(Document("f", b"a;1;\n\nb\n"), ";", 2)
    assert (list(table[1].strings()), table.lines.tolist()) == (["1", ""], [1, 3])


def test_a_path_is_unpacked_and_held_to_its_limit(tmp_path):
    path = tmp_path / "f.csv.gz"
    path.write_bytes(gzip.compress(b"a" * 2 * limits.MB))
    assert len(open_document(path).content) == 2 * limits.MB
    with pytest.raises(BadFile, match="limit of 1 MB"):
        open_document(path, limits.MB)
