"""OMIP's page as its public descriptions have it, served on loopback."""

from datetime import date

import pytest

from tests.ingestion.runs import failures, run
from vispera.core.errors import BadFile
from vispera.sources.registry import parse
from vispera.store.keyed import ForwardStore
from vispera.tables.document import Document

HEADINGS = ["Contract name", "", "Best bid (€/MWh)", "", "D (€/MWh)", "D-1 (€/MWh)", ""]


def page(prices, headings=HEADINGS):
    rows = [
        f'<tr class="odd"><td><strong><span>Trading quotation: €/MWh</span>FTB {contract}</strong></td>'
        f"<td></td><td>n.a.</td><td></td><td>{price}</td><td>99.00</td><td></td></tr>"
        for contract, price in prices.items()
    ]
    header = (
        "<tr><th>Reference prices</th></tr><tr>" + "".join(f"<th>{name}</th>" for name in headings) + "</tr>"
    )
    return f"<html><h3>SPEL Base Futures - Month</h3><table>{header}{''.join(rows)}</table></html>".encode()


def test_sessions_are_stored_once_and_a_holiday_is_no_session(publishers, home):
    publishers.configure(home, enable=["omip"])
    friday = page({"M Jan-26": 71.5, "Q2-26": "n.a.", "PPA 26/30": 50})
    pages = {"05": friday, "08": friday, "09": page({}), "10": page({"M Jan-26": 72.25})}
    for day, content in pages.items():
        publishers.fail(f"date=2025-12-{day}", (200, content))

    result = run(home, "omip", date(2025, 12, 5), date(2025, 12, 10))
    run(home, "omip", date(2025, 12, 10), date(2025, 12, 10))

    assert failures(result) == []
    assert next(ForwardStore(home).exported(None, None)).to_numpy().tolist() == [
        [date(2025, 12, 5), date(2026, 1, 1), date(2026, 1, 31), 71.5],
        [date(2025, 12, 10), date(2026, 1, 1), date(2026, 1, 31), 72.25],
    ]
    assert publishers.asked("date=2025-12-10") == publishers.asked("date=2025-12-09") == 1
    assert publishers.asked("date=2025-12-06") == 0


def test_omip_is_not_asked_until_it_is_switched_on(publishers, home):
    assert run(home, "omip", date(2025, 12, 5), date(2025, 12, 5)).skipped
    assert publishers.asked() == 0


def test_a_header_without_spacers_finds_the_same_price():
    saved = Document("omip 20251205.html", page({"YR-27": 54}, [name for name in HEADINGS if name]))

    assert parse(saved).readings[0].rows["value"].tolist() == [54]


@pytest.mark.parametrize(
    ("name", "headings", "cause"),
    [("omip.html", HEADINGS, "session's date"), ("omip_2025-12-05.html", ["D", "D-1"], "do not line up")],
)
def test_a_page_that_cannot_be_placed_is_refused(name, headings, cause):
    with pytest.raises(BadFile, match=cause):
        parse(Document(name, page({"YR-27": 54}, headings)))
