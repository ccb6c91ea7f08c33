"""Seeded properties: what is written is read back, and a damaged file is refused or still true."""

from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.publishers import esios_json, ine_json, omie_file, redata_json, sendeco2_file
from tests.sources.formats import omie_report, read, redata_export, settlement_file
from vispera.core.errors import BadFile
from vispera.market.calendar import MADRID, iso_local, periods

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=15)
CLOCK_CHANGES = [date(2024, 3, 31), date(2024, 10, 27), date(2025, 10, 26), date(2026, 3, 29)]
days = st.dates(date(2010, 1, 1), date(2030, 12, 31)) | st.sampled_from(CLOCK_CHANGES)
seeds = st.integers(0, 2**32 - 1)


def prices(seed, count):
    return np.round(np.random.default_rng(seed).uniform(-500, 4000, count), 2).tolist()


def assert_tiles(rows, first, last, expected):
    """The rows run from one Madrid midnight to another without a gap, and hold these values."""
    ends = rows["start"] + pd.to_timedelta(rows["minutes"], unit="min")
    edges = [datetime.combine(day, time(0), MADRID) for day in (first, last + timedelta(1))]
    assert [edges[0], *ends] == [*rows["start"], edges[1]]
    assert rows["value"].tolist() == expected


@seeded
@given(
    days,
    seeds,
    st.sampled_from([omie_file, omie_report]),
    st.sampled_from(["cp1252", "utf-8-sig", "utf-16"]),
    st.sampled_from([";", "\t", "|"]),
    st.sampled_from([".", ","]),
)
def test_omies_days_read_back_in_any_dialect(day, seed, write, encoding, separator, decimal):
    spain, portugal = (prices(seed + n, len(periods(day))) for n in range(2))
    text = write(day, spain, portugal).decode("latin-1").replace(",", ".").replace(".", decimal)
    first, second = read(text.replace(";", separator).encode(encoding)).readings
    assert (first.series, second.series) == ("price_es", "price_pt")
    assert_tiles(first.rows, day, day, spain)
    assert_tiles(second.rows, day, day, portugal)


@seeded
@given(days, seeds, st.sampled_from([5, 10, 15, 60]))
def test_esios_values_read_back_in_any_order_at_any_step(day, seed, minutes):
    starts = periods(day, minutes=minutes)
    series = pd.Series(prices(seed, len(starts)), starts)
    [reading] = read(esios_json(686, {8741: series.sample(frac=1, random_state=seed)})).readings
    assert_tiles(reading.rows, day, day, series.tolist())


@seeded
@given(days, seeds)
def test_a_month_of_settlement_reads_back(day, seed):
    first, last = day.replace(day=1), pd.Period(day, "M").end_time.date()
    expected = prices(seed, len(periods(first, last, 60)))
    name = f"C2_prdvpesu_{first:%Y%m%d}_{last:%Y%m%d}"
    [reading] = read(settlement_file("prdvpesu", first, expected), name).readings
    assert_tiles(reading.rows, first, last, expected)


DAY = date(2024, 11, 15)
WEEK = {DAY + timedelta(n): 71.25 + n for n in range(7)}
FILES = {
    "marginalpdbc_20241115.1": omie_file(DAY),
    "report.txt": omie_report(DAY, prices(1, 24), prices(2, 24)),
    "esios.json": esios_json(600, {3: pd.Series(prices(3, 24), periods(DAY))}),
    "esios.csv": "".join(
        ["id;name;geoid;geoname;value;datetime\n"]
        + [f"1293;Demanda;;;{20_000 + n};{start}\n" for n, start in enumerate(iso_local(periods(DAY)))]
    ).encode(),
    "redata.json": redata_json({("Eólica", "Renovable"): WEEK, ("Nuclear", "No-Renovable"): WEEK}),
    "redata.csv": redata_export(),
    "C2_prdvpesu_20241101_20241130": settlement_file("prdvpesu", DAY.replace(day=1), prices(4, 720)),
    "sendeco.csv": sendeco2_file(WEEK),
    "ine.json": ine_json("ECP320", WEEK),
}


def facts(content, name):
    try:
        readings = read(content, name).readings
    except BadFile:
        return set()
    return {(reading.series, *row) for reading in readings for row in reading.rows.itertuples(index=False)}


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_anywhere_gives_no_wrong_value(name):
    content = FILES[name]
    whole = facts(content, name)
    assert whole
    for end in [*np.random.default_rng(0).integers(0, len(content), 10), *range(-21, 0, 4)]:
        assert facts(content[:end], name) <= whole, content[:end]


@pytest.mark.parametrize("name", FILES)
def test_a_garbled_file_is_read_or_refused_and_never_crashes(name):
    random = np.random.default_rng(0)
    for _ in range(15):
        content = bytearray(FILES[name])
        at = random.integers(len(content))
        content[at : at + random.integers(6)] = random.choice(list(b'09;,."*\n-e{]\xf1'), 2).tolist()
        assert all(np.isfinite(value) and minutes > 0 for *_, minutes, value in facts(bytes(content), name))
