from datetime import date

from vispera.reports.page import Page, publish
from vispera.reports.superseded import mark_superseded


def test_earlier_pages_of_the_day_lead_to_the_latest_alone(home):
    pages = [publish(home, "daily-2025-09-18", Page("Bid", ""))]
    for name in ("daily-2025-09-17", "daily-2025-09-17-r2", "daily-2025-09-17-r3"):
        mark_superseded(home, date(2025, 9, 17), name)
        pages.append(publish(home, name, Page("Bid", "")))

    assert [page.read_text().count("Out of date") for page in pages] == [0, 1, 1, 0]
    assert 'href="daily-2025-09-17-r3.html"' in pages[1].read_text()
