"""The three tables, read by one reader and once, and the meters behind the as-of view."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.retailer.builders import flat, register, store
from vispera.core.errors import BadFile, VisperaError
from vispera.market.periods import Period
from vispera.retailer.load.cells import Basis, load_cells
from vispera.retailer.outputs import check_output
from vispera.retailer.snapshot import Snapshot

AUGUST = Period.parse("2026-08")


def days_in_each_table(home, headings, cells):
    home.root.mkdir(exist_ok=True)
    tables = {
        "supply_points": ("CUPS", "a"),
        "contracts": ("MW;Precio", "1;60"),
        "adjustments": ("CUPS;Factor", "a;0"),
    }
    for stem, (own_headings, own_cells) in tables.items():
        text = f"Un título\n\n{own_headings};{headings}\n{own_cells};{cells}\n;;;\n"
        (home.root / f"{stem}.csv").write_bytes(text.encode("cp1252"))
    files = Snapshot.of(home).files
    return [
        lambda: Period(files.register.contracts[0].first_day, files.register.contracts[0].last_day),
        lambda: files.contracts.held[0].delivery,
        lambda: files.adjustments.rows[0].days,
    ]


@pytest.mark.parametrize("headings", ["first_day;last_day", "DESDE;Hasta", "Fecha de inicio;Fecha de fin"])
@pytest.mark.parametrize(
    ("cells", "days"),
    [
        ("2026-08-01;2026-08-31", AUGUST),
        ("2026-08;2026-08", AUGUST),
        ("08/2026;agosto 2026", AUGUST),
        ("08/01/2026;08/31/2026", AUGUST),
        ("46235;46265", AUGUST),
        ("2026-Q3;2026-Q3", Period.parse("2026-Q3")),
    ],
)
def test_the_same_cells_mean_the_same_in_all_three_tables(home, headings, cells, days):
    assert [read() for read in days_in_each_table(home, headings, cells)] == [days] * 3


@pytest.mark.parametrize("cells", ["2026-08-01;31/02/2026", "2026-08-02;2026-08-01"])
def test_the_same_cells_are_refused_in_all_three_tables(home, cells):
    for read in days_in_each_table(home, "desde;hasta", cells):
        with pytest.raises(BadFile, match="line 4"):
            read()


def test_a_snapshot_shows_no_reading_from_after_its_moment_and_cannot_be_widened(home):
    store(home, old=flat(1, "2026-03-01", "2026-03-20"), new=flat(1, "2026-03-11", "2026-03-20"))
    meters = Snapshot.of(home).for_delivery(date(2026, 3, 12)).for_delivery(date(2026, 4, 1)).view.meters()
    days, points = (date(2026, 3, 1), date(2026, 3, 20)), pd.Index(["new", "old"])
    assert meters.spans()["last"].to_dict() == {"old": date(2026, 3, 10)}
    assert meters.days_read(*days, points).sum(axis=1).tolist() == [0, 10]
    assert np.nansum(meters.grid(*days, points), axis=1).tolist() == [0, 240]


def test_each_cell_says_what_it_rests_on(home):
    mill = flat(100, "2026-02-01", "2026-03-03")
    mill["2026-03-02 10:00":"2026-03-02 14:00"] = 0
    store(home, mill=mill)
    register(home, "supply_point,first_day,annual_kwh\nmill,,\nshop,2026-03-03,8760\n")
    days = Period.parse("2026-03-01/2026-03-04")
    (cells,) = load_cells(Snapshot.of(home).panel(days), days)
    assert cells.basis[:, 12::24].tolist() == [
        [Basis.METERED, Basis.NOT_BELIEVED, Basis.METERED, Basis.FILLED],
        [Basis.NOT_SUPPLIED, Basis.NOT_SUPPLIED, Basis.PROFILED, Basis.PROFILED],
    ]
    assert cells.kwh[:, 12::24] == pytest.approx(np.array([[100] * 4, [0, 0, 1, 1]]))


@pytest.mark.parametrize(
    "name",
    ["supply_points.csv", "Contracts.XLSX", "crm/clients.csv", "vispera.toml", ".env", "data/bids/x.csv"],
)
def test_no_output_replaces_what_the_user_keeps(home, name):
    register(home, "supply_point\na\n")
    home.settings_file.write_text('[consumption]\nregister_file = "crm/clients.csv"\n')
    (home.root / ".env").touch()
    check_output(home, home.root / "months.csv")
    with pytest.raises(VisperaError, match="own files"):
        check_output(home, home.root / name)


def test_the_guard_is_on_the_option(home, cli):
    register(home, "supply_point,annual_kwh\na,8760\n")
    file = home.root / "supply_points.csv"
    assert cli("consumption", "forecast", "--day", "2026-03-12", "--output", file).code == 1
    assert file.read_text() == "supply_point,annual_kwh\na,8760\n"
