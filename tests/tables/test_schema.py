"""What holds in all three of the user's tables."""

import re
from datetime import datetime

import openpyxl
import pytest
from openpyxl.styles import Font

from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Severity, texts, worst
from vispera.market.periods import Period
from vispera.retailer.snapshot import OwnFiles

TABLES = {
    "supply_points": ("register", "CUPS;Tarifa", "mill;6.1TD"),
    "contracts": ("contracts", "Desde;Hasta;MW;Precio", "2026;2026;1;50"),
    "adjustments": ("adjustments", "CUPS;Desde;Hasta;Factor", "mill;2026;2026;0"),
}
HEADER = ["Sentido", "Desde", "Hasta", "MW", "Precio"]


def with_column(folder, stem, heading, cell, settings=""):
    table, header, row = TABLES[stem]
    (folder / f"{stem}.csv").write_text(f"{header};{heading}\n{row};{cell}")
    (folder / "vispera.toml").write_text(settings)
    return getattr(OwnFiles(Home(folder)), table)


@pytest.mark.parametrize("stem", TABLES)
@pytest.mark.parametrize(
    ("heading", "cell", "severity"),
    [
        ("Gestor", "Norte", Severity.WARNING), ("Nº factura", "F-20391", Severity.WARNING),
        ("", "12,5", Severity.WARNING), ('El "total" €', "4400", Severity.WARNING),
        ("Vencimiento", "01/03/2026", Severity.DEGRADED), ("Cuándo", "01/03/2026", Severity.DEGRADED),
        ("Tipo", "7", Severity.DEGRADED), ("Dir.", "Doy", Severity.DEGRADED), ("Ok", "0", Severity.DEGRADED),
        ("Ud", "therms", Severity.DEGRADED),
    ],
)  # fmt: skip
def test_a_column_that_is_not_read_is_told_until_its_line_is_in_the_settings(
    tmp_path, stem, heading, cell, severity
):
    (notice,) = with_column(tmp_path, stem, heading, cell).notices
    assert notice.severity == severity
    line = re.search(rf'{stem}\.".*?" = "ignore"', notice.text)[0]
    assert not with_column(tmp_path, stem, heading, cell, f"[columns]\n{line}").notices


@pytest.mark.parametrize("stem", TABLES)
@pytest.mark.parametrize("heading", ["Notas", "Observaciones", "Contraparte"])
def test_notes_and_counterparties_need_no_setting(tmp_path, stem, heading):
    assert worst(with_column(tmp_path, stem, heading, "Banco Norte").notices) == Severity.INFO


def test_the_line_that_is_suggested_maps_the_column(tmp_path):
    column = tmp_path, "supply_points", "Vencimiento", "2026-03"
    line = re.search(r'supply_points\."\w+" = "last_day"', with_column(*column).notices[0].text)[0]
    register = with_column(*column, f"[columns]\n{line}")
    assert (str(register.contracts[0].last_day), register.notices) == ("2026-03-31", [])


def test_the_settings_map_a_heading_and_its_words(tmp_path):
    settings = '[columns]\ncontracts."Dir." = "Sentido"\n[words]\ncontracts.Doy = "sell"'
    contracts = with_column(tmp_path, "contracts", "Dir.", "doy", settings)
    assert (contracts.held[0].mw, contracts.notices) == (-1, ())


@pytest.mark.parametrize("settings", ['[columns]\ncontracts.Dir = "sied"', '[words]\ncontracts.Doy = "give"'])
def test_a_setting_that_names_no_column_or_word_is_refused(tmp_path, settings):
    with pytest.raises(BadFile, match=r"vispera\.toml"):
        with_column(tmp_path, "contracts", "Dir", "Doy", settings)


def workbook(*rows, header=HEADER):
    book = openpyxl.Workbook()
    for row in (header, *rows):
        book.active.append(row)
    return book, book.active


def saved(book, folder, table="contracts"):
    book.save(folder / f"{table}.xlsx")
    return getattr(OwnFiles(Home(folder)), table)


@pytest.mark.parametrize(
    ("shown", "last"),
    [
        ("mmm-yy", "07-31"),
        ('[$-C0A]mmmm\\ "de"\\ yyyy;@', "07-31"),
        ("mm/yyyy", "07-31"),
        ("d-mmm-yy", "07-01"),
    ],
)
def test_a_date_that_is_shown_as_a_month_is_that_month(tmp_path, shown, last):
    book, sheet = workbook(["Compra", datetime(2026, 7, 1), datetime(2026, 7, 1), 500, 60.5])
    sheet["B2"].number_format = sheet["C2"].number_format = shown
    sheet["D2"].number_format = '#,##0 "kW"'
    (contract,) = saved(book, tmp_path).held
    assert (str(contract.delivery.first), str(contract.delivery.last)) == ("2026-07-01", f"2026-{last}")
    assert contract.mw == 0.5


