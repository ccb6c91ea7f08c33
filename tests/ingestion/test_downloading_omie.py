from datetime import date, timedelta

import pytest

from tests.ingestion.runs import failures, prices_by_day, run, summary, warnings
from tests.publishers import made_up_prices, omie_file
from vispera.ingestion import downloading
from vispera.market.calendar import DAY, days_between, periods, today
from vispera.market.catalogue.readings import Reading, intervals
from vispera.sources import client
from vispera.store.raw import RawArchive
from vispera.store.series import SeriesStore

FIRST, MIDDLE, LAST = date(2025, 1, 13), date(2025, 1, 15), date(2025, 1, 17)


def expected(first, last):
    return {day: made_up_prices(day) for day in days_between(first, last)}


def test_a_stored_day_is_never_downloaded_again(publishers, home):
    publishers.omie_days(FIRST, LAST)
    assert summary(run(home, "omie", FIRST, MIDDLE)) == "OMIE: 144 values added"
    run(home, "omie", FIRST, LAST)
    assert prices_by_day(home) == expected(FIRST, LAST)
    assert publishers.asked("20250113.1") == 1
    again = run(home, "omie", FIRST, LAST)
    assert (again.requests, summary(again)) == (0, "OMIE: up to date")


@pytest.mark.parametrize("listing", [True, False])
@pytest.mark.parametrize("issues", [(2,), (3,), (1, 2), (1, 2, 3, 4)])
def test_the_highest_issue_is_taken(publishers, home, issues, listing):
    publishers.lists_omie_files = listing
    publishers.omie_days(MIDDLE + DAY, MIDDLE + 10 * DAY)
    for issue in issues:
        publishers.omie_day(MIDDLE, [issue] * 24, version=issue)
    result = run(home, "omie", MIDDLE, MIDDLE + 10 * DAY)
    assert prices_by_day(home)[MIDDLE] == [max(issues)] * 24
    assert (result.requests == 12) == listing


def test_a_first_issue_is_not_kept_when_the_second_arrives_broken(publishers, home):
    publishers.omie_day(MIDDLE, [1] * 24)
    publishers.omie_day(MIDDLE, [2] * 24, version=2)
    publishers.fail("20250115.2", "truncated", times=1)
    assert failures(run(home, "omie", MIDDLE, MIDDLE))
    run(home, "omie", MIDDLE, MIDDLE)
    assert prices_by_day(home) == {MIDDLE: [2] * 24}


def test_hourly_means_do_not_pass_for_a_day_of_quarter_hours(publishers, home):
    day = date(2025, 10, 26)
    hourly = intervals(periods(day, minutes=60), 60, [1.0] * 25)
    SeriesStore(home).write([Reading("price_es", hourly), Reading("price_pt", hourly)])
    publishers.omie_day(day)
    run(home, "omie", day, day)
    assert prices_by_day(home) == {day: made_up_prices(day)}


@pytest.mark.parametrize(
    "fault", ["404", "500", "400", "html", "empty", "truncated", "cut", "hang up", "silence", "stall", "drip"]
)
def test_a_bad_answer_is_not_stored_the_other_days_are_and_a_rerun_finishes(publishers, home, fault):
    publishers.configure(home, timeout=0.5)
    publishers.omie_days(FIRST, LAST)
    publishers.fail("20250115", fault)
    result = run(home, "omie", FIRST, LAST)
    assert set(prices_by_day(home)) == set(days_between(FIRST, LAST)) - {MIDDLE}
    assert len(RawArchive(home).arrivals()) == 4
    assert "2025-01-15" in (warnings(result) if fault == "404" else failures(result))[0]
    publishers.heal()
    publishers.configure(home)
    result = run(home, "omie", FIRST, LAST)
    assert (prices_by_day(home), failures(result), warnings(result)) == (expected(FIRST, LAST), [], [])


def test_the_file_of_another_day_is_a_bad_answer(publishers, home):
    publishers.files["marginalpdbc_20250115.1"] = omie_file(FIRST)
    assert "another day" in failures(run(home, "omie", MIDDLE, MIDDLE))[0]
    assert prices_by_day(home) == {}


@pytest.mark.parametrize("answer", ["404", "html"])
def test_not_published_yet_is_no_error_and_later_days_are_not_asked_for(publishers, home, answer):
    tomorrow = today() + DAY
    publishers.omie_day(today())
    publishers.fail(f"{tomorrow:%Y%m%d}", answer)
    result = run(home, "omie", today(), tomorrow + 5 * DAY)
    assert (warnings(result), failures(result)) == ([], [])
    assert summary(result).endswith(f"{tomorrow} not published yet")
    assert publishers.asked(f"{tomorrow + DAY:%Y%m%d}") == 0


