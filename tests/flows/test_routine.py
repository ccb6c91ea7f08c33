"""`backfill`, `daily` and `score`, from an empty home, against publishers on loopback."""

import zipfile
from datetime import date, datetime, timedelta
from types import SimpleNamespace

import pandas as pd
import pytest

from tasks import waiting
from tests.market_builder import SMALL
from tests.publishers import TOKEN, made_up_prices
from vispera.market.calendar import MADRID, days_between
from vispera.prices.record.issued import IssuedForecasts
from vispera.store.series import SeriesStore

START, FIRST, LAST, NEXT = date(2025, 2, 20), date(2025, 3, 28), date(2025, 3, 31), date(2025, 4, 1)
BACKFILL = ("backfill", "--from", FIRST, "--to", LAST, "--model", "lear")


@pytest.fixture(autouse=True)
def omie(publishers, home):
    publishers.configure(home, SMALL + "[run]\npoll_seconds = 0.05", history_days=36, timeout=1)
    publishers.omie_days(START, LAST)


def test_a_backfill_a_morning_and_an_afternoon(home, cli, publishers, runs, webhook):
    assert cli(*BACKFILL).code == 0
    record = IssuedForecasts(home)
    assert [(len(i.table), i.kind) for day in days_between(FIRST, LAST) for i in record.revisions(day)] == [
        (hours, "backfilled") for hours in (24, 24, 23, 24)
    ]
    assert "Issued 0 forecasts" in cli(*BACKFILL).out

    morning = cli("daily", "--day", NEXT)
    assert morning.code == 0
    assert "Backfilled error over 4 days" in morning.out
    assert "Price forecasts against the auction" in (home.reports / f"daily-{NEXT}.html").read_text()
    assert [message["event"] for message in webhook] == ["summary"]
    assert publishers.asked("marginalpdbc_20250315") == 1

    assert "not in yet" in cli("score", "--day", NEXT).out
    publishers.omie_day(NEXT)
    miss = (record.revision_to_score(NEXT).table["forecast"] - made_up_prices(NEXT)).abs().mean()
    assert f"missed by {miss:.2f}" in cli("score", "--day", NEXT).out
    assert runs("score")[f"score {NEXT}"].data.metrics["mae"] == pytest.approx(miss, abs=1e-3)
    assert not [
        p
        for p in home.root.rglob("*")
        if p.is_file() and p.name != ".env" and TOKEN.encode() in p.read_bytes()
    ]


@pytest.mark.parametrize("fault", ["404", "500", "html", "truncated", "silence"])
def test_a_bad_answer_is_not_stored_and_a_rerun_finishes_the_backfill(home, cli, publishers, fault):
    bad = date(2025, 3, 29)
    publishers.fail(f"{bad:%Y%m%d}", fault)
    publishers.fail(f"{bad:%d_%m_%Y}", fault)
    broken = cli(*BACKFILL)
    assert broken.code == (fault != "404")
    assert str(bad) in broken.err
    assert (home.reports / f"backfill-{FIRST}-{LAST}.html").exists()
    store = SeriesStore(home)
    assert store.read("price_es", bad, bad).empty
    assert len(store.read("price_es")) == 39 * 24 - 1

    publishers.heal()
    assert cli(*BACKFILL).code == 0
    assert list(store.read("price_es", bad, bad)["value"]) == made_up_prices(bad)
    issues = IssuedForecasts(home).revisions(LAST)
    assert [issue.provisional for issue in issues] == [True, False]


def test_the_forecast_arrives_when_every_publisher_is_down(home, cli, publishers, webhook):
    assert cli("ingest", "--source", "omie", "--from", START, "--to", LAST - timedelta(1)).code == 0
    publishers.fail("", "500")
    result = cli("daily", "--day", NEXT, "--model", "lear")
    assert result.code == 0
    assert "OMIE" in result.err
    assert "Prices are 1 day late" in result.err
    assert len(pd.read_csv(home.reports / f"daily-{NEXT}.csv")) == 24
    assert webhook[0]["event"] == "degraded"


def test_an_empty_home_with_omie_down_fails_and_calls_the_webhook(cli, publishers, webhook):
    publishers.fail("", "500")
    result = cli("daily", "--day", NEXT)
    assert result.code == 1
    assert "OMIE" in result.err
    assert [message["event"] for message in webhook] == ["failure"]


def test_the_morning_waits_for_rees_forecasts_until_they_come(home, cli, publishers, monkeypatch):
    clock = [datetime(2025, 3, 31, 10, 30, tzinfo=MADRID).timestamp()]

    def sleep(_):
        clock[0] += 600
        if datetime.fromtimestamp(clock[0], MADRID).minute == 50:
            for name in waiting.AWAITED:
                publishers.esios_days(name, NEXT, NEXT)

    monkeypatch.setattr(waiting, "time", SimpleNamespace(time=lambda: clock[0], sleep=sleep))
    assert "were not in" not in cli("daily", "--day", NEXT, "--wait", "--model", "naive").err
    assert f"{datetime.fromtimestamp(clock[0], MADRID):%H:%M}" == "10:50"
    assert len(SeriesStore(home).read("wind_forecast")) == 24


def test_the_morning_goes_on_without_them_at_the_deadline(cli, monkeypatch):
    clock = iter(datetime(2025, 3, 31, 11, minute, tzinfo=MADRID).timestamp() for minute in (20, 29, 30))
    monkeypatch.setattr(waiting, "time", SimpleNamespace(time=clock.__next__, sleep=lambda _: None))
    result = cli("daily", "--day", NEXT, "--wait", "--model", "naive")
    assert result.code == 0
    assert "REE's forecasts were not in by 11:30" in result.err
    assert next(clock, None) is None


def test_the_morning_leaves_a_publisher_that_never_finishes(home, cli, publishers, webhook):
    assert cli("ingest", "--source", "omie", "--from", START, "--to", LAST).code == 0
    publishers.configure(home, SMALL + "[run]\npublisher_seconds = 1", history_days=36, timeout=600)
    publishers.fail("MIBGAS", "drip")
    result = cli("daily", "--day", NEXT, "--wait", "--model", "naive")
    assert result.code == 0
    assert "MIBGAS took longer than this run can wait" in result.err
    assert len(pd.read_csv(home.reports / f"daily-{NEXT}.csv")) == 24
    assert webhook[0]["event"] == "degraded"


def test_a_mistyped_run_setting_does_not_cost_the_morning_its_download(home, cli, publishers):
    publishers.configure(home, SMALL + "[run]\npol_seconds = 1", history_days=36)
    result = cli("daily", "--day", NEXT, "--wait", "--model", "naive")
    assert result.code == 1
    assert "pol_seconds" in result.err
    assert list(SeriesStore(home).read("price_es", LAST, LAST)["value"]) == made_up_prices(LAST)
    assert len(pd.read_csv(home.reports / f"daily-{NEXT}.csv")) == 24


def test_omies_own_files_go_from_an_empty_home_to_a_report(home, cli, publishers, real_data):
    with zipfile.ZipFile(real_data / "samples/omie/daily_files_2023-04_to_2025-12.zip") as archive:
        publishers.files = {name: archive.read(name) for name in archive.namelist()}
    assert cli("backfill", "--from", "2025-10-24", "--to", "2025-10-26").code == 0
    assert cli("daily", "--day", "2025-10-27").code == 0
    assert len(IssuedForecasts(home).revision_to_score(date(2025, 10, 26)).table) == 100
    assert "Issued afterwards" in (home.reports / "daily-2025-10-27.html").read_text()
