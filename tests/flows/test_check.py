from datetime import timedelta

import pytest

from tasks.checking import check_home
from tests.publishers import TOKEN
from tests.weather_services import AEMET_KEY
from vispera.market.calendar import days_between, today
from vispera.reports.data.check import check_lines

CUPS = "ES0031405000000001AB"


@pytest.fixture
def answering(publishers, home):
    """Every publisher has the last fortnight."""
    first, last = today() - timedelta(14), today()
    values = dict.fromkeys(days_between(first, last), 70.0)
    publishers.configure(home, aemet_key=AEMET_KEY)
    publishers.omie_days(first, last)
    publishers.esios_days("demand_forecast", first, last)
    publishers.generation(values, values)
    publishers.gas(values)
    publishers.ine("ECP320", values)
    (home.root / "supply_points.csv").write_text("supply_point,place\nshop,Lleida\nbar,\n")
    return publishers


def checked(home, offline=False):
    """The text, and each subject's state."""
    lines = check_lines(check_home(home, offline=offline))
    rows = [line.split() for line in lines[3:-2] if not line.startswith(" ")]
    return "\n".join(lines), {row[0]: row[1] for row in rows}


def test_a_sound_home_passes_with_a_few_requests_and_stores_nothing(answering, home, webhook):
    text, states = checked(home)
    working = {"OMIE", "ESIOS", "AEMET", "MIBGAS", "REData", "INE"}
    working |= {"Home", "System", "Settings", "Store", "Databases", "Register"}
    assert {subject for subject, state in states.items() if state != "off"} == {*working, "Notifications"}
    assert text.endswith("All that was checked works.")
    assert "2 supply points, 1 with a place" in text
    assert "non-commercial use only" in text
    assert (len(webhook), answering.asked("/indicators/")) == (1, 1)
    assert answering.asked() < 15
    assert not (home.data / "raw").exists()


def test_each_fault_is_told_with_what_was_answered_and_no_secret(answering, home, monkeypatch):
    answering.fail("/indicators/", (403, f'{{"message": "{TOKEN} is unknown"}}'.encode()))
    answering.fail("MIBGAS", "html")
    answering.fail("/opendata/api", (200, b""))
    monkeypatch.setenv("VISPERA_RUN__WEBHOOK_URL", f"{answering.url}/secret-path")  # it takes no POST
    (home.root / "supply_points.csv").write_text(f"supply_point,first_day\nshop,{CUPS}\n")
    text, states = checked(home)
    failed = {subject for subject, state in states.items() if state == "FAILED"}
    assert failed == {"ESIOS", "MIBGAS", "AEMET", "Register", "Notifications"}
    assert "correct ESIOS_TOKEN" in text
    assert "200, 'no type', 47 bytes, '<!DOCTYPE html> <html>" in text
    assert not any(secret in text for secret in (TOKEN, AEMET_KEY, "secret-path", CUPS))


def test_every_table_of_the_settings_is_read(publishers, home):
    mistakes = "[prices]\nmodle = 1\n[consumption]\nlag_days = 0\n[run.schedules]\nmorning = '61 10 * * *'"
    publishers.configure(home, mistakes)
    text, states = checked(home, offline=True)
    assert states["Settings"] == "FAILED"
    assert all(key in text for key in ("modle", "lag_days", "morning"))


def test_the_command_exits_with_1_on_a_failure_and_sends_nothing_offline(publishers, home, cli, webhook):
    publishers.configure(home, token=None)
    offline = cli("check", "--offline")
    assert (offline.code, publishers.asked(), webhook) == (0, 0, [])
    assert "ESIOS needs a token" in offline.out
    assert cli("check").code == 1  # OMIE has no file


def test_the_three_tables_are_read_back_without_a_customer(home):
    home.root.mkdir(exist_ok=True)
    tables = {
        "supply_points": "CUPS;Nombre;Tarifa;Consumo anual;Tipo de precio;Baja\n"
        "mill;Molinos;6.1TD;1.200.000;Fijo;\n"
        "shop;;2.0TD;3.000;Indexado;\nbar;;2.0TD;4.000;Indexado;\ninn;;2.0TD;9.000;;2020",
        "contracts": "Producto;Tipo;Potencia;Precio\nQ3-26;Venta física;500 kW;61,5",
        "adjustments": "CUPS;Desde;Hasta;Días;Horas;Factor;Motivo\nmill;ago-26;ago-26;S-D;8-14;50%;Molinos",
    }
    for name, table in tables.items():
        (home.root / f"{name}.csv").write_text(table)
    text, _ = checked(home, offline=True)
    understood = [
        "2.0TD: 2 points, 7 000 kWh", "Fixed: 1 point, 1 200 000 kWh", "Indexed: 2 points", "1 gone",
        "sells 0.5 MW of baseload from 2026-07-01 to 2026-09-30 at 61.50 EUR/MWh. It is physical",
        "50% of its usual load from 2026-08-01 to 2026-08-30, on Sat, Sun, at 08:00-14:00",
    ]  # fmt: skip
    assert [part for part in understood if part not in text] == []
    assert "mill" not in text and "Molinos" not in text