def test_many_days_of_a_past_year_come_in_one_archive(publishers, home):
    first, last = date(2022, 11, 20), date(2023, 1, 2)
    publishers.omie_days(first, last)
    publishers.archive_omie_year(2022)
    result = run(home, "omie", first, last)
    assert prices_by_day(home) == expected(first, last)
    assert (publishers.asked("marginalpdbc_2022"), warnings(result)) == (1, [])


def test_a_few_days_fall_back_on_the_archive(publishers, home):
    publishers.omie_days(FIRST, LAST)
    publishers.archive_omie_year(2025)
    result = run(home, "omie", FIRST, LAST)
    assert prices_by_day(home) == expected(FIRST, LAST)
    assert result.requests == 4


def test_a_broken_archive_is_a_failure_and_is_not_kept(publishers, home):
    publishers.omie_days(FIRST, LAST)
    publishers.archive_omie_year(2025)
    publishers.fail(".zip", "truncated")
    assert "cut short" in failures(run(home, "omie", FIRST, LAST))[0]
    assert RawArchive(home).arrivals() == []


@pytest.mark.parametrize(("fault", "most"), [("silence", 3), ("500", 16), ("html", 40), ("429", 4)])
def test_a_dead_publisher_is_asked_a_few_times_not_once_a_day(publishers, home, fault, most):
    publishers.configure(home, timeout=0.2)
    publishers.fail("", fault)
    result = run(home, "omie", None, LAST)
    assert 0 < publishers.asked() <= most
    assert failures(result)[-1].endswith("left for the next run.")


def test_a_refused_listing_does_not_end_the_download_and_no_file_takes_a_redirect(publishers, home):
    publishers.omie_days(FIRST, FIRST + 10 * DAY)
    publishers.fail("file-access-list", "firewall")
    assert not run(home, "omie", FIRST, FIRST + 10 * DAY).notices
    assert prices_by_day(home) == expected(FIRST, FIRST + 10 * DAY)
    assert {request.query["parents"] for request in publishers.seen} == {"marginalpdbc"}


def test_files_that_omie_does_not_have_are_not_asked_for(publishers, home):
    publishers.omie_day(date(2018, 1, 1))
    result = run(home, "omie", date(2017, 1, 1), date(2018, 1, 1))
    assert warnings(result) == ["OMIE has no files up to 2017-12-31: import those days."]
    publishers.omie_days(date(2023, 1, 1), date(2023, 1, 31))
    run(home, "omie", date(2023, 1, 1), date(2023, 1, 31))
    assert (publishers.asked("_2017"), publishers.asked(".zip")) == (0, 0)


def test_a_routine_run_stops_looking_where_the_files_end(publishers, home):
    publishers.omie_days(FIRST, LAST)
    result = run(home, "omie", None, LAST)
    assert prices_by_day(home) == expected(FIRST, LAST)
    assert result.requests < 120
    assert warnings(result) == [
        f"OMIE has no file (404) of price_es, price_pt for {LAST - timedelta(730)} to 2025-01-12."
    ]


@pytest.mark.slow
def test_an_interrupted_run_keeps_its_days_and_saves_as_it_goes(publishers, home, monkeypatch):
    publishers.omie_days(FIRST, LAST)
    get, stored_by_then = client.Client.get, []

    def interrupted(self, path, query):
        if "20250114" in query["filename"]:
            stored_by_then.append(len(prices_by_day(home)))
            raise KeyboardInterrupt
        return get(self, path, query)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(client.Client, "get", interrupted)
        patch.setattr(downloading, "BATCH_FILES", 2)
        run(home, "omie", FIRST, LAST)
    assert stored_by_then[0] >= 2
    assert prices_by_day(home) == expected(MIDDLE, LAST)
    assert run(home, "omie", FIRST, LAST).added == 2 * 48


def test_the_captured_files_download_as_they_import(publishers, home, real_data):
    for path in (real_data / "samples" / "omie").glob("marginalpdbc_2*"):
        publishers.files[path.name] = path.read_bytes()
    for day in (date(2020, 1, 7), date(2023, 5, 28), date(2025, 10, 26)):
        assert not failures(run(home, "omie", day, day))
    stored = prices_by_day(home)
    assert (len(stored), stored[date(2023, 5, 28)][0], len(stored[date(2025, 10, 26)])) == (368, 105.42, 100)
