"""Every captured market file is read with checked values, or refused for a stated reason."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.sources.formats import values
from vispera.core.errors import BadFile
from vispera.market.calendar import delivery_days
from vispera.sources import registry
from vispera.tables.containers import unpack
from vispera.tables.document import Document

PRICES = "omie/*", "esios/*_600_*"
CHECKED = {  # series, count, minutes and first value
    "omie/INT_PBC_EV_H_1_01_01_2006*": ("price_es", 24, 60, 66.94),
    "esios/indicator_10211_2021*": ("final_price", 25, 60, 140.84),
    "esios/indicator_10211_2024*": ("final_price", 24, 60, 7.08),
    "esios/indicator_1293_2018*": ("demand", 144, 10, 26_572),
    "esios/indicator_1293_2024*": ("demand", 288, 5, 22_021),
    "esios/export_DemandaReal*": ("demand", 24, 60, 21_907.083),
    "redata/*2026-10-04*": ("price_es", 8, 15, 208.08),
    "ine/*ECP320*": ("population", 3, 1440, 49_496_923),
    "mibgas/*2022.xlsx": ("gas_price", 365, 1440, 53.17),
    "mibgas/*2025.xlsx": ("gas_price", 365, 1440, 52.6),
    "sendeco2/*2022*": ("co2_price", 255, 1440, 83.52),
    "sendeco2/*2025*": ("co2_price", 252, 1440, 72.84),
}
REFUSED = {
    "esios/indicator_1001*": "1001 is not one of",
    "esios/export_Secondary*": "632 is not one of",
    "esios/indicators_catalogue*": "list of indicators",
    "esios_liquicomun/*": "only these families are read",
    "ine/*CNTR6721*": "CNTR6721 .* is not one of",
    "ine/*IPC*": "IPC.* is not one of",
    "ine/error*": "restricciones de volumen",
    "mibgas/*.csv": "Last Price",
    "redata/error*": "refusal of a request",
    "redata/estructura*": "Nacional",
    "redata/*2023-09-08*": "PVPC",
}


def matching(real_data, *patterns):
    paths = [path for pattern in patterns for path in sorted((real_data / "samples").glob(pattern))]
    assert paths
    return paths


@cache
def readings_in(path):
    files = unpack(Document(path.name, path.read_bytes()))
    return [reading for file in files for reading in registry.parse(file).readings]


def test_no_market_sample_is_left_out(real_data):
    market = {path for path in matching(real_data, "*/*") if path.parent.name != "meters"}
    assert market == set(matching(real_data, *PRICES, *CHECKED, *REFUSED, "ree_profiles/*"))


@pytest.mark.parametrize("series", ["price_es", "price_pt"])
def test_prices_equal_an_independent_history_on_every_period(real_data, series):
    history = pd.read_csv(real_data / "history/prices.csv.gz")
    history = history[series].set_axis(pd.to_datetime(history["timestamp"]))
    readings = [reading for path in matching(real_data, *PRICES) for reading in readings_in(path)]
    rows = pd.concat(reading.rows for reading in readings if reading.series == series)
    rows = rows[rows["start"] >= history.index[0]]
    assert len(rows) > 60_000
    np.testing.assert_array_equal(rows["value"], history.loc[rows["start"]])


@pytest.mark.parametrize("pattern", CHECKED)
def test_a_sample_has_its_known_values(real_data, pattern):
    reading = readings_in(*matching(real_data, pattern))[0]
    rows = reading.rows.drop_duplicates("start", keep="last")
    assert (reading.series, len(rows), *rows.iloc[0][["minutes", "value"]]) == CHECKED[pattern]
    assert len(reading.rows) - len(rows) == (pattern == "sendeco2/*2025*")  # it has 22 May twice


@pytest.mark.parametrize("pattern", ["mibgas/*.xlsx", "sendeco2/*"])
def test_fuels_equal_the_history(real_data, pattern):
    history = pd.read_csv(real_data / "history/fuels.csv", index_col="date")
    history = history.join(pd.read_csv(real_data / "markets/gas_auction.csv", index_col="date"))
    for path in matching(real_data, pattern):
        readings = readings_in(path)
        assert len(readings) == (2 if path.suffix == ".xlsx" else 1)
        for reading in readings:
            rows = reading.rows.drop_duplicates("start", keep="last")
            days = delivery_days(rows["start"]).astype(str)
            np.testing.assert_array_equal(rows["value"], history.loc[days, reading.series])


@pytest.mark.parametrize("pattern", REFUSED)
def test_a_sample_that_is_no_series_says_why(real_data, pattern):
    for path in matching(real_data, pattern):
        with pytest.raises(BadFile, match=REFUSED[pattern]):
            readings_in(path)


def test_the_two_answers_that_ingest_asks_redata_and_ine_for_read(real_data):
    folder = real_data / "more-samples/later_captures"
    generation = values(next(folder.glob("redata_*")).read_bytes())
    assert sum(day for [day] in generation.values()) == pytest.approx(555_167.63)  # its own total
    assert len(values(next(folder.glob("ine_*")).read_bytes())["gdp"]) == 4


def test_a_captured_settlement_reads_once_relabelled_as_prices(real_data):
    [path] = matching(real_data, "esios_liquicomun/C3*")
    [prices] = values(path.read_bytes().replace(b"perd20A", b"prdvpesu"), path.name).values()
    assert (len(prices), prices[0], prices[25 * 24 + 24]) == (745, 8.9, 2.5)


def test_the_captured_generation_reads_once_relabelled_as_peninsular(real_data):
    [path] = matching(real_data, "redata/estructura*")
    lines = path.read_bytes().replace(b"Nacional", b"Peninsular").splitlines()
    found = values(b"\n".join(line for line in lines if not line.startswith((b"Motores", b"Hidroe"))))
    history = pd.read_csv(real_data / "history/generation.csv", index_col="date")
    peninsula = history.loc["2023-01-01":"2023-04-30", "renewable_generation"]
    np.testing.assert_allclose(found["renewable_generation"][:120], peninsula, rtol=0.05)
