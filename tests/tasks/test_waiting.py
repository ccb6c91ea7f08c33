from datetime import date, datetime
from types import SimpleNamespace

import pandas as pd
import pytest

from tasks import waiting
from tasks.settings import RunSettings
from vispera.core.notices import Severity, texts, worst
from vispera.ingestion.planning import morning_seconds
from vispera.market.calendar import MADRID
from vispera.retailer.snapshot import OwnFiles

DAY = date(2025, 4, 1)


@pytest.fixture
def polls(publishers, home, monkeypatch):
    """The sleeps between polls, on a clock that starts at 10:30 on the eve."""
    publishers.configure(home, history_days=1)
    start, slept = datetime(2025, 3, 31, 10, 30, tzinfo=MADRID).timestamp(), []
    monkeypatch.setattr(waiting, "time", SimpleNamespace(time=lambda: start + sum(slept), sleep=slept.append))
    return slept


@pytest.mark.parametrize(("fault", "cause"), [("bad token", "rejected the token"), ("firewall", "firewall")])
def test_a_morning_that_is_locked_out_does_not_wait(publishers, home, polls, fault, cause):
    publishers.fail("/indicators/", fault)
    notices = waiting.download_for_morning(OwnFiles(home), DAY, RunSettings(), wait=True).notices
    assert (publishers.asked("/indicators/"), polls, worst(notices)) == (1, [], Severity.DEGRADED)
    assert cause in texts(notices)[0]


def test_a_block_that_comes_while_waiting_ends_the_wait(publishers, home, polls):
    publishers.fail("/indicators/", "firewall")
    [notice] = waiting.wait_for_forecasts(home, DAY, RunSettings())
    assert (publishers.asked(), len(polls), "firewall" in notice.text) == (1, 1, True)


def test_a_passing_fault_does_not_end_the_wait(publishers, home, polls):
    for name in waiting.AWAITED:
        publishers.esios_days(name, DAY, DAY)
    publishers.fail("/indicators/", "500", times=5)
    assert (waiting.wait_for_forecasts(home, DAY, RunSettings()), len(polls)) == ([], 2)


@pytest.mark.parametrize(
    ("clock", "seconds"), [("10:30", 480), ("11:35", 300), ("11:55", 60), ("12:05", 480)]
)
def test_downloads_leave_time_for_the_bid(clock, seconds):
    assert morning_seconds(DAY, pd.Timestamp(f"2025-03-31 {clock}", tz=MADRID), 480) == seconds


def test_a_publisher_that_only_the_outlook_reads_does_not_degrade_the_morning(publishers, home, polls):
    publishers.fail("DATOS_SERIE", "500")
    notices = waiting.download_for_morning(OwnFiles(home), DAY, RunSettings(), wait=False).notices
    assert {notice.severity for notice in notices if notice.subject == "INE"} == {Severity.WARNING}
