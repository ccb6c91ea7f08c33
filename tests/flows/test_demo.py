import re
from urllib.parse import unquote

import pytest

from tasks.tracking.champion import champion
from tests.browser import measure
from vispera.core.home import Home
from vispera.reports.page import SIMULATED


@pytest.mark.slow
def test_the_demo_runs_every_job_and_ends_on_an_index_of_labelled_reports(home, cli, tmp_path):
    result = cli("demo")
    assert result.code == 0, result.err
    reports = Home.at(home.root / "demo").reports
    assert result.out.splitlines()[-1] == f"Report: {reports / 'index.html'}"
    linked = re.findall(r'<a href="([^"]+)"', (reports / "index.html").read_text())
    assert {name.split("-")[0] for name in linked} == {
        "daily",
        "backtest",
        "challenge",
        "study",
        "close",
        "offer",
        "consumption",
        "position",
        "hedge",
        "outlook",
    }
    assert all(SIMULATED in (reports / unquote(name)).read_text() for name in linked)
    assert champion(Home.at(home.root / "demo")) is not None
    assert result.out.index("daily-2026-10-25.html") < result.out.index("The open position")
    assert len((reports / "daily-2026-10-25.csv").read_text().splitlines()) == 1 + 100
    assert [path.name for path in home.root.iterdir()] == ["demo"]

    morning = reports / "daily-2026-10-25.html"
    on_a_phone = measure(morning, 390, tmp_path)
    assert on_a_phone["overflow"] == 0
    assert on_a_phone["charts"] >= 6
    assert on_a_phone["text"].index("Expected cost") < on_a_phone["text"].index("on the day before's")
    assert "`" not in on_a_phone["text"]
    assert morning.stat().st_size <= 400_000
    assert max(report.stat().st_size for report in reports.glob("*.html")) <= 1_000_000


def test_the_demo_refuses_a_folder_that_is_not_its_own(home, cli):
    (home.root / "demo").mkdir(parents=True)
    (home.root / "demo/notes.txt").write_text("mine")
    assert "is not the demo's" in cli("demo").err
