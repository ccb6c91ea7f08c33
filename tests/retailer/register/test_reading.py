import io
from datetime import date, datetime

import openpyxl
import pytest

from vispera.core.errors import BadFile
from vispera.core.notices import Severity, worst
from vispera.retailer.register.reading import REGISTER, SupplyContract, supply_contracts
from vispera.tables.document import Document


def read_register(document):
    return supply_contracts(REGISTER.read(document), document.name)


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
        ("tariff\na,2.0TD\nb,2.0X", "line 3: '2.0X'.*not an access tariff"),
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


CUPS = "ES9999000000000001DS"


def notices(text):
    return read_register(Document("register.csv", text.encode()))[1]


def test_everyday_headings_are_read():
    text = (
        "Código CUPS;Tarifa ATR;CCAA;Fecha de inicio del contrato;Fecha fin;Consumo anual;Cód. postal\n"
        f"{CUPS};019;Cataluña;01/01/2025;08/10/2025;3.500;8001\n"
    )
    days = date(2025, 1, 1), date(2025, 10, 8)
    assert read(text) == [SupplyContract(CUPS, "3.0TD", "ES-CT", frozenset(), *days, 3500, "08")]
    assert notices(text) == []


def test_a_workbook_is_read_with_its_numbers_and_dates():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Cartera de clientes"])
    book.active.append(["CUPS", "Tarifa", "CP", "Alta", "Consumo anual (MWh)"])
    book.active.append([CUPS, 18, 3001, datetime(2025, 2, 1), 3.5])
    book.save(content)
    (contract,), _ = read_register(Document("supply_points.xlsx", content.getvalue()))
    assert contract == SupplyContract(
        CUPS, "2.0TD", "ES-VC", frozenset(), date(2025, 2, 1), date.max, 3500, "03"
    )


@pytest.mark.parametrize(
    ("cells", "tariffs"),
    [
        (["018", "020", "023"], ["2.0TD", "6.1TD", "6.4TD"]),
        (["026", "027", "028", "029"], ["6.2TD", "3.0TD", "6.1TD", "6.2TD"]),
        (["18", "20"], ["2.0TD", "6.1TD"]),
        (["20", "30", "61"], ["2.0TD", "3.0TD", "6.1TD"]),
        (["2", "019 - 3.0TD"], ["2.0TD", "3.0TD"]),
    ],
)
def test_a_tariff_is_a_name_or_a_code(cells, tariffs):
    text = "cups;tarifa\n" + "".join(f"p{row};{cell}\n" for row, cell in enumerate(cells))
    assert [contract.tariff for contract in read(text)] == tariffs


def test_the_tariffs_for_charging_vehicles_are_marked():
    contracts = read("cups;tarifa\na;024\nb;3.0TDVE\nc;3.0TD\n")
    assert [contract.charges_vehicles for contract in contracts] == [True, True, False]


@pytest.mark.parametrize(
    ("cell", "region"),
    [
        ("CV", "ES-VC"), ("MU", "ES-MC"), ("NA", "ES-NC"), ("AND", "ES-AN"), ("SE", "ES-AN"), ("GA", "ES-GA"),
        ("Lérida", "ES-CT"), ("Alicante/Alacant", "ES-VC"), ("C. y L.", "ES-CL"), ("13", "ES-MD"),
    ],
)  # fmt: skip
def test_a_cups_gets_the_spanish_meaning_of_its_region(cell, region):
    text = f"cups;region\n{CUPS};{cell}\n"
    assert (read(text)[0].region, notices(text)) == (region, [])


@pytest.mark.parametrize(
    ("cell", "doubt"), [("MA", "one of several"), ("CAN", "one of several"), ("PT", "foreign")]
)
def test_a_region_in_doubt_is_left_to_the_default_or_the_province(cell, doubt):
    text = f"cups;region\n{CUPS};{cell}\n"
    assert read(text)[0].region is None
    assert "line 2" in notices(text)[0].text
    assert doubt in notices(text)[0].text
    assert read(f"cups;region;provincia\n{CUPS};{cell};Málaga\n")[0].region == "ES-AN"


def test_a_customer_abroad_keeps_its_calendar():
    text = "supply_point,region\nlibrary,GB-ENG\nmill,PT\nsawmill,SE\n"
    assert [contract.region for contract in read(text)] == ["GB-ENG", "PT", "SE"]
    assert [notice.text[:21] for notice in notices(text)] == ["register.csv, line 4:"]


