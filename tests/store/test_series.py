from datetime import date
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from tests.store.builders import fingerprint, prices, rows
from vispera.core.errors import BadFile, VisperaError
from vispera.core.home import Home
from vispera.market.catalogue.readings import Reading
from vispera.store.base import WriteCounts
from vispera.store.series import SeriesStore


def test_a_write_counts_what_it_added_and_revised(home):
    store = SeriesStore(home)
    assert store.write([prices(value=1.0)]) == {"price_es": WriteCounts(24, 0)}
    assert store.write([prices(days=2, value=2.0)]) == {"price_es": WriteCounts(24, 24)}
    assert store.write([prices(days=2, value=2.0)]) == {"price_es": WriteCounts(0, 0)}


def test_ranges_are_whole_madrid_days(home):
    store, day = SeriesStore(home), date(2024, 10, 27)
    store.write([prices(first=date(2024, 10, 26), days=3, value=1.0)])
    assert store.read("price_es", day, day).equals(rows(day, value=1.0))


@pytest.mark.parametrize("order", list(permutations([1, 2, 3])))
def test_the_highest_version_wins_whatever_the_order_of_arrival(home, order):
    store = SeriesStore(home)
    for version in order:
        store.write([prices(version, value=float(version))])
    assert set(store.read("price_es")["value"]) == {3}


def test_a_correction_without_a_version_is_not_undone_by_an_old_issue(home):
    store = SeriesStore(home)
    for reading in prices(2, value=2.0), prices(value=7.0), prices(1, value=1.0):
        store.write([reading])
    assert set(store.read("price_es")["value"]) == {7}


def test_an_empty_value_never_replaces_an_observation(home):
    store = SeriesStore(home)
    store.write([prices(value=5.0), prices(value=np.nan)])
    assert store.read("price_es").equals(rows(value=5.0))


def test_quarter_hours_replace_an_hour_only_when_all_four_are_there(home):
    store = SeriesStore(home)
    store.write([prices(value=1.0), Reading("price_es", rows(minutes=15, value=2.0).head(7))])
    assert store.read("price_es")["minutes"].tolist() == [15] * 4 + [60] * 23


@pytest.mark.parametrize("seed", range(8))
def test_random_writes_match_a_dictionary_however_they_are_batched(tmp_path, seed):
    random = np.random.default_rng(seed)
    readings, expected = [], {}
    for version in random.integers(0, 3, 6):
        part = (
            rows().sample(12, replace=True, random_state=random).assign(value=random.integers(0, 3, 12) * 1.0)
        )
        readings.append(Reading("price_es", part, int(version)))
        for start, _, value in part.itertuples(index=False):
            held = expected.get(start, (0, None))[0]
            if version == 0 or version >= held:
                expected[start] = (max(version, held), value)
    together, apart = (SeriesStore(Home(tmp_path / name)) for name in ("together", "apart"))
    together.write(readings)
    for reading in readings:
        apart.write([reading])
    assert apart.read("price_es")["value"].tolist() == [expected[start][1] for start in sorted(expected)]
    assert fingerprint(apart.home.data) == fingerprint(together.home.data)


@pytest.mark.parametrize("seed", range(8))
def test_random_resolutions_never_overlap_when_read(home, seed):
    store = SeriesStore(home)
    parts = [rows(minutes=minutes).sample(frac=0.8, random_state=seed) for minutes in (5, 10, 15, 60)]
    store.write([Reading("demand", part) for part in parts])
    shown = store.read("demand")
    ends = shown["start"] + pd.to_timedelta(shown["minutes"], unit="min")
    assert (ends.to_numpy()[:-1] <= shown["start"].to_numpy()[1:]).all()
    covered = shown.groupby(shown["start"].dt.floor("h"))["minutes"].sum()
    assert (covered[parts[-1]["start"]] == 60).all()


def test_a_newer_store_is_refused(home):
    SeriesStore(home).write([prices()])
    (home.data / "format.json").write_text('{"format": 4}')
    with pytest.raises(VisperaError, match=f"{home.root} has format 4.*upgrade"):
        SeriesStore(home)


def test_a_damaged_file_is_named_and_never_overwritten(home):
    store = SeriesStore(home)
    store.write([prices()])
    path = home.data / "series" / "price_es.parquet"
    path.write_bytes(b"PAR1 cut")
    with pytest.raises(BadFile, match=r"price_es\.parquet: damaged.*rebuild"):
        store.write([prices()])
    assert path.read_bytes() == b"PAR1 cut"
