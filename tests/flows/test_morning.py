"""A morning with customers: what reaches the desk, and what must stay in the home."""

import os
from datetime import date
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest
import requests
from prefect.events.worker import EventsWorker

from flows.runtime.server import LOOPBACK, free_port
from tasks.notifying import notify
from tasks.tracking.store import connect
from tests.market_builder import CUPS, put_curve_in_inbox, stock
from tests.processes import eventually
from vispera.bidding.bid import make_bid
from vispera.bidding.issuing import issue_bid
from vispera.consumption.forecasting.engine import forecast_day
from vispera.core.notices import Severity
from vispera.ingestion.inbox import load_inbox
from vispera.prices.models.naive import Naive
from vispera.retailer.snapshot import Snapshot

DAY = "2025-09-17"
MORNING = ("daily", "--day", DAY, "--offline", "--model", "naive")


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


@pytest.mark.parametrize("prices_are_slow", [False, True])
def test_the_bid_goes_ahead_of_the_message_only_if_the_prices_are_slow(
    home, cli, webhook, monkeypatch, prices_are_slow
):
    put_curve_in_inbox(stock(home))
    monkeypatch.setenv("VISPERA_RUN__BID_MESSAGE_SECONDS", "0" if prices_are_slow else "600")
    fit, found_bid = Naive.fit, []

    def fit_after_the_bid(*arguments):
        found_bid.append((home.reports / f"daily-{DAY}-bid.csv").exists())
        eventually(lambda: webhook or not prices_are_slow, 30)
        return fit(*arguments)

    monkeypatch.setattr(Naive, "fit", fit_after_the_bid)
    assert cli(*MORNING).code == 0
    assert set(found_bid) == {True}
    assert [message["event"] for message in webhook] == ["bid"] * prices_are_slow + ["summary"]
    assert all(f"daily-{DAY}-bid.csv" in message["text"] for message in webhook)


@pytest.mark.parametrize("damaged", ["series/price_es.parquet", "meters/2025-07.*"])
def test_a_damaged_file_does_not_cost_the_bid(home, cli, webhook, damaged):
    put_curve_in_inbox(stock(home))
    load_inbox(home, still_seconds=0)
    (file := next(home.data.glob(damaged))).write_bytes(b"noise")
    result = cli(*MORNING)
    assert len(pd.read_csv(home.reports / f"daily-{DAY}-bid.csv")) == 24
    assert file.name in result.err
    assert webhook[-1]["event"] == ("failure" if "price" in damaged else "degraded")  # the price forecast's


def test_a_damaged_mlflow_database_is_named_and_costs_neither_bid_nor_prices(home, cli):
    put_curve_in_inbox(stock(home))
    home.mlruns.mkdir()
    (database := home.mlruns / "mlflow.db").write_bytes(b"noise" * 2000)
    assert f"{database}: damaged" in cli(*MORNING).err
    assert {f"daily-{DAY}-bid.csv", f"daily-{DAY}.csv"} <= {file.name for file in home.reports.iterdir()}
    checked = cli("check", "--offline")
    assert checked.code == 1 and "mlflow.db" in checked.out + checked.err


def test_a_latin_1_file_name_is_one_warning(home, cli, mailbox, runs):
    put_curve_in_inbox(stock(home))
    (home.root / "inbox/curve.csv").rename(home.root / "inbox" / os.fsdecode(b"a\xf1o.csv"))
    result = cli(*MORNING)
    warnings = [line for line in result.err.splitlines() if "o.csv" in line]
    assert (result.code, len(warnings), len(mailbox)) == (0, 1, 1), warnings
    assert runs("daily")[f"daily {DAY}"].info.status == "FINISHED"


def test_prefect_gets_the_chain_mlflow_the_data_and_the_model_and_the_watch_a_ping(
    home, cli, runs, publishers, monkeypatch
):
    put_curve_in_inbox(stock(home))
    monkeypatch.setenv("VISPERA_RUN__PING_URL", f"{publishers.url}/ping")
    assert cli(*MORNING).code == 0
    assert publishers.asked("/ping") == 1

    morning, model = runs("daily")[f"daily {DAY}"], runs("daily")["naive"]
    assert "prices" in {used.dataset.name for used in morning.inputs.dataset_inputs}
    listed = connect(home).search_logged_models([model.info.experiment_id])
    assert ("naive", model.info.run_id) in [(entry.name, entry.source_run_id) for entry in listed]

    def edges():
        EventsWorker.drain_all()
        query = {"flow_runs": {"id": {"any_": [morning.data.tags["prefect_flow_run"]]}}}
        tasks = requests.post(
            f"{os.environ['PREFECT_API_URL']}/task_runs/filter", json=query, timeout=60
        ).json()
        kinds = {task["id"]: task["task_key"].rpartition("-")[0] for task in tasks}
        return {
            (kinds.get(source["id"]), kinds[task["id"]])
            for task in tasks
            for sources in task["task_inputs"].values()
            for source in sources
        }

    eventually(lambda: ("write_report", "track") in edges(), 60)
    prices = [
        "load_new_files",
        "clean",
        "train",
        "forecast_prices",
        "issue_forecast",
        "score_issued",
        "write_report",
    ]
    assert {*pairwise(prices), *pairwise(["clean", "forecast_consumption", "bid", "score_bids"])} <= edges()
