from datetime import date

import pandas as pd
import pytest

from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Severity, texts
from vispera.market.periods import Period
from vispera.retailer.contracts import ForwardContract
from vispera.retailer.snapshot import Snapshot

HEADER = "name,first_day,last_day,mw,price"
DAY = date(2025, 9, 15)
CLEAN = (
    ForwardContract("Año", Period.parse("2026"), 1.5, 61.25, trade_date=date(2025, 9, 2)),
    ForwardContract("Venta", Period.parse("2026-Q1"), -0.5, 70, "peak", physical=True),
)


def load(folder, text, day=DAY, encoding="utf-8"):
    (folder / "contracts.csv").write_bytes(text.encode(encoding))
    return Snapshot.of(Home(folder)).at_noon(day).contracts


def test_a_home_without_the_file_holds_nothing(tmp_path):
    contracts = Snapshot.of(Home(tmp_path)).at_noon(DAY).contracts
    assert contracts.file is None
    assert contracts.physical_mw(DAY).tolist() == [0] * 24


def test_a_spanish_spreadsheet_reads_like_the_plain_table(tmp_path):
    plain = (
        f"{HEADER},profile,settlement,trade_date\n"
        "Año,2026-01-01,2026-12-31,1.5,61.25,,,2025-09-02\n"
        "Venta,2026-01-01,2026-03-31,-0.5,70,peak,physical,\n"
    )
    spanish = (
        "Coberturas 2026\n\n"
        "Contrato;Contraparte;Tipo;Desde;Hasta;Potencia (MW);Precio (€/MWh);Perfil;Entrega;Fecha operación\n"
        "Año;Banco;Compra;01/01/2026;31/12/2026;1,5;61,25 €;Carga base;Financiera;02/09/2025\n;;;;;;;;;\n"
        "Venta;Eléctrica;VENTA;01/01/2026;31/03/2026;0,5;70;Punta;Física;\n"
    )
    assert load(tmp_path, plain).held == CLEAN
    contracts = load(tmp_path, spanish, encoding="cp1252")
    assert contracts.held == CLEAN
    assert [notice.text for notice in contracts.notices] == [
        "These columns of contracts.csv are not used: Contraparte."
    ]


def test_a_workbook_is_read_and_two_books_are_refused(tmp_path):
    row = {
        "name": "a",
        "first_day": date(2026, 1, 1),
        "last_day": date(2026, 1, 31),
        "mw": 1.125,
        "price": 60,
    }
    pd.DataFrame([row]).to_excel(tmp_path / "Contracts.xlsx", index=False)
    assert Snapshot.of(Home(tmp_path)).at_noon(DAY).contracts.held == (
        ForwardContract("a", Period.parse("2026-01"), 1.125, 60),
    )
    with pytest.raises(BadFile, match="keep one"):
        load(tmp_path, HEADER)


@pytest.mark.parametrize("last", ["2026-03", "03/2026", "marzo 2026", "2026-Q1"])
def test_a_last_day_written_as_a_month_is_its_end(tmp_path, last):
    (contract,) = load(tmp_path, f"{HEADER}\na,2026-01-01,{last},1,60").held
    assert contract.delivery == Period.parse("2026-Q1")


def test_later_trades_are_left_out(tmp_path):
    rows = "a,2026-01-01,2026-01-31,1,60,2025-09-15\nb,2026-01-01,2026-01-31,1,60,2025-09-16"
    assert [contract.name for contract in load(tmp_path, f"{HEADER},trade_date\n{rows}").held] == ["a"]


