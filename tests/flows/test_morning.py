"""A morning with customers: what reaches the desk, and what must stay in the home."""

from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from flows.runtime.server import LOOPBACK, free_port
from tasks.notifying import notify
from tests.market_builder import stock
from vispera.bidding.bid import make_bid
from vispera.bidding.issuing import issue_bid
from vispera.consumption.forecasting.engine import forecast_day
from vispera.core.notices import Severity
from vispera.ingestion.inbox import load_inbox
from vispera.retailer.snapshot import Snapshot

DAY = "2025-09-17"
CUPS = "ES0021000000000001RK"
MORNING = ("daily", "--day", DAY, "--offline", "--model", "naive")


def put_curve_in_inbox(home):
    (home.root / "inbox").mkdir(parents=True)
    home.settings_file.write_text('[consumption]\nmodel = "replica"\n')
    hours = pd.date_range("2025-07-01", "2025-09-16", freq="h", tz="Europe/Madrid", inclusive="left")
    curve = pd.DataFrame({"supply_point": CUPS, "timestamp": hours, "kwh": 1000.0})
    curve.to_csv(home.root / "inbox/curve.csv", index=False)


def test_the_mail_has_the_page_and_the_bid_and_no_supply_point_leaves_the_home(home, cli, mailbox):
    put_curve_in_inbox(stock(home))
    (home.root / f"inbox/{CUPS}.csv").write_text("not,a\ncurve,at all\n")
    result = cli(*MORNING)
    assert result.code == 0, result.err
    assert CUPS in (home.reports / f"daily-{DAY}.html").read_text()

    (mail,) = mailbox
    attached = {part.get_filename(): part.get_payload(decode=True) for part in mail.iter_attachments()}
    assert mail["Subject"].endswith(f"daily {DAY}")
    assert attached[f"daily-{DAY}-bid.csv"] == (home.reports / f"daily-{DAY}-bid.csv").read_bytes()
    assert b"Bid and prices for" in attached[f"daily-{DAY}.html"]
    tracked = [file.read_bytes() for file in home.mlruns.rglob("*") if file.is_file()]
    for content in (mail.get_body().get_payload(decode=True), *attached.values(), *tracked):
        assert CUPS.encode() not in content
        assert b"secret-password" not in content


def test_the_bid_is_made_when_there_are_no_prices(home, cli, runs):
    put_curve_in_inbox(home)
    result = cli(*MORNING)
    assert result.code == 1
    assert "The price forecast failed" in result.err
    assert len(pd.read_csv(home.reports / f"daily-{DAY}-bid.csv")) == 24
    assert runs("daily")[f"daily {DAY}"].info.status == "FAILED"


@pytest.mark.parametrize(
    ("address", "fault"),
    [
        ("mailto://desk:secret-password@{closed}?from=a@example.com&mode=insecure", "did not take"),
        ("pigeon://desk:secret-password@{closed}", "not one that Apprise knows"),
    ],
)
def test_a_bad_address_is_a_warning_without_its_password_and_stops_no_other(
    home, mailbox, monkeypatch, caplog, address, fault
):
    bad = address.format(closed=f"{LOOPBACK}:{free_port(LOOPBACK)}")
    monkeypatch.setenv("VISPERA_RUN__NOTIFY_URLS", bad, prepend=" ")
    caplog.set_level("DEBUG")
    (warning,) = notify(home, Severity.FAILURE, [f"No curve for {CUPS}."])
    assert warning.text.startswith("Address 1 of notify_urls")
    assert fault in warning.text
    assert "secret-password" not in warning.text + caplog.text
    assert "(a CUPS)" in mailbox[0].get_body(["plain"]).get_content()


def test_a_morning_opens_each_of_the_users_tables_once(home, cli, monkeypatch):
    put_curve_in_inbox(stock(home))
    tables = {
        "supply_points.csv": f"cups,tarifa\n{CUPS},6.1TD",
        "contracts.csv": "desde,hasta,mw,precio\n2025,2025,1,60",
        "adjustments.csv": f"cups,desde,hasta,factor\n{CUPS},{DAY},{DAY},0.9",
    }
    for name, text in tables.items():
        (home.root / name).write_text(text)
    load_inbox(home, still_seconds=0)
    snapshot = Snapshot.of(home)
    issue_bid(
        make_bid(snapshot, forecast_day(snapshot, date(2025, 9, 14)))
    )  # so that there is a bid to score
    opened, open_path = [], Path.open
    monkeypatch.setattr(
        Path, "open", lambda path, *how, **more: opened.append(path.name) or open_path(path, *how, **more)
    )
    assert "Bid for 2025-09-14" in cli(*MORNING).out
    assert sorted(name for name in opened if name in tables) == sorted(tables)
