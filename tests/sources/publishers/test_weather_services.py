import json
from datetime import date

import pandas as pd
import pytest

from tests.sources.formats import read
from tests.weather_services import (
    NO_DATA,
    aemet_days,
    aemet_inventory,
    aemet_json,
    aemet_xml,
    open_meteo_json,
)
from vispera.core.errors import BadFile
from vispera.market.provinces import PROVINCES
from vispera.sources.publishers.aemet.observations import file_name
from vispera.sources.publishers.aemet.stations import read_inventory, stations_for
from vispera.sources.weather.places import CAPITALS, province_at
from vispera.tables.document import Document

DAYS = [date(2025, 7, 1), date(2025, 7, 2)]
LLEIDA = [CAPITALS["25"]]


def rows(content, name="file"):
    return read(content, name).readings[0].rows


def test_each_province_has_a_capital_of_its_own():
    assert [province_at(*capital) for capital in CAPITALS.values()] == list(PROVINCES)


@pytest.mark.parametrize("build", [aemet_xml, aemet_json])
@pytest.mark.parametrize(("town", "place"), [("08019", "08"), ("28005", "Alcalá")])
def test_a_capitals_forecast_is_its_provinces(build, town, place):
    found = rows(build(town, "2025-07-01T07:00:00", DAYS))
    assert (set(found["place"]), found["value"].tolist()) == ({place}, [22, 22, 8, 8])


@pytest.mark.parametrize(
    ("stamp", "name", "first_noon"),
    [
        ("09:59:00", "file", "2025-07-01"),
        ("10:01:00", "file", "2025-07-02"),
        ("11:30:00", "localidad_20250701T094500Z.xml", "2025-07-01"),
    ],
)
def test_a_forecast_counts_from_the_first_noon_by_which_it_was_surely_out(stamp, name, first_noon):
    found = rows(aemet_xml("25120", f"2025-07-01T{stamp}", DAYS), name)
    assert set(found["issued"]) == {pd.Timestamp(first_noon)}


def test_an_empty_element_and_a_null_are_no_temperature():
    assert rows(aemet_xml("25120", "2025-07-01T07:00:00", DAYS, high=""))["value"].tolist() == [8, 8]
    assert rows(open_meteo_json(LLEIDA, DAYS, None, 8), "archive.json")["value"].tolist() == [8, 8]


def test_days_that_were_over_at_the_download_are_no_forecast():
    found = rows(open_meteo_json(LLEIDA, DAYS, 30, 15), "open-meteo_forecast_20250702T080000Z.json")
    assert set(found["date"].dt.date) == {DAYS[1]}


def test_a_day_that_the_first_station_lacks_comes_from_the_next():
    days = json.loads(aemet_days(["L2", "L1"], DAYS))
    days[0]["tmax"] = days[2]["tmax"] = "25,0"
    del days[3]["tmin"]
    found = rows(json.dumps(days).encode(), file_name(DAYS, ["L1", "L2"]))
    highs = found[found["measure"] == "tmax"].sort_values("date")
    assert (set(found["place"]), highs["value"].tolist()) == ({"25"}, [20.5, 25])


XML = aemet_xml("25120", "2025-07-01T07:00:00", DAYS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (XML[:-30], "line 2: cut short"),
        (XML.replace(b"<root", b'<!DOCTYPE root [<!ENTITY a "b">]><root'), "declares XML entities"),
        (XML.replace(b">22<", b">warm<"), "maxima"),
        (aemet_days(["L1", "L2"], DAYS), "has 2 stations in 'LLEIDA'"),
        (aemet_days(["L1"], DAYS).replace(b"20,5", b"99,0"), "outside -45 to 52"),
        (open_meteo_json(LLEIDA, DAYS, 80, 60, unit="°F"), "should be '°C'"),
        (open_meteo_json(LLEIDA, DAYS, 30, 15), "does not say whether it is a forecast"),
        (NO_DATA, "AEMET's refusal"),
        (aemet_inventory(), "inventory of stations"),
        (b'{"reason": "Limit exceeded", "error": true}', "Open-Meteo's refusal"),
    ],
    ids=[
        "cut",
        "entities",
        "word",
        "stations",
        "impossible",
        "fahrenheit",
        "undated",
        "no data",
        "inventory",
        "limit",
    ],
)
def test_a_faulty_answer_says_why(content, cause):
    with pytest.raises(BadFile, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("pattern", "place", "first_high"),
    [
        ("localidad_28079*", "28", 25),
        ("forecast_daily_28065*", "Getafe", 2),
        ("daily_3194U*", "28", 26.6),
    ],
)
def test_aemets_captured_answers_read(real_data, pattern, place, first_high):
    [path] = (real_data / "more-samples/aemet").glob(pattern)
    assert rows(path.read_bytes()).iloc[0][["place", "value"]].tolist() == [place, first_high]


def test_aemets_inventory_has_a_station_near_each_capital(real_data):
    path = real_data / "more-samples/aemet/station_inventory.json"
    inventory = read_inventory(Document(path.name, path.read_bytes()))
    assert set(inventory) == set(PROVINCES)
    assert all(stations_for(code, stations, ()) for code, stations in inventory.items())
