import io
import zipfile
from datetime import date

import pandas as pd

from tasks.ingestion import ingest_sources
from tests.ingestion.runs import failures, run, warnings
from tests.sources.formats import settlement_file
from tests.sources.publishers.test_profiles_and_losses import estimated_k
from vispera.store.raw import RawArchive
from vispera.store.series import SeriesStore

FIRST, LAST = date(2025, 3, 1), date(2025, 3, 31)


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def settlement(name, price):
    families = {family: settlement_file(family, FIRST, [price] * 743) for family in ("prdemcad", "prmdiari")}
    return zipped(**{f"{name}_{family}_20250301_20250331": file for family, file in families.items()})


def values(home, name):
    return SeriesStore(home).read(name)["value"].value_counts().to_dict()


def test_each_later_settlement_replaces_the_ancillary_price_and_nothing_else_is_kept(publishers, home):
    for archive, name, price in ((2, "A1", 11.5), (3, "A2", 12.5), (8, "C2", 13.5)):
        publishers.files[f"archive {archive} of 2025-03"] = zipped(inner=settlement(name, price))
        assert not run(home, "esios", FIRST, LAST, ["ancillary_price"]).notices
        assert values(home, "ancillary_price") == {price: 743}
    assert (SeriesStore(home).names(), len(RawArchive(home).arrivals())) == (["ancillary_price"], 3)
    publishers.fail("/archives/8/", "404")
    run(home, "esios", FIRST, LAST, ["ancillary_price"])
    assert values(home, "ancillary_price") == {13.5: 743}


def test_a_later_download_of_k_replaces_the_earlier(publishers, home):
    for k in (1.2, 1.05):
        publishers.files["archive 40 of 2025-03"] = estimated_k(FIRST, [k] * 24)
        assert not run(home, "esios", FIRST, FIRST, ["loss_factor"]).notices
        assert values(home, "loss_factor") == {k: 24}


def test_a_month_that_is_not_out_is_a_warning_and_a_broken_archive_a_failure(publishers, home):
    assert warnings(run(home, "esios", FIRST, LAST, ["ancillary_price"]))
    publishers.files["archive 8 of 2025-03"] = settlement("C2", 13.5)[:-300]
    assert failures(run(home, "esios", FIRST, LAST, ["ancillary_price"]))
    assert SeriesStore(home).names() == []


def test_a_routine_run_goes_back_thirteen_months_and_the_morning_asks_for_no_archive(publishers, home):
    ingest_sources(home, None, LAST, ["esios"])
    assert publishers.asked("/archives/") == 0
    ingest_sources(home, None, LAST, ["esios"], with_reissued=True)
    months = [pd.Period(seen.query["start_date"][:7]) for seen in publishers.seen if "/40/" in seen.address]
    assert (max(months), len(months)) == (pd.Period("2025-03"), 14)
