import pytest

from tests.bidding.builders import DAIRY, MILL, plain_bid, said, write
from tests.consumption.builders import LAST_READ, flat, store_curves
from vispera.core.notices import Severity, worst
from vispera.market.cups import check_letters

UNREAD = "ES9999000000000077" + check_letters("9999000000000077")
HEADER = "CUPS;Tarifa;Provincia;Alta;Baja;Consumo anual;Estado"
SOUND = f"{MILL};6.1TD;Madrid;01/01/24;;8.760.000;Activo"
DAY_KWH = 24_000


def bid_with(home, *rows, curves=(MILL, DAIRY)):
    store_curves(home, **dict.fromkeys(curves, flat(1000, LAST_READ.replace(month=1), LAST_READ)))
    write(home, "supply_points.csv", "\n".join([HEADER, SOUND, *rows]))
    bid = plain_bid(home)
    return bid.kwh_by_point.sum(), worst(each for each in bid.notices if each.subject == "register"), bid


@pytest.mark.parametrize(
    "row",
    [
        "Total cartera;;;;;8.760.000;", "TOTAL 6.1TD;;;;;1;", "Subtotal zona centro;;;;;8.760.000;",
        "Media;;;;;8.760.000;", ";;Suma;;;8.760.000;", f"{UNREAD};6.1TD;Madrid;;;3.650.000;Rechazado",
        f"{MILL};6.1TD;Madrid;01/01/24;;8.760.000;Anulado", f"{UNREAD};;;;01/01/25;3.650.000;Cortado",
    ],
)  # fmt: skip
def test_a_row_that_is_no_customer_is_not_bid(home, row):
    assert bid_with(home, row, curves=[MILL])[:2] == (pytest.approx(DAY_KWH), Severity.INFO)


@pytest.mark.parametrize(
    ("row", "severity"),
    [
        (f"{DAIRY};6.1TD;Las Palmas;;;;Activo", Severity.WARNING),
        (f"{DAIRY};6.1TD;Illes Balears;;;;", Severity.WARNING),
        (f"{DAIRY};6.1TD;Lanzarote;;;;", Severity.WARNING),
        (f"{DAIRY};6.1TD;Melilla;;;;Excluido", Severity.INFO),
    ],
)
def test_a_customer_off_the_peninsula_is_left_out_with_its_curve(home, row, severity):
    assert bid_with(home, row)[:2] == (pytest.approx(DAY_KWH), severity)


@pytest.mark.parametrize(
    "row",
    [
        f"{DAIRY};;;;;;Baja", f"{DAIRY};;;;31/12/2060;;Baja", f"{DAIRY};;;;;;Rechazado",
        f"{DAIRY};;;;;;En trámite",
        "Zona norte;;;;;100.000;", "Resumen;6.1TD;;01/01/24;;8.760.000;",
        f"{DAIRY};;Isla de Tenerife (sur);;;;", f"{DAIRY};;;;#N/A;;",
    ],
)  # fmt: skip
def test_a_row_in_doubt_is_counted_and_named(home, row):
    kwh, _, bid = bid_with(home, row)
    assert kwh >= 2 * DAY_KWH
    assert "supply_points.csv, line 3:" in said(bid, Severity.DEGRADED)


def test_the_settings_can_say_what_a_status_means(home):
    home.root.mkdir(exist_ok=True)
    write(home, "vispera.toml", '[words]\nsupply_points."EN TRAMITE" = "rechazado"')
    result = bid_with(home, f"{UNREAD};;;;;3.650.000;En trámite", curves=[MILL])
    assert result[:2] == (pytest.approx(DAY_KWH), Severity.INFO)


@pytest.mark.parametrize(
    ("table", "is_in_doubt"),
    [
        ("CUPS;Consumo anual\nC1;1000\nC2;2000\nCartera;3000", True),
        ("CUPS;Consumo anual\nC1;1000\nC2;2000\nC3;3000", False),
        (f"CUPS;Alta;Consumo anual\n{MILL};;\n{DAIRY};;\nNave nueva;{LAST_READ};3000", False),
        (f"CUPS;Población;CP\n{MILL};Lleida;\n{UNREAD};Lleida;\n{DAIRY};Palma de Mallorca;", True),
        (f"CUPS;Población;CP\n{MILL};Lleida;\n{DAIRY};La Palma del Condado;21700", False),
    ],
)
def test_an_odd_code_or_an_islands_town_is_asked_about(home, table, is_in_doubt):
    store_curves(home, **{MILL: flat(1000, LAST_READ.replace(month=1), LAST_READ)})
    write(home, "supply_points.csv", table)
    assert ("supply_points.csv, line 4:" in said(plain_bid(home), Severity.DEGRADED)) == is_in_doubt
