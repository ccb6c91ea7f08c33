import re

import pandas as pd

from vispera.core.notices import Notice
from vispera.market.calendar import periods
from vispera.reports.charts import add_line, chart
from vispera.reports.page import SIMULATED, Headline, Page, Section, Table, chart_text, render
from vispera.tables.writing import to_csv

MARKUP = "</script><img src=x onerror=alert(1)>"


def page():
    figure = chart("x", "y")
    add_line(figure, [1], [1], chart_text(MARKUP))
    blocks = [MARKUP, Table(pd.DataFrame({MARKUP: [MARKUP]}), MARKUP), figure]
    notices = [Notice.warning("markup", MARKUP)]
    return Page(MARKUP, MARKUP, [Headline(MARKUP, MARKUP)], [Section(MARKUP, blocks)], notices)


def test_text_stays_text_and_nothing_is_fetched():
    html = render(page())
    assert "<img src=x" not in html
    assert html.count("&lt;img src=x") == 12
    assert not re.search(r"<(script|link)[^>]+(src|href)=\"http", html)


def test_only_a_simulated_page_says_so():
    assert SIMULATED in render(page(), simulated=True)
    assert SIMULATED not in render(page())


def test_csv_has_madrid_offsets_and_no_formulas():
    hours = periods(pd.Timestamp("2024-10-27").date())[2:4]
    table = pd.DataFrame({"timestamp": hours, "name": ["=1+1", "plain"], "value": [-0.00001, -1.5]})
    assert to_csv(table).splitlines()[1:] == [
        "2024-10-27T02:00:00+02:00,'=1+1,0.0",
        "2024-10-27T02:00:00+01:00,plain,-1.5",
    ]
