"""The options of an import, its preview and its undoing; and a rebuild of what version 0.1 misread."""

from datetime import date

import pandas as pd
import pytest

from tests.sources import layouts
from tests.sources.layouts import CUPS, END, START, curve, text
from tests.store.builders import fingerprint
from vispera.core.errors import VisperaError
from vispera.ingestion.importing import import_paths, preview_paths, undo_paths
from vispera.ingestion.options import checked_choices
from vispera.ingestion.rebuilding import rebuild
from vispera.ingestion.storing import LoadResult, write_readings
from vispera.market.catalogue.readings import Reading, intervals
from vispera.reports.data.text import preview_lines, rebuild_lines
from vispera.store import kinds
from vispera.store.keyed import KEYED_STORES
from vispera.store.meters import MeterStore
from vispera.store.raw import Arrival, RawArchive, checksum
from vispera.store.series import SeriesStore

PRICES = "timestamp,price_es"
HOUR = pd.Timedelta(hours=1)


@pytest.fixture
def save(tmp_path):
    def write(name, content):
        (tmp_path / name).write_text(content)
        return tmp_path / name

    return write


def run(home, path, **options):
    return import_paths(home, [path], checked_choices(home, **options))


def exported(home, name):
    return pd.concat(kinds.exported(home, name, None, None), ignore_index=True)


def as_version_0_1(home, content, *readings):
    """A home in which that version archived `content` and stored `readings`."""
    archive = RawArchive(home)
    facts = checksum(content.encode()), f"{len(archive.arrivals())}.csv", "2025-03-01T00:00:00+00:00"
    archive.add([(Arrival(*facts, {"keep_last": True}, read_leniently=True), content.encode())])
    write_readings(home, list(readings), LoadResult())


def test_a_rebuild_and_a_later_import_repeat_a_files_options(home, save):
    path = save("a.csv", text("Cuando;Valor", "{utc:%F %H:%M};{wh}"))
    assert run(home, path).refused
    run(home, path, supply_point="shop", unit="Wh", timezone="UTC", times="starts")
    stored = exported(home, "consumption")
    assert stored["timestamp"].tolist() == curve()["utc"].tolist() and stored["kwh"].sum() == pytest.approx(
        17.208
    )
    assert not run(home, path, unit="Wh").files  # options that fail replace nothing
    assert "--supply-point CODE --unit Wh" in run(home, path).notices[0].text
    for file in MeterStore(home).path.iterdir():
        file.unlink()
    assert not rebuild(home).notices
    pd.testing.assert_frame_equal(exported(home, "consumption"), stored)


def test_other_options_replace_what_the_first_import_stored(home, save):
    path = save("a.csv", text(PRICES, "{utc:%F %H:%M},{price}"))
    run(home, path)
    run(home, path, timezone="UTC")
    assert exported(home, "price_es")["timestamp"].tolist() == curve()["utc"].tolist()
    run(home, path, timezone="UTC", series="price_pt")
    assert SeriesStore(home).names() == ["price_pt"]


def test_each_column_of_one_file_may_be_imported_in_turn(home, save):
    path = save("a.csv", text("timestamp,shop,bar", START + ",{kwh},{price}"))
    for point in "shop", "bar":
        run(home, path, supply_point=point, columns=[f"{point}=kwh"])
    assert MeterStore(home).summary()["intervals"].tolist() == [48, 48]


def test_a_dry_run_shows_the_first_rows_and_writes_nothing(home, save):
    paths = [save("a.csv", text(*layouts.HOURLY_CURVES["a unit alone"])), save("b.csv", "?")]
    lines = preview_lines(preview_paths(home, paths))
    assert "48 values of 60 minutes" in lines[0] and "17.208 kWh" in lines[0]
    assert lines[1:3] == ["  timestamp,supply_point,kwh", f"  2025-02-10T00:00:00+01:00,{CUPS},0.1"]
    assert (lines[-1], home.root.exists()) == ("Nothing was stored. Would import 1 file; refused 1.", False)


@pytest.mark.parametrize(
    ("series", "header", "row"),
    [
        ("price_es", PRICES, "{day} 10:00,{value}"),
        ("consumption", "supply_point,timestamp,kwh,surplus_kwh", "a,{day} 10:00,{value},1"),
        ("surplus", "supply_point,timestamp,kwh,surplus_kwh", "a,{day} 10:00,1,{value}"),
        ("weather", "date,place,tmax", "{day},25,{value}"),
        ("forwards", "trade_date,first_day,last_day,price", "{day},2025-06-01,2025-06-30,{value}"),
    ],
)
def test_undoing_drops_a_files_values_and_brings_back_those_it_replaced(home, save, series, header, row):
    def file(name, value, *days):
        rows = [row.format(day=f"2025-02-{day}", value=value) for day in days]
        return save(name, "\n".join([header, *rows]))

    right, wrong, later = file("right", 20, 10, 11), file("wrong", 30, 11, 12, 20), file("later", 25, 12)
    import_paths(home, [right, wrong, later])
    before = fingerprint(home.data)
    assert undo_paths(home, [wrong], dry_run=True).changes[series].removed == 1
    assert fingerprint(home.data) == before
    wrong.unlink()  # it is found by its name
    undo_paths(home, [wrong])
    values = "tmax" if series == "weather" else exported(home, series).columns[-1]
    assert exported(home, series)[values].tolist() == [20, 20, 25]
    result = rebuild(home)
    assert (result.notices, rebuild_lines(result)[0]) == ([], "No stored value changed.")
    assert len(list(RawArchive(home).folder.rglob("*_wrong"))) == 1
    undo_paths(home, [right, later])
    assert not (
        SeriesStore(home).names()
        or len(MeterStore(home).summary())
        or len(KEYED_STORES["weather"](home).read())
    )
    import_paths(home, [right])
    assert rebuild(home).replay.files == 1


