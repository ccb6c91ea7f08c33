from datetime import date, datetime, timedelta
from types import SimpleNamespace

import pytest
from prefect.states import Cancelled, Crashed, Failed, Running, Scheduled

from flows.runtime.recovery import is_frozen, lacks_morning
from vispera.market.calendar import MADRID
from vispera.reports.index import Ending, update_index

EVE = date(2025, 9, 16)


def at(clock):
    return datetime.fromisoformat(f"{EVE} {clock}").replace(tzinfo=MADRID)


def run(state, clock="10:31", days_ago=0):
    since = at(clock) - timedelta(days=days_ago)
    return SimpleNamespace(state=state(timestamp=since), expected_start_time=since, parameters={})


def test_a_start_between_the_morning_run_and_noon_makes_up_for_it(home):
    def lacks(clock):
        return lacks_morning(home, [], at(clock), since=at(clock))

    assert [lacks(clock) for clock in ("10:29", "10:31", "11:59", "12:00")] == [False, True, True, False]
    update_index(home, Ending("daily", "daily 2025-09-17", [], [], home.reports / "daily-2025-09-17.html"))
    assert not lacks("11:00")


@pytest.mark.parametrize(
    ("runs", "lacks"),
    [
        ([run(Scheduled)], False),
        ([run(Running)], False),
        ([run(Failed)], False),
        ([run(Crashed)], True),
        ([run(Crashed)] * 3, False),
        ([run(Cancelled)], False),
        ([run(Cancelled, "10:29")], True),
        ([run(Failed, days_ago=1)], True),
    ],
)
def test_a_morning_is_started_again_only_if_it_was_lost(home, runs, lacks):
    assert lacks_morning(home, runs, at("11:00"), since=at("10:30")) == lacks


def test_a_day_without_a_schedule_gets_no_morning(home, monkeypatch):
    monkeypatch.setenv("VISPERA_RUN__SCHEDULES__MORNING", "30 10 * * 1")
    assert not lacks_morning(home, [], at("11:00"), since=at("10:30"))


def test_a_run_counts_as_frozen_two_hours_after_its_auction():
    assert [is_frozen(run(Running), at(clock)) for clock in ("13:59", "14:01")] == [False, True]
    assert not is_frozen(run(Running, "14:00"), at("14:01"))
    assert not is_frozen(run(Failed), at("14:01"))
