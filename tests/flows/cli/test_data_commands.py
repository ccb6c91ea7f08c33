import subprocess
import sys
from datetime import date

import pytest

from tests.store.builders import table
from vispera.core.home import Home
from vispera.ingestion.importing import import_paths
from vispera.store.quality import inspect
from vispera.store.series import SeriesStore


@pytest.fixture
def inbox(tmp_path):
    folder = tmp_path / "inbox"
    folder.mkdir()
    (folder / "prices.csv").write_bytes(table(first=date(2024, 10, 27), value=1.23456).content)
    return folder


def test_a_mixed_folder_loads_the_good_files_and_lists_the_others(cli, inbox):
    (inbox / "notes.txt").write_text("Call the distributor")
    (inbox / ".DS_Store").write_bytes(b"\0")
    (inbox / "loop").symlink_to(inbox)
    result = cli("import", inbox, inbox / "absent.csv")
    assert (result.code, result.out) == (1, "price_es: 25 added, 0 revised\nImported 1 file; refused 2.\n")
    assert "notes.txt: not a publisher's file" in result.err
    assert "absent.csv: cannot be read" in result.err


def test_a_file_is_previewed_imported_with_options_and_undone(cli, inbox):
    path = inbox / "roof.csv"
    path.write_text("Cuando;Entra;Sale\n01/07/2025 11:00;200;1500\n01/07/2025 12:00;100;2500\n")
    options = "--supply-point shop --column Entra=consumption --column Sale=surplus --unit Wh"
    options = [*options.split(), "--timezone", "UTC", "--times", "ends"]
    assert "  2025-07-01T12:00:00+02:00,shop,1.5\n" in cli("import", path, *options, "--dry-run").out
    assert cli("export", "surplus").code == 1
    assert cli("import", path, *options).code == 0
    assert cli("export", "surplus").out.splitlines()[:2] == [
        "timestamp,supply_point,kwh,direction",
        "2025-07-01T12:00:00+02:00,shop,1.5,surplus",
    ]
    assert "surplus: 0 added, 0 revised, 2 removed" in cli("import", "--undo", path).out
    assert cli("export", "surplus").code == 1


def test_importing_the_home_itself_passes_over_its_store(cli, home, inbox):
    home.root.mkdir()
    (inbox / "prices.csv").rename(home.root / "prices.csv")
    cli("import", home.root)
    result = cli("import", home.root)
    assert (result.code, result.out) == (0, "price_es: nothing new\nImported 1 file.\n")


def test_the_demos_files_never_enter_a_real_home(cli, home, inbox):
    demo = Home(inbox / "demo")
    import_paths(demo, [inbox / "prices.csv"])
    demo.simulated_marker.touch()
    for path in demo.root, demo.data / "raw":
        assert "simulated data" in cli("import", path).err
    assert SeriesStore(home).names() == []


def test_export_gives_every_period_with_its_offset_and_all_decimals(cli, inbox):
    cli("import", inbox)
    lines = cli("export", "price_es", "--from", "2024-10-27", "--to", "2024-10-27").out.splitlines()
    assert (lines[0], len(lines)) == ("timestamp,value", 26)
    assert lines[3:5] == ["2024-10-27T02:00:00+02:00,1.23456", "2024-10-27T02:00:00+01:00,1.23456"]


def test_export_of_consumption_names_the_supply_point(cli, inbox):
    (inbox / "m.csv").write_text(
        "supply_point,timestamp,kwh\nshop,2024-01-31 10:00,1.5\nshop,2024-02-01 10:00,2\n"
    )
    cli("import", inbox)
    assert cli("export", "consumption").out.splitlines() == [
        "timestamp,supply_point,kwh",
        "2024-01-31T10:00:00+01:00,shop,1.5",
        "2024-02-01T10:00:00+01:00,shop,2.0",
    ]
    assert "23 h missing in 1 of 1 supply points" in cli("status").out


def test_export_says_when_there_is_nothing(cli, inbox):
    cli("import", inbox)
    empty, absent = cli("export", "price_es", "--from", "2030-01-01"), cli("export", "demand")
    assert (empty.code, empty.out, "no values" in empty.err) == (0, "timestamp,value\n", True)
    assert (absent.code, absent.out, "import it first" in absent.err) == (1, "", True)


def test_status_of_an_empty_home_says_what_to_do_and_writes_nothing(cli, home):
    result = cli("status")
    assert (result.code, "vispera import" in result.out, home.root.exists()) == (0, True, False)


def test_status_names_a_damaged_series_and_rebuild_cures_it(cli, home, inbox):
    cli("import", inbox)
    (home.data / "series" / "price_es.parquet").write_bytes(b"")
    result = cli("status")
    assert (result.code, "vispera rebuild" in result.err) == (1, True)
    assert cli("rebuild").out == "Rebuilt 1 series from 1 archived file.\n"
    assert "flat line     2024-10-27: 1.23 for 25 h" in cli("status").out


def test_the_data_commands_import_neither_prefect_nor_mlflow(home, inbox):
    script = f"""
import contextlib, sys
from flows.cli import main
for command in ["import", {str(inbox)!r}], ["status"], ["export", "price_es"], ["rebuild"]:
    with contextlib.suppress(SystemExit):
        main(["--home", {str(home.root)!r}, *command])
print(sorted({{"prefect", "mlflow"}} & set(sys.modules)))
"""
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert lines[-2:] == ["Rebuilt 1 series from 1 archived file.", "[]"]


def test_omies_own_files_equal_the_price_history(tmp_path, real_data):
    omie, history = Home(tmp_path / "omie"), Home(tmp_path / "history")
    assert import_paths(omie, [real_data / "samples" / "omie"]).refused == []
    import_paths(history, [real_data / "history" / "prices.csv.gz"])
    for name in "price_es", "price_pt":
        both = SeriesStore(omie).read(name).merge(SeriesStore(history).read(name), on="start")
        assert len(both) > 64_000
        assert (both["value_x"] == both["value_y"]).all() and (both["minutes_x"] == both["minutes_y"]).all()
    assert {finding.kind for finding in inspect(history).findings} <= {"known break", "stale"}