def test_a_percentage_is_read_as_it_is_shown(tmp_path):
    book, sheet = workbook(["mill", "2026", "2026", 0.2], header=["CUPS", "Desde", "Hasta", "Factor"])
    sheet["D2"].number_format = "0%"
    assert saved(book, tmp_path, "adjustments").rows[0].factor == 0.2
    sheet["D2"].number_format = "+0%;-0%"
    with pytest.raises(BadFile, match=r"line 2: '\+20%'"):
        saved(book, tmp_path, "adjustments")


def test_a_merged_cell_counts_for_each_of_its_rows(tmp_path):
    book, sheet = workbook(
        ["Venta", 2026, 2026, 1, 50], [None, 2027, 2027, 2, 50], [], ["Compra", 2027, 2027, 3, 50]
    )
    sheet.merge_cells("A2:A4")
    contracts = saved(book, tmp_path)
    assert ([each.mw for each in contracts.held], contracts.notices) == ([-1, -2, 3], ())


@pytest.mark.parametrize(("cells", "held"), [("A3:E3", [1]), ("E3:E3", [1, 2])])
def test_a_struck_row_is_left_out_and_a_struck_cell_is_not(tmp_path, cells, held):
    book, sheet = workbook(["Compra", 2026, 2026, 1, 50], ["Compra", 2027, 2027, 2, 50])
    for cell in sheet[cells][0]:
        cell.font = Font(strike=True)
    contracts = saved(book, tmp_path)
    assert [each.mw for each in contracts.held] == held
    assert "line 3:" in texts(contracts.notices, Severity.DEGRADED)[0]


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "=VLOOKUP(B2,Z:Z,1)"])
def test_a_formula_without_a_value_is_not_passed_in_silence(tmp_path, cell):
    contracts = saved(workbook([cell, 2026, 2026, 1, 50])[0], tmp_path)
    assert (len(contracts.held), worst(contracts.notices)) == (1, Severity.DEGRADED)


def test_a_sheet_for_each_year_is_one_table_and_a_copy_is_not(tmp_path):
    long = ["Compra", 2026, 2027, 1, 50]
    book, sheet = workbook(long)
    sheet.title, later = "2026", book.create_sheet("Año 2027")
    for row in (HEADER, long, ["Venta", 2027, 2027, 2, 50]):
        later.append(row)
    contracts = saved(book, tmp_path)
    assert [(each.mw, str(each.line)) for each in contracts.held] == [
        (1, "2 of sheet '2026'"),
        (-2, "3 of sheet 'Año 2027'"),
    ]
    assert contracts.held[1].delivery == Period.parse("2027")
    assert "line 2 of sheet 'Año 2027'" in texts(contracts.notices)[0]
    later["D3"] = "two"
    with pytest.raises(BadFile, match="line 3 of sheet 'Año 2027'"):
        saved(book, tmp_path)
    later.title = "2026 (copia)"
    with pytest.raises(BadFile, match="several sheets"):
        saved(book, tmp_path)


@pytest.mark.parametrize(
    ("stem", "text"),
    [
        ("contracts", "VENTAS\nDesde;Hasta;MW;Precio\n2026;2026;5;50"),
        ("contracts", "Desde;Hasta;MW;Precio\n;;;$/MWh\n2026;2026;5;50"),
        ("contracts", "Desde;Hasta;MW;Precio;Signo\n2026;2026;5;50;-"),
        ("contracts", "Desde;Hasta;MW;Precio;Estado;Estado\n2026;2026;5;50;Vigente;Anulado"),
        ("supply_points", "CUPS;Cliente;Cliente;Notas\nmill;a;b;Se dio de baja el 3/10"),
        ("adjustments", "CUPS;Desde;Hasta;Factor (%)\nmill;2026;2026;5"),
        ("adjustments", "CUPS;Desde;Hasta;Factor\n;;;%\nmill;2026;2026;5"),
    ],
)
def test_what_stands_around_the_cells_and_says_otherwise_degrades(tmp_path, stem, text):
    (tmp_path / f"{stem}.csv").write_text(text)
    assert worst(getattr(OwnFiles(Home(tmp_path)), TABLES[stem][0]).notices) == Severity.DEGRADED
