from datetime import date

from bs4 import BeautifulSoup

from vispera.core.files import write_atomically
from vispera.core.notices import Notice
from vispera.reports.index import DayErrors, Ending, update_index


def morning(home, day, *notices, errors=None):
    report = write_atomically(home.reports / f"daily-{day}.html", "")
    index = update_index(
        home, Ending("daily", f"daily {day}", [f"<b>Bid for {day}"], notices, report), errors
    )
    return BeautifulSoup(index.read_text(), "html.parser")


def rows(page):
    return [[cell.text for cell in row("td")] for row in page("tr") if row("td")]


def test_past_mornings_have_their_state_and_get_their_error_later(home):
    morning(home, "2025-03-01", Notice.degraded("OMIE", "OMIE is down."))
    page = morning(home, "2025-03-02", errors=DayErrors({date(2025, 3, 1): 7.5}, {date(2025, 3, 1): 4.25}))
    assert rows(page) == [["2025-03-02", "Good", "–", "–"], ["2025-03-01", "Degraded", "7.50", "4.25"]]
    assert {link["href"] for link in page("a")} == {"daily-2025-03-01.html", "daily-2025-03-02.html"}


def test_each_job_shows_its_latest_run_and_a_past_days_rerun_is_not_the_latest_morning(home):
    for name in ("hedge winter", "hedge summer"):
        update_index(home, Ending("hedge", name, [name], []))
    morning(home, "2025-03-02")
    page = morning(home, "2025-03-01", Notice.failure("bid", "There is no bid."))
    assert [block.text for block in page("pre")] == ["<b>Bid for 2025-03-02", "hedge summer"]


def test_a_damaged_ledger_is_made_again_from_the_pages_and_a_deleted_page_loses_its_link(home):
    for name in ("daily-2025-02-27.html", "daily-2025-02-27-r2.html", "daily-2025-02-28.html", ".index.json"):
        write_atomically(home.reports / name, "{")
    morning(home, "2025-03-01")
    (home.reports / "daily-2025-02-28.html").unlink()
    page = morning(home, "2025-03-01")
    assert [row[:2] for row in rows(page)] == [
        ["2025-03-01", "Good"],
        ["2025-02-28", "–"],
        ["2025-02-27", "–"],
    ]
    assert {link["href"] for link in page("a")} == {"daily-2025-03-01.html", "daily-2025-02-27-r2.html"}
