from datetime import date

import pytest

from vispera.core.errors import BadFile
from vispera.portfolio.register.contract import SupplyContract
from vispera.portfolio.register.reading import read_register
from vispera.tables.document import Document


def read(text, encoding="utf-8"):
    return read_register(Document("register.csv", text.encode(encoding)))[0]


def test_a_register_is_read_as_a_spanish_spreadsheet_saves_it():
    text = (
        "Cartera\r\nCUPS;Nombre;Tarifa;Comunidad autónoma;Festivos locales;Alta;Baja;Annual kWh\r\n"
        "es9999000000000001ds0f;Peña;3.0 td;Castilla y León;15/05, 09/11/2026;"
        "01/02/2025;31/12/9999;12500,5\r\n"
        ";;;;;;;\r\nb;;;;;;;\r\n"
    )
    holidays = frozenset({"05-15", "2026-11-09"})
    assert read(text, "cp1252") == [
        SupplyContract(
            "ES9999000000000001DS", "3.0TD", "ES-CL", holidays, date(2025, 2, 1), annual_kwh=12500.5
        ),
        SupplyContract("b"),
    ]


def test_a_point_may_change_tariff():
    text = "supply_point,tariff,first_day,last_day\na,3.0TD,2025-01-01,\na,2.0TD,,2024-12-31\n"
    assert [contract.tariff for contract in read(text)] == ["2.0TD", "3.0TD"]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("tariff\na,2.0TD\nb,2.0A", "line 3: '2.0A'.*not an access tariff"),
        ("region\na,Narnia", "line 2: 'Narnia'.*not a region"),
        ("local_holidays\na,31/02", "line 2.*not a list of dates"),
        ("first_day,last_day\na,2025-02-01,2025-01-01", "line 2: last_day is before"),
        ("tariff\na,2.0TD\na,3.0TD", "line 3: its supply point is also on line 2"),
        ("tarif\na,2.0TD", "line 1.*did you mean 'tariff'"),
        ("lastday\na,2025-01-01", "line 1.*did you mean 'last_day'"),
    ],
)
def test_a_fault_is_named_with_its_line(text, fault):
    with pytest.raises(BadFile, match=fault):
        read(f"supply_point,{text}\n")