def test_physical_power_follows_the_auction_s_periods(tmp_path):
    contracts = load(
        tmp_path,
        f"{HEADER},profile,settlement\n"
        "base,2025-01-01,2025-12-31,2,60,,physical\n"
        "sale,2025-10-01,2025-10-31,-0.5,60,peak,physical\n"
        "swap,2025-01-01,2025-12-31,9,60,,\n",
    )
    assert contracts.physical_mw(date(2025, 3, 30)).tolist() == [2] * 23
    assert contracts.physical_mw(date(2025, 10, 26)).tolist() == [2] * 100
    assert contracts.physical_mw(date(2025, 10, 27)).tolist() == [2] * 32 + [1.5] * 48 + [2] * 16


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (f"{HEADER}\na,2026-02-01,2026-01-31,1,60", "line 2: '2026-01-31' .* is before the first day"),
        (f"{HEADER}\na,2026-01-01,2062-01-31,1,60", "line 2: .* over 30 years"),
        (f"{HEADER}\na,2026-01-01,2026-01-31,,60", "line 2: the empty cell in column 'mw'"),
        (f"{HEADER}\na,2026-01-01,2026-01-31,1,", "line 2: the empty cell in column 'price'"),
        (f"{HEADER},profile\na,2026-01-01,2026-01-31,1,60,wind", "line 2: 'wind' .* is not a profile"),
        (f"{HEADER},side\na,2026-01-01,2026-01-31,-1,60,buy", "line 2: .* says it is a purchase"),
        (f"{HEADER},trade_dat\na,2026-01-01,2026-01-31,1,60,2025-01-01", "did you mean 'trade_date'"),
        ("name,first_day,last_day,mwh,price\na,2026-01-01,2026-01-31,744,60", "has no column 'mw'"),
    ],
)
def test_a_fault_is_refused_with_its_line(tmp_path, table, message):
    with pytest.raises(BadFile, match=message):
        load(tmp_path, table)


def test_likely_slips_are_counted_and_warned_of(tmp_path):
    rows = "a,2026-01-01,2026-01-31,1,60\na,2026-01-01,2026-01-31,1,60\nb,2026-01-01,2026-04-01,1,60"
    contracts = load(tmp_path, f"{HEADER}\n{rows}")
    repeated, overlong = texts(contracts.notices)
    assert len(contracts.held) == 3
    assert "line 3: it repeats line 2" in repeated
    assert "line 4: it delivers on 2026-04-01 too" in overlong


def book(contracts):
    return [(str(each.delivery), each.mw, each.profile, each.physical) for each in contracts.held]


YEAR, Q3, JULY = (str(Period.parse(text)) for text in ("2026", "2026-Q3", "2026-07"))


@pytest.mark.parametrize(
    ("heading", "buy", "sell"),
    [
        ("Operación", "C", "V"), ("Dir", "B", "S"), ("Posición", "Larga", "Corta"),
        ("Tipo", "Compra swap", "Venta swap"), ("Somos", "Comprador", "VENDEDOR"), ("Sentido", "", "Short"),
    ],
)  # fmt: skip
def test_a_side_is_known_by_its_cells(tmp_path, heading, buy, sell):
    rows = f"{buy};01/01/26;31/12/26;1,5;55\n{sell};01/07/26;30/09/26;0,5;61"
    contracts = load(tmp_path, f"{heading};Desde;Hasta;MW;Precio\n{rows}")
    assert ([each.mw for each in contracts.held], contracts.notices) == ([1.5, -0.5], ())


def test_one_cell_may_give_the_side_the_settlement_and_the_profile(tmp_path):
    rows = "Compra física;2026;2026;1;48\nVenta de swap carga punta;2026;2026;0,5;55"
    contracts = load(tmp_path, f"Tipo;Desde;Hasta;MW;Precio\n{rows}")
    assert book(contracts) == [(YEAR, 1, "baseload", True), (YEAR, -0.5, "peak", False)]
    assert not contracts.notices


