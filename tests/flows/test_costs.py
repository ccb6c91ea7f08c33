from datetime import date

import pandas as pd
import pytest

from flows.close import close
from tests.book.builders import round_costs
from tests.hedging.builders import store_quotes
from tests.ingestion.test_downloading_archives import settlement
from tests.retailer.builders import flat, register, store

CUPS = "ES0021000000000001RK"


def tracked_text(home):
    files = (path for path in home.mlruns.rglob("*") if path.is_file())
    return " ".join(path.read_bytes().decode("latin-1") for path in files)


def test_a_close_gives_a_table_a_page_a_workbook_and_a_run_that_names_nobody(cli, home, tmp_path, runs):
    round_costs(home)
    store(home, **{CUPS: flat(1000, "2025-06-01", "2025-06-30")})
    register(home, f"cups,tarifa,nombre,pricing,fee\n{CUPS},3.0TD,Harinas Ruiz,indexed,8")
    done = cli("close", "--month", "2025-06", "--output", tmp_path / "close.csv")
    assert (done.code, done.err, "+5,760 EUR" in done.out) == (0, "", True)
    table = pd.read_csv(tmp_path / "close.csv", index_col="supply_point")
    assert table["margin_eur"].to_dict() == {CUPS: 5760, "portfolio": 5760}
    assert "Harinas Ruiz" in (home.reports / "close-2025-06.html").read_text()
    assert (home.reports / "close-2025-06.xlsx").exists()
    assert runs("close")["close 2025-06"].data.metrics["margin_eur"] == pytest.approx(5760)
    assert not [secret for secret in (CUPS, "Harinas") if secret in tracked_text(home)]


def test_the_scheduled_close_first_downloads_its_months_ancillary_services(
    home, publishers, prefect, tmp_path
):
    publishers.files["archive 8 of 2025-03"] = settlement("C2", 13.5)
    store(home, shop=flat(1000, "2025-03-01", "2025-03-31"))
    close(home.root, "2025-03", download=True, output=tmp_path / "close.csv")
    assert pd.read_csv(tmp_path / "close.csv")["ancillary_eur"][0] == 743 * 13.5


def test_an_offer_gives_a_table_a_page_a_sheet_and_a_run_and_spares_its_curve(cli, home, tmp_path, runs):
    round_costs(home, "2024-05/2025-04")
    store_quotes(home, {"2025-05-13": {"2025-H2": 84}})
    curve = flat(10, "2024-05-01", "2025-04-30").rename("kwh").rename_axis("timestamp").to_frame()
    curve.assign(cups=CUPS).to_csv(file := tmp_path / "Harinas.csv")
    asked = ["offer", "--tariff", "3.0TD", "--from", date(2025, 7, 1), "--to", date(2025, 12, 31)]
    asked += ["--margin", 8, "--day", date(2025, 5, 15), "--curve", file, "--output"]
    assert cli(*asked, tmp_path / "offer.csv").code == 0
    total = pd.read_csv(tmp_path / "offer.csv", index_col="period").loc["all"]
    assert total.tolist() == pytest.approx([44.17, 137 / 0.985 + 30, 137 / 0.985])
    assert len([*home.reports.glob("offer-*.html"), *home.reports.glob("oferta-*.html")]) == 2
    [run] = runs("offer").values()
    assert run.data.metrics["margin"] == pytest.approx(8)
    assert not [secret for secret in (CUPS, "Harinas") if secret in tracked_text(home)]
    assert "own files" in cli(*asked, file).err


def test_an_offers_numbers_take_a_decimal_comma_and_no_thousands_mark(cli, monkeypatch):
    asked = {}
    monkeypatch.setattr("flows.cli.costs.run_flow", lambda _, **parameters: asked.update(parameters))
    offer = [
        "offer",
        "--tariff",
        "2.0TD",
        "--day",
        "2025-05-15",
        "--from",
        "2025-07-01",
        "--to",
        "2025-12-31",
    ]
    offer += ["--margin", "6,5", "--power", "4,6", "--power", "5.75", "--annual-kwh"]
    assert cli(*offer, "850.000").code == 2
    assert cli(*offer, "850000").code == 0
    assert (asked["margin"], asked["power_kw"], asked["annual_kwh"]) == (6.5, [4.6, 5.75], 850_000)
