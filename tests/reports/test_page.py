import re

import pandas as pd

from vispera.core.notices import Notice
from vispera.market.calendar import periods
from vispera.reports.charts import Chart, Heatmap, Panels
from vispera.reports.page import SIMULATED, Headline, Page, PageTable, Section, render
from vispera.tables.writing import to_csv

MARKUP = "</script><img src=x onerror=alert(1)>"


def page():
    figure = Chart(MARKUP, MARKUP)
    figure.add_line([MARKUP, "<b>$1$"], [1, 2], MARKUP)
    blocks = [MARKUP, PageTable(pd.DataFrame({MARKUP: [MARKUP]}), MARKUP), figure]
    notices = [Notice.warning("markup", MARKUP)]
    return Page(MARKUP, MARKUP, [Headline(MARKUP, MARKUP)], [Section(MARKUP, blocks)], notices)


def test_text_stays_text_and_nothing_is_fetched():
    html = render(page())
    assert "<img src=x" not in html
    assert "<b>$" not in html
    assert html.count("&lt;b&gt;$1$") == 2  # in the wide chart and the narrow one
    assert html.count("&lt;img src=x") == 15
    assert "<script" not in html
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


def test_backticks_become_code():
    html = render(Page("", "Run `vispera <check>`."))
    assert "<code>vispera &lt;check&gt;</code>" in html


def test_every_kind_of_chart_is_drawn_even_with_little_to_show():
    hours = periods(pd.Timestamp("2024-10-27").date())
    charts = []
    for x, y in ((hours, range(25)), (hours[:1], [5]), (["a", "b"], [None, None]), ([], [])):
        charts.append(chart := Chart("", ""))
        for add in (chart.add_line, chart.add_steps, chart.add_dots, chart.add_bars, chart.add_area):
            add(x, y, "name")
        chart.add_band(x, y, y, "band")
    heatmap = Heatmap(pd.DataFrame([[0.5, -1]]), "", "", "", limit=1)

    html = render(Page("", "", sections=[Section("", [*charts, Panels(charts), heatmap])]))

    assert html.count("<svg") == 2 * 4 + 4 + 2


def test_thousands_are_set_off_by_a_narrow_space_but_not_in_a_users_text():
    cells = pd.DataFrame({"Name": ["Parcela 1,234", "-2,500.5", "by 3,000 kWh"], "EUR": [-1234567.0, 1, 2]})
    section = Section("", ["The cell '812,375' gives 2,226 kWh, and 1,000,000.", PageTable(cells)])
    html = render(Page("", "", [Headline("Cost", "12,345 EUR")], [section])).replace("\u202f", "_")
    assert all(text in html for text in ("12_345 EUR", "2_226 kWh, and 1_000_000.", "-2_500.5", "3_000 kWh"))
    assert all(text in html for text in ("-1_234_567.00", "812,375", "Parcela 1,234"))
