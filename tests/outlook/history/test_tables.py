from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.outlook.builders import GAS_MODEL, write_model
from vispera.core.errors import BadFile
from vispera.core.notices import texts
from vispera.outlook.history.tables import read_history, read_paths
from vispera.outlook.model.file import load_model


def read(folder, content, step="half-year"):
    (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_history(load_model(write_model(folder, f'history = "t.csv"\nstep = "{step}"' + GAS_MODEL)))


@pytest.mark.parametrize(
    "content",
    [
        "period,gas,price\n2020-01-01,1.5,10\n2020-07-01,2.5,20\n",
        "t,gas,price\n2020.0,1.5,10\n2020.5,2.5,20\n",
        "t;gas;price\n2020;1,5;10\n2020,5;2,5;20\n",
        "Period,Price (EUR/MWh),GAS,notes\n2020-H2,20,2.5,hot\n2020 H1,10,1.5,cold\n",
        "Histórico\n\nFecha;Gas;Price\n01/01/2020;1,5;10\n;;\n01/07/2020;2,5;20\n".encode("cp1252"),
        "date\tgas\tprice\r\n30 jun 2020\t1.5\t10\r\n31 dic 2020\t2.5\t20\r\n".encode("utf-16"),
        "period,gas,price\n2020S1,1.5,10\n2020S1,1.5,10\n2020S2,2.5,20\n",
        "period,gas,price\n2020Q1,1,5\n2020Q2,2,15\n2020Q3,2,15\n2020Q4,3,25\n",
        "period,gas,price\n2020-Q1,1,5\n2020-q2,2,15\nT3 2020,2,15\nQ4-2020,3,25\n",
        "period,gas,price\n2020Q1,1,5\n2020Q2,2,15\n2020Q3,2,15\n2020-10-01,3,25\n",
    ],
)
def test_a_table_gives_the_same_history_however_it_is_saved(tmp_path, content):
    columns = read(tmp_path, content).columns
    assert columns.to_dict("list") == {"gas": [1.5, 2.5], "price": [10, 20]}
    assert list(columns.index.date) == [date(2020, 1, 1), date(2020, 7, 1)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("period,gas,prize\n2020-01,1,2\n", "line 1: has no column 'price'.*'prize'"),
        ("period,gas,price\n2020-01,1,2\n2020-02,dear,2\n", "line 3: 'dear' in column 'gas' is not a number"),
        ("period,gas,price\n2020-01,1,2\n2020-01,1,3\n", "line 3: '2020-01'.* twice"),
        ("t,gas,price\n2020.0,1,2\n2020.5,1,2\nlater,1,2\n", "line 4: 'later'.* not a period"),
        ("period,gas,Gas,price\n2020-01,1,2,3\n", "two columns named 'gas'"),
        ("period,gas,price\n", "no rows"),
        ("when,gas,price\n2020-01,1,2\n", "header with period"),
        ("t,gas,price\n2020.0,1,2\n2020.5,1,2\n", 'set step = "half-year"'),
    ],
)
def test_a_bad_table_is_named_with_its_line_and_cause(tmp_path, content, cause):
    with pytest.raises(BadFile, match=f"t.csv.*{cause}"):
        read(tmp_path, content, "month")


def test_finer_rows_are_averaged_and_a_part_period_is_left_out(tmp_path):
    months = pd.date_range("2020-01-01", periods=17, freq="MS", name="month")
    source = read(tmp_path, pd.DataFrame({"gas": np.arange(17), "price": 1}, months).to_csv())
    assert source.columns["gas"].dropna().tolist() == [2.5, 8.5]
    assert "only part of 2021-H1" in texts(source.notices)[0]


def test_a_path_table_may_have_gaps_and_notes_but_no_unknown_variable(tmp_path):
    table = tmp_path / "paths.csv"
    table.write_text("period;Gas;CO2;note\n2027-01;30,5;;ours\n2028-01;;90;\n")
    assert read_paths(table, ["gas", "co2"]) == {
        "gas": {date(2027, 1, 1): 30.5},
        "co2": {date(2028, 1, 1): 90},
    }
    with pytest.raises(BadFile, match="column 'CO2' is not a variable"):
        read_paths(table, ["gas"])


@pytest.mark.parametrize(
    ("heading", "periods", "second"),
    [
        ("Mes", ("ene-27", "sept-27"), date(2027, 9, 1)),
        ("Mes", ("01/2027", "02/2027"), date(2027, 2, 1)),
        ("Fecha", ("01/01/2027", "01/02/2027"), date(2027, 2, 1)),
        ("Año", ("2027", "2028"), date(2028, 1, 1)),
    ],
)
def test_periods_are_read_as_a_spanish_spreadsheet_shows_them(tmp_path, heading, periods, second):
    (tmp_path / "t.csv").write_text(f"{heading};gas\n{periods[0]};30,5\n{periods[1]};31\n", "cp1252")
    assert read_paths(tmp_path / "t.csv", ["gas"]) == {"gas": {date(2027, 1, 1): 30.5, second: 31}}


def test_months_written_month_first_are_not_taken_for_days_of_january(tmp_path):
    (tmp_path / "t.csv").write_text("date,gas\n01/01/2027,30\n02/01/2027,31\n")
    with pytest.raises(BadFile, match=r"line 3: .* could be day/month or month/day"):
        read_paths(tmp_path / "t.csv", ["gas"])