@pytest.mark.parametrize(
    ("product", "delivery", "profile"),
    [
        ("Q3-26", Q3, "baseload"), ("Cal-26", YEAR, "baseload"), ("jul-26", JULY, "baseload"),
        ("2026-07", JULY, "baseload"), ("Punta 3T26", Q3, "peak"), ("FTB M Jul-26", JULY, "baseload"),
        ("FTS YR-26", YEAR, "solar"), ("Carga base Año 2026", YEAR, "baseload"),
        ("Q3 2026 base", Q3, "baseload"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("heading", ["Producto", "Contrato"])
def test_a_product_gives_the_days(tmp_path, heading, product, delivery, profile):
    contracts = load(tmp_path, f"{heading};Compra/Venta;MW;Precio\n{product};Venta;2;61,50")
    assert (book(contracts), contracts.notices) == ([(delivery, -2, profile, False)], ())


@pytest.mark.parametrize(
    "product", ["Q3-26 Francia", "FPB Q3-26", "FPB Base Q3-26", "Gas Cal-27", "Q5-26", "Valle Q3-26"]
)
def test_a_product_of_another_market_is_refused(tmp_path, product):
    with pytest.raises(BadFile, match=f"line 2: '{product}'"):
        load(tmp_path, f"Producto;MW;Precio\n{product};2;61")


@pytest.mark.parametrize(
    "table",
    [
        "Desde;Hasta;Potencia;Precio\n;;kW;€/MWh\n2026;2026;500;55",
        "Desde;Hasta;Potencia;Precio\n2026;2026;500 kW;0,055 €/kWh",
        "Desde;Hasta;Potencia;Ud.;Precio (c€/kWh)\nene-26;dic-26;500;kW;5,5",
        "Desde;Hasta;Potencia (kW);Precio\n2026;2026;500;55\nTotal;;500;\nMedia;;;55",
    ],
)
def test_a_unit_is_read_wherever_it_stands(tmp_path, table):
    contracts = load(tmp_path, table)
    assert book(contracts) == [(YEAR, 0.5, "baseload", False)]
    assert (contracts.held[0].price, texts(contracts.notices)) == (pytest.approx(55), [])


def test_subtotals_sums_and_cancelled_rows_are_no_contracts(tmp_path):
    rows = (
        "a;2026;2026;1;50;Vigente\nb;2026;2026;2;50;\nSubtotal Endesa;;;3;;\nTotal;2026;2026;4;50;\n"
        "d;2026;;9;;ANULADO\n;;;7;;"
    )
    contracts = load(tmp_path, f"Nombre;Desde;Hasta;MW;Precio;Estado\n{rows}")
    assert ([each.mw for each in contracts.held], texts(contracts.notices)) == ([1, 2, 4], [])
    with pytest.raises(BadFile, match="line 3"):
        load(tmp_path, "Desde;Hasta;MW;Precio\n2026;2026;1;50\n;;1;50")


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Estado", "Vigente", "Pendiente"), ("Tipo", "Compra", "Opción call"),
        ("Nombre", "Anual", "Venta Q3"),
        ("Nombre", "Anual", "Bilateral Norte"), ("Observaciones", "", "Anulado el día 3"),
        ("Sentido", "Venta", ""), ("Producto", "Cal-26", "Q3-26"), ("Producto", "Cal-26", "Cap 80"),
        ("Liquidación", "Física", "#N/D"),
    ],
)  # fmt: skip
def test_a_row_that_may_mean_something_else_degrades_by_its_line(tmp_path, heading, first, second):
    contracts = load(
        tmp_path, f"Desde;Hasta;MW;Precio;{heading}\n2026;2026;1;50;{first}\n2026;2026;2;50;{second}"
    )
    (doubt,) = texts(contracts.notices, Severity.DEGRADED)
    assert (len(contracts.held), doubt[:22]) == (2, "contracts.csv, line 3:")


def test_a_total_that_has_its_days_counts_in_doubt(tmp_path):
    contracts = load(tmp_path, f"{HEADER}\na,2026,2026,1,50\nb,2026,2026,2,50\nTotal año,2026,2026,3,50")
    (doubt,) = texts(contracts.notices, Severity.DEGRADED)
    assert (len(contracts.held), doubt[:22]) == (3, "contracts.csv, line 4:")


@pytest.mark.parametrize(
    ("heading", "mw", "doubts"), [("Volumen (MWh)", 500, 1), ("Miles de kW", 0.5, 1), ("Lote (kW)", 0.5, 0)]
)
def test_a_mapped_heading_of_another_measure_degrades(tmp_path, heading, mw, doubts):
    (tmp_path / "vispera.toml").write_text(f'[columns]\ncontracts."{heading}" = "mw"')
    contracts = load(tmp_path, f"Desde;Hasta;{heading};Precio\n2026;2026;500;50")
    assert (contracts.held[0].mw, len(texts(contracts.notices, Severity.DEGRADED))) == (mw, doubts)


@pytest.mark.parametrize(("heading", "cell"), [("Horas", "8-20"), ("Porcentaje", "50%")])
def test_an_unread_column_that_limits_a_delivery_degrades(tmp_path, heading, cell):
    contracts = load(tmp_path, f"Desde;Hasta;MW;Precio;{heading}\n2026;2026;1;50;{cell}")
    assert heading in texts(contracts.notices, Severity.DEGRADED)[0]