def test_an_undo_that_cannot_be_done_changes_nothing(home, save):
    first, second = (save(f"{value}.csv", text(PRICES, f"{START},{value}")) for value in (1, 2))
    import_paths(home, [first, second])
    archive = RawArchive(home)
    archive.path(archive.arrivals()[0]).unlink()
    before = fingerprint(home.data)
    for path, cause in (second, "not whole"), (first.with_name("3.csv"), "has not been imported"):
        with pytest.raises(VisperaError, match=cause):
            undo_paths(home, [path])
    assert fingerprint(home.data) == before


def test_a_rebuild_corrects_what_version_0_1_misread_and_recovers_surplus(home):
    rows = curve()
    early = rows["utc"] - HOUR
    curves = text("cups;fecha_hora;consumo_kWh;AS_kWh", "{cups};" + START + ";{kwh};1")
    as_version_0_1(
        home, curves, Reading("consumption", intervals(early, 60, rows["kwh"]).assign(supply_point=CUPS))
    )
    prices = text(*layouts.HOURLY_PRICES["UTC below the heading"], footer="2025-02-11 22:00,108")
    as_version_0_1(home, prices, Reading("price_es", intervals(early, 60, rows["price"])))
    result = rebuild(home)
    assert rebuild_lines(result)[:3] == [
        "consumption: 1 added, 47 revised, 1 removed",
        "surplus: 48 added, 0 revised, 0 removed",
        "price_es: 1 added, 47 revised, 1 removed",
    ]
    assert not result.notices
    assert exported(home, "consumption")["timestamp"].tolist() == rows["utc"].tolist()


def test_a_file_that_is_now_refused_keeps_its_values_and_holds_up_no_correction(home, save):
    def stored(rows, point):
        return Reading("consumption", intervals(rows["utc"], 60, 1.1).assign(supply_point=point))

    unclear = text("CUPS;FECHA-HORA;INV/VER;CONSUMO kWh", "big;" + END + ";0;1.100")
    as_version_0_1(home, unclear, stored(curve(), "big"))
    as_version_0_1(
        home, text("supply_point,timestamp,kwh", "small," + START + ",2"), stored(curve(), "small")
    )
    passed_over, kept = rebuild(home).notices
    assert "--decimal" in passed_over.text and "keeps 48 values" in kept.text
    assert exported(home, "consumption")["kwh"].tolist()[:2] == [1.1, 2]
    run(home, save("0.csv", unclear), decimal="comma")
    assert (rebuild(home).notices, exported(home, "consumption")["kwh"].max()) == ([], 1100)


def test_an_undo_removes_what_version_0_1_made_of_numbers_that_are_now_refused(home, save):
    unclear = text("CUPS;FECHA-HORA;INV/VER;CONSUMO kWh", "big;" + END + ";0;1.100")
    as_version_0_1(
        home, unclear, Reading("consumption", intervals(curve()["utc"], 60, 1.1).assign(supply_point="big"))
    )
    result = undo_paths(home, [save("0.csv", unclear)])
    assert (result.changes["consumption"].removed, result.notices) == (48, [])


def test_an_undo_says_when_it_cannot_trace_a_files_values(home, save):
    mixed = text(PRICES, f"{START},1\n{START},2")
    as_version_0_1(home, mixed, Reading("price_es", intervals(curve()["utc"], 60, 2)))
    (notice,) = undo_paths(home, [save("0.csv", mixed)]).notices
    assert "0.csv is refused now" in notice.text


def test_importing_a_misread_file_again_asks_for_a_rebuild(home, save):
    rows = curve()
    prices = text(f"{PRICES}\nUTC,EUR/MWh", "{utc:%F %T},{price}")
    as_version_0_1(home, prices, Reading("price_es", intervals(rows["utc"] - HOUR, 60, rows["price"])))
    (notice,) = run(home, save("0.csv", prices)).notices
    assert "vispera rebuild" in notice.text
    assert not run(home, save("0.csv", prices)).notices


def test_a_series_of_ones_own_loads_once_it_is_declared_and_outlives_its_declaration(home, save):
    path = save("a.csv", "date,gas_price,Temp_C\n2025-02-10,40,7\n")
    assert "[series.temp_c]" in run(home, path).notices[0].text
    home.settings_file.write_text('[series.temp_c]\nunit = "°C"\nstep = "day"\npublic = "D+1 08:00"\n')
    run(home, path)
    assert rebuild(home).restored == ["gas_price", "temp_c"]
    assert SeriesStore(home).read("temp_c", date(2025, 2, 10))["value"].tolist() == [7]
    home.settings_file.unlink()
    rebuild(home)
    assert SeriesStore(home).files("temp_c").values.exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"series": "prize_es"}, "did you mean 'price_es'"),
        ({"series": "demand", "supply_point": "a"}, "for meter curves"),
        ({"columns": ["Precio"]}, "HEADING=NAME"),
        ({"timezone": "Europe/Nowhere"}, "is unknown"),
        ({"times": "middle"}, "starts or ends"),
        ({"decimal": ";"}, "point or comma"),
    ],
)
def test_a_mistyped_option_is_refused_before_any_file_is_read(home, options, cause):
    with pytest.raises(VisperaError, match=cause):
        checked_choices(home, **options)
