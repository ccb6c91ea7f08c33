"""The homes that each release's own commands left (`make_home.py`) open whole. Their data are simulated."""

import json
import shutil
import zipfile
from datetime import date
from itertools import count
from pathlib import Path

import mlflow
import pandas as pd
import pytest

from tasks.tracking.champion import champion
from tasks.tracking.store import connect
from vispera import api
from vispera.bidding.record import IssuedBids
from vispera.ingestion.rebuilding import rebuild
from vispera.prices.record.issued import IssuedForecasts
from vispera.store.layout import FORMAT_VERSION, format_of, open_home
from vispera.store.meters import MeterStore

pytestmark = pytest.mark.filterwarnings("ignore::vispera.api.VisperaWarning")

DAYS = [date(2025, 9, 9), date(2025, 9, 10)]


def unpack(home, home_format):
    """Returns the folder of what the release said."""
    shutil.rmtree(home.root, ignore_errors=True)
    zipfile.ZipFile(Path(__file__).parents[1] / f"fixtures/used-home-{home_format}.zip").extractall(
        home.root.parent
    )
    return home.root.with_name("said")


@pytest.fixture(params=[1, 2])
def said(home, request):
    return unpack(home, request.param)


def assert_exports_as_released(home, said):
    for name, (rows, total) in json.loads((said / "exports.json").read_text()).items():
        values = api.series(name, home=home.root).iloc[:, -1]
        assert (len(values), values.sum()) == (rows, pytest.approx(total))


def test_its_series_open_and_its_archive_gives_them_again(home, said):
    assert_exports_as_released(home, said)
    assert format_of(home) == FORMAT_VERSION
    shutil.rmtree(home.data / "meters")
    assert not rebuild(home).notices
    assert_exports_as_released(home, said)


def test_an_import_of_the_release_can_be_undone(home, said, cli):
    before = api.series("consumption", home=home.root)["kwh"]
    assert cli("import", "--undo", "corrected.csv").code == 0
    after = api.series("consumption", home=home.root)["kwh"]
    assert ((before == 333).sum(), (after == 333).sum(), len(after)) == (24, 0, len(before))


def test_its_forecasts_and_bids_are_on_the_record(home, said):
    assert IssuedBids(home).days() == IssuedForecasts(home).days() == DAYS
    for day in DAYS:
        file = pd.read_csv(home.reports / f"daily-{day}-bid.csv")
        assert IssuedBids(home).current(day).table["mw"].tolist() == file["mw"].tolist()


def test_its_champion_gives_the_forecast_that_it_gave(home, said):
    assert champion(home).settings["model"] == "ensemble"
    version = connect(home).get_model_version_by_alias("vispera-prices", "champion")
    table = mlflow.pyfunc.load_model(version.source).predict(
        {"home": home.root, "day": str(DAYS[0]), "days": 1}
    )
    expected = pd.read_csv(said / "champion.csv")["forecast"]
    assert table["forecast"].tolist() == pytest.approx(expected.tolist(), abs=0.01)


def test_the_next_morning_runs_on_it(home, said, cli):
    assert cli("daily", "--day", "2025-09-11", "--offline").code == 0
    assert IssuedBids(home).days()[-1] == date(2025, 9, 11)


def test_its_position_has_the_energies_and_prices_that_it_had(home):
    expected = pd.read_csv(unpack(home, 2) / "position.csv").set_index("month")
    months = api.position("2025-09-08", home=home.root)[expected.columns]
    later_months = slice(1, None)  # the rest of the month under way may have a fresher price
    assert months[later_months].to_numpy() == pytest.approx(expected[later_months].to_numpy(), abs=0.001)


@pytest.mark.parametrize("home_format", [1, 2])
def test_a_migration_that_is_killed_at_any_write_is_finished_by_the_next_command(
    home, home_format, monkeypatch
):
    replace = Path.replace

    def migrated():
        points = pd.Index(MeterStore(home).summary()["supply_point"])
        days_read = MeterStore(home).days_read(date(2025, 7, 1), DAYS[0], points).sum(axis=1).tolist()
        return days_read, [len(IssuedBids(home).revisions(day)) for day in DAYS]

    for writes_allowed in count():
        said, writes = unpack(home, home_format), count()

        def replace_or_die(path, target, writes=writes, writes_allowed=writes_allowed):
            if next(writes) == writes_allowed:
                raise KeyboardInterrupt
            return replace(path, target)

        try:
            with monkeypatch.context() as patch:
                patch.setattr(Path, "replace", replace_or_die)
                open_home(home)
            break
        except KeyboardInterrupt:
            assert format_of(home) == 1
        assert migrated() == ([39, 36], [1, 1])
        assert_exports_as_released(home, said)
    assert writes_allowed > 0
