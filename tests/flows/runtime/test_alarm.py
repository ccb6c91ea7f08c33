from datetime import date, datetime

import pytest

from flows.runtime.alarm import sound_if_due
from flows.runtime.server import LOOPBACK, free_port
from tests.market_builder import put_curve_in_inbox
from vispera.bidding.bid import make_bid
from vispera.bidding.issuing import issue_bid
from vispera.consumption.forecasting.engine import forecast_day
from vispera.core.errors import VisperaError
from vispera.ingestion.inbox import load_inbox
from vispera.market.calendar import MADRID
from vispera.reports.index import Ending, reports_page, update_index
from vispera.retailer.snapshot import Snapshot

DAY = date(2025, 9, 17)


def look(home, *moments):
    for moment in moments:
        sound_if_due(home, datetime.fromisoformat(f"2025-09-{moment}").replace(tzinfo=MADRID))


def bid(home):
    put_curve_in_inbox(home)
    load_inbox(home, still_seconds=0)
    snapshot = Snapshot.of(home)
    issue_bid(make_bid(snapshot, forecast_day(snapshot, DAY)))


def test_a_morning_that_is_not_done_raises_one_alarm_at_its_time(home, webhook):
    look(home, "16 09:00", "16 11:39")
    assert not webhook
    look(home, "16 11:40", "16 11:41", "17 09:00")
    assert [(message["event"], str(DAY) in message["text"]) for message in webhook] == [("failure", True)]
    assert reports_page(home).headlines[0].value == "Missed"


def test_a_bid_whose_morning_froze_goes_with_the_alarm(home, mailbox):
    bid(home)
    look(home, "16 11:40")
    assert [part.get_filename() for part in mailbox[0].iter_attachments()] == [f"daily-{DAY}-bid.csv"]


@pytest.mark.parametrize("has_bid", [True, False])
def test_a_morning_that_has_ended_is_done_only_with_a_bid(home, webhook, has_bid):
    if has_bid:
        bid(home)
    update_index(home, Ending("daily", f"daily {DAY}", [], [], home.reports / f"daily-{DAY}.html"))
    look(home, "16 11:40")
    assert len(webhook) == (not has_bid)


def test_the_scheduled_days_of_an_outage_are_told_at_the_next_start(home, webhook, monkeypatch):
    monkeypatch.setenv("VISPERA_RUN__SCHEDULES__MORNING", "30 10 * * 1-5")
    look(home, "18 15:00", "23 08:00")
    assert [" 2025-09-20, 2025-09-23." in message["text"] for message in webhook] == [True]
    assert (home.reports / "index.html").read_text().count("Missed") == 3


def test_an_alarm_that_nobody_took_is_sent_again_despite_broken_settings(home, webhook, monkeypatch):
    home.root.mkdir()
    home.settings_file.write_text("[run")
    with monkeypatch.context() as patch, pytest.raises(VisperaError):
        patch.setenv("VISPERA_RUN__WEBHOOK_URL", f"http://{LOOPBACK}:{free_port(LOOPBACK)}")
        look(home, "16 11:40")
    look(home, "16 11:42")
    assert len(webhook) == 1
