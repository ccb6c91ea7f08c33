import re

import openpyxl
import pytest

from tasks.checking import check_home
from tasks.settings import run_settings
from vispera.core.notices import texts
from vispera.retailer.new_home import start_home
from vispera.retailer.snapshot import SCHEMAS, OwnFiles


def start(home, in_spanish=False):
    return {path.name: is_new for path, is_new in start_home(home, in_spanish=in_spanish)}


def test_a_new_home_is_private_and_its_empty_tables_are_absent(home):
    assert list(start(home).values()) == [True] * 6
    assert [path.stat().st_mode & 0o077 for path in (home.root, home.root / ".env")] == [0, 0]
    assert len(run_settings(home).password.get_secret_value()) >= 20
    files = OwnFiles(home)
    assert (files.register.file, files.contracts.file, files.adjustments.rows) == (None, None, ())
    (home.root / "contracts.csv").write_text("product,mw,price\nCal-27,1,50")
    assert len(OwnFiles(home).contracts.held) == 1


def test_every_commented_setting_is_one(home):
    start(home)
    home.settings_file.write_text(
        re.sub(r"(?m)^# (?=[\w.]+(\".*\")? = )", "", home.settings_file.read_text())
    )
    assert OwnFiles(home).settings.limit_price == 500
    (settings,) = (each for each in check_home(home, offline=True) if each.subject == "Settings")
    assert not texts(settings.notices)


def test_no_file_is_touched(home):
    home.root.mkdir(exist_ok=True)
    own = [home.root / name for name in ("vispera.toml", ".env", "Contracts.CSV", "adjustments.xlsx")]
    for path in own:
        path.write_text("mine")
    assert [name for name, is_new in start(home).items() if is_new] == ["supply_points.xlsx", "inbox"]
    assert [path.read_text() for path in own] == ["mine"] * 4
    assert not any(start(home, in_spanish=True).values())


@pytest.mark.parametrize("in_spanish", [False, True])
@pytest.mark.parametrize("schema", SCHEMAS, ids=lambda schema: schema.stem)
def test_each_heading_has_a_note_and_is_read_with_each_of_its_choices(home, schema, in_spanish):
    start(home, in_spanish)
    path = home.root / f"{schema.stem}.xlsx"
    book = openpyxl.load_workbook(path)
    sheet, lists = book.worksheets
    assert [cell.value for cell in sheet[1]] == [
        own.spanish if in_spanish else own.name for own in schema.fields
    ]
    assert all(cell.comment.text for cell in sheet[1])
    listed = sheet.data_validations.dataValidation
    assert listed
    for rule in listed:
        for (choice,) in lists[rule.formula1.partition("!")[2]]:
            sheet.cell(choice.row + 1, choice.column, choice.value)
            sheet.cell(choice.row + 1, 1, "mill")
    book.save(path)
    table = schema.open(path)
    assert [column.name for column in table.columns.values()] == [cell.value for cell in sheet[1]]
    assert not texts(table.notices) and not table.lenient_notices
    assert "unknown" not in table.values["status"]