def test_the_place_is_the_one_named_or_the_province():
    text = "cups;place;provincia;cp\na;Aran;Lleida;\nb;;Lleida;28001\nc;;;28001\nd;B;;\ne;25;;\nf;;;99999\n"
    assert [(contract.place, contract.region) for contract in read(text)] == [
        ("Aran", "ES-CT"), ("25", "ES-CT"), ("28", "ES-MD"), ("B", None), ("25", "ES-CT"), (None, None),
    ]  # fmt: skip
    assert "line 7: the province or postcode" in notices(text)[0].text


def test_the_energy_by_period_gives_the_year():
    text = (
        "cups;Consumo P1;Consumo P2;P3 (kWh);Potencia P1;Consumo anual\na;1.000;900;2.100;4,6;\nb;1;1;2;;8\n"
    )
    first, second = read(text)
    assert (first.annual_kwh, first.period_kwh) == (4000, (1000, 900, 2100, 0, 0, 0))
    assert (second.annual_kwh, second.period_kwh) == (8, (2, 2, 4, 0, 0, 0))
    assert "line 3: the periods' energies do not add up" in notices(text)[0].text


def test_day_and_month_have_one_order_in_both_columns():
    (contract,) = read("cups,start,end\na,02/01/2025,10/31/2025\n")
    assert contract.first_day == date(2025, 2, 1)


@pytest.mark.parametrize(
    "cell", ["-", "Indefinido", "31/12/9999", "9999-12-31 23:59:59", "00/00/0000", "2958465", "31/12/99"]
)
def test_a_contract_may_have_no_end(cell):
    assert read(f"cups;baja\na1;{cell}\n")[0].last_day == date.max


def test_a_serial_day_with_nines_is_a_day():
    assert read("cups;baja\na;42999\n")[0].last_day == date(2017, 9, 21)


def test_the_day_of_leaving_goes_before_the_end_of_the_term():
    text = "cups;Fecha fin;Fecha baja\na;01/01/2025;\n"
    assert read(text)[0].last_day == date.max
    assert "Fecha fin" in notices(text)[0].text


def test_a_change_of_tariff_may_share_its_day():
    old, new = read("cups;tarifa;alta;baja\na;3.0TD;01/06/2025;\na;2.0TD;01/01/2025;01/06/2025")
    assert (old.last_day, new.first_day, new.tariff) == (date(2025, 5, 31), date(2025, 6, 1), "3.0TD")


def test_a_former_tariff_is_its_successor_and_is_told_only_if_it_is_still_in_force():
    text = "cups;tarifa;baja\na;2.0DHA;31/05/2021\nb;3.1 A;"
    assert [contract.tariff for contract in read(text)] == ["2.0TD", "6.1TD"]
    assert [notice.text[:21] for notice in notices(text)] == ["register.csv, line 3:"]


def test_local_holidays_may_be_joined_by_a_word():
    assert read("cups;festivos\na;15/05 y 09/11")[0].local_holidays == {"05-15", "11-09"}


def test_the_headings_of_datadis_are_read():
    text = f"cups;postalCode;validDateFrom;validDateTo\n{CUPS}0F;08001;2024/01/01;2025/10/21"
    assert read(text) == [
        SupplyContract(CUPS, None, "ES-CT", frozenset(), date(2024, 1, 1), date(2025, 10, 21), place="08")
    ]
    assert notices(text) == []


@pytest.mark.parametrize(
    ("text", "kwh", "severity"),
    [
        ("cups;Consumo anual\n;MWh\na;8760", 8_760_000, Severity.INFO),
        ("cups;Consumo anual (GWh)\na;8,76", 8_760_000, Severity.INFO),
        ("cups;Consumo anual;Unidad\na;8760;MWh", 8_760_000, Severity.INFO),
        ("Consumos en MWh\ncups;Consumo anual\na;8760", 8_760_000, Severity.DEGRADED),
        ("cups;Consumo anual\n;kW\na;8760", 8760, Severity.DEGRADED),
        ("cups;Consumo anual\na;812,375\nb;2500", 812.375, Severity.WARNING),
        ("cups;Consumo anual\na;250,000", 250, Severity.DEGRADED),
        ('cups,Consumo anual\na,"812,375"', 812_375, Severity.INFO),
        ("cups,Consumo anual\na,812.375", 812_375, Severity.DEGRADED),
    ],
)
def test_a_year_s_energy_is_in_the_unit_and_the_marks_that_the_file_shows(text, kwh, severity):
    assert (read(text)[0].annual_kwh, worst(notices(text))) == (pytest.approx(kwh), severity)
