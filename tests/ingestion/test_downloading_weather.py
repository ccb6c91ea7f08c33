import json
from datetime import timedelta

import pandas as pd
import pytest

from tasks.ingestion import ingest_sources
from tests.ingestion.runs import failures, run, warnings
from tests.publishers import Publishers
from tests.weather_services import AEMET_KEY, BAD_KEY, NO_DATA, RANGE_TOO_LONG, THROTTLED, aemet_xml
from vispera.core.errors import BadFile
from vispera.ingestion.rebuilding import rebuild
from vispera.market.calendar import DAY, today
from vispera.sources.publishers import PUBLISHERS
from vispera.store.keyed.weather import WeatherStore
from vispera.store.raw import RawArchive

TOMORROW = today() + DAY
PAST = today() - timedelta(30)
API, DATA = "/opendata/api/", "/opendata/sh/"


@pytest.fixture
def weather(publishers, home):
    """Customers in Lleida and Barcelona, one abroad, and one in Madrid who has left."""
    publishers.configure(home, aemet_key=AEMET_KEY, enable=["openmeteo"], history_days=200)
    rows = "a,Lleida,\nb,08001,\nc,Cambridge,\nd,Madrid,2020-01-01\n"
    (home.root / "supply_points.csv").write_text(f"supply_point,place,last_day\n{rows}")
    return publishers


def table(home):
    return next(WeatherStore(home).exported(None, None)).set_index(["place", "date"])


@pytest.mark.parametrize("source", ["aemet", "openmeteo"])
def test_the_registers_provinces_get_their_past_and_their_forecast(weather, home, source):
    assert not run(home, source, None, TOMORROW).notices
    stored = table(home)
    assert set(stored.index.get_level_values("place")) == {"08", "25"}
    assert stored.loc[("08", TOMORROW - timedelta(200)), ["tmax", "tmin"]].tolist() == [20.5, 10.5]
    assert stored.loc[("25", TOMORROW + DAY), ["tmax_forecast", "tmin_forecast"]].tolist() == [22, 8]
    assert run(home, source, None, TOMORROW).requests == {"aemet": 2, "openmeteo": 1}[source]  # the forecast


def test_each_issue_of_a_forecast_stays_also_after_a_rebuild(weather, home):
    run(home, "aemet", TOMORROW, TOMORROW)
    weather.weather.issued = f"{pd.Timestamp(weather.weather.issued) + pd.Timedelta(hours=1):%Y-%m-%dT%X}"
    weather.weather.forecast_high = 30
    assert run(home, "aemet", TOMORROW, TOMORROW).revised == 0
    store = WeatherStore(home)
    before = store.read()
    tomorrows = before[(before["date"].dt.date == TOMORROW) & (before["measure"] == "tmax_forecast")]
    assert tomorrows["value"].tolist() == [22, 30, 22, 30]
    store.path.unlink()
    rebuild(home)
    pd.testing.assert_frame_equal(store.read(), before)


def test_the_key_goes_only_to_the_first_step_and_no_other_host_is_asked(weather, home):
    with Publishers() as elsewhere:
        weather.weather = type(weather.weather)(elsewhere.url)
        assert run(home, "aemet", PAST, TOMORROW).added
    assert {(r.address.startswith(API), r.token) for r in weather.seen} == {(True, AEMET_KEY), (False, None)}
    assert not elsewhere.seen


def test_weather_is_not_asked_for_until_there_is_a_key_or_a_place_is_set(weather, home, monkeypatch):
    weather.configure(home)
    asked = {result.source for result in ingest_sources(home, TOMORROW, TOMORROW)}
    assert asked.isdisjoint(["aemet", "openmeteo"])
    monkeypatch.setenv("VISPERA_SOURCES__AEMET__PLACES", "Sevilla")
    [aemet] = [result for result in ingest_sources(home, PAST, TOMORROW) if result.source == "aemet"]
    assert "set AEMET_API_KEY" in warnings(aemet)[0]
    assert (set(WeatherStore(home).read()["place"]), weather.asked(API)) == ({"08", "25", "41"}, 0)


def test_a_place_that_is_no_province_is_a_mistake_in_the_settings(weather, home, monkeypatch):
    monkeypatch.setenv("VISPERA_SOURCES__AEMET__PLACES", '["Sevila"]')
    with pytest.raises(BadFile, match="'Sevila' is not a province"):
        run(home, "aemet", PAST, PAST)


def test_stations_near_the_capital_are_asked_for_unless_a_setting_names_another(weather, home, monkeypatch):
    run(home, "aemet", PAST, PAST)
    assert weather.asked("estacion/B1,L1,L2") == 1
    monkeypatch.setenv("VISPERA_SOURCES__AEMET__STATIONS", '["l9"]')
    run(home, "aemet", PAST - DAY, PAST)
    assert weather.asked("estacion/B1,L9") == 1
    monkeypatch.setenv("VISPERA_SOURCES__AEMET__STATIONS", '["L8"]')
    [failure] = failures(run(home, "aemet", PAST - 2 * DAY, PAST))
    assert "no station L8; correct the setting sources.aemet.stations" in failure


def test_a_key_without_any_place_says_what_to_do(publishers, home):
    publishers.configure(home, aemet_key=AEMET_KEY)
    assert "has no province to ask about" in warnings(run(home, "aemet", PAST, PAST))[0]


def test_an_expired_key_costs_the_past_and_not_the_forecast(weather, home):
    weather.configure(home, aemet_key="expired")
    [failure] = failures(run(home, "aemet", None, TOMORROW))
    assert "rejected the token (401); correct AEMET_API_KEY" in failure
    assert weather.asked(API) == 1
    assert table(home).loc[("25", TOMORROW + DAY), "tmax_forecast"] == 22


@pytest.mark.parametrize("fault", ["404", "html", "truncated", "500"])
def test_the_api_stands_in_for_the_keyless_forecast(weather, home, fault):
    weather.fail("/xml/", fault)
    assert not run(home, "aemet", TOMORROW, TOMORROW).notices
    assert table(home).loc[("08", TOMORROW + DAY), "tmax_forecast"] == 22


def test_the_forecast_of_another_town_is_not_kept(weather, home):
    weather.configure(home)
    weather.fail("/xml/", (200, aemet_xml("28079", weather.weather.issued, [TOMORROW])))
    assert "another place" in failures(run(home, "aemet", TOMORROW, TOMORROW))[0]


@pytest.mark.parametrize(
    ("step", "answer", "message"),
    [
        (API, (200, b""), "when no key reaches it"),
        (API, (401, BAD_KEY), "rejected the token"),
        (API, (200, BAD_KEY), "rejected the token"),
        ("diarios", (200, RANGE_TOO_LONG), "range of dates"),
        ("diarios", (404, RANGE_TOO_LONG), "range of dates"),
        (API, (429, THROTTLED), "limiting the rate"),
        (API, (200, THROTTLED), "limiting the rate"),
        (API, (500, b"<html><h1>429 Too Many Requests</h1></html>"), "limiting the rate"),
        (API, (200, b'{"estado": 200}'), "without the address"),
        (DATA, (200, THROTTLED), "limiting the rate"),
        (DATA, (200, NO_DATA), "the data that it had announced"),
        ("/sh/1", "truncated", "cut short"),
        (DATA, "truncated", "cut short"),
        (DATA, "empty", "empty body"),
    ],
)
def test_each_error_of_aemet_is_a_failure_that_the_next_run_mends(weather, home, step, answer, message):
    weather.configure(home, aemet_key=AEMET_KEY, history_days=3)
    weather.fail(step, answer)
    [failure] = failures(run(home, "aemet", None, PAST))
    assert message in failure
    assert AEMET_KEY not in failure
    assert RawArchive(home).arrivals() == []
    weather.heal()
    assert run(home, "aemet", None, PAST).added == 2 * 2 * 4


@pytest.mark.parametrize("status", [200, 404])
def test_no_data_is_a_gap_and_no_failure(weather, home, status):
    weather.fail("diarios", (status, NO_DATA))
    result = run(home, "aemet", PAST, PAST)
    gap = f"AEMET lacks values of Barcelona's weather, Lleida's weather for {PAST}."
    assert (failures(result), warnings(result)) == ([], [gap])


def test_a_throttled_request_is_asked_again(weather, home):
    weather.fail(API, (200, THROTTLED), times=1)
    assert not run(home, "aemet", PAST, PAST).notices


def refusal(status, reason):
    return status, json.dumps({"reason": reason, "error": True}).encode()


@pytest.mark.parametrize(
    ("answer", "message", "requests"),
    [
        (refusal(400, "Cannot initialize a variable"), "rejected the request (400)", 1),
        (refusal(400, "The supplied API key is invalid."), "correct OPEN_METEO_API_KEY", 1),
        (refusal(429, "Minutely API request limit exceeded."), "limiting the rate", 3),
        (refusal(429, "Hourly API request limit exceeded."), "used up", 1),
        (refusal(429, "Daily API request limit exceeded."), "used up", 1),
        ((200, b'{"latitude":nan,"longitude":nan,"utc_offset_seconds":0}'), "does not cover", 1),
        ("404", "check the setting sources.openmeteo.url", 1),
    ],
)
def test_each_error_of_open_meteo_is_told(weather, home, monkeypatch, caplog, answer, message, requests):
    caplog.set_level("DEBUG")
    monkeypatch.setenv("OPEN_METEO_API_KEY", "subscribers-key")
    weather.fail("/v1/", answer)
    [failure] = failures(run(home, "openmeteo", TOMORROW, TOMORROW))
    assert message in failure
    assert weather.asked("apikey=subscribers-key") == requests
    assert "subscribers-key" not in failure + caplog.text


def test_a_past_forecast_of_open_meteo_is_one_that_was_public_on_its_eve(weather, home):
    assert not run(home, "openmeteo", PAST, PAST + DAY).notices
    rows = WeatherStore(home).read().query("place == '25' and measure.str.endswith('forecast')")
    assert rows["value"].tolist() == [23, 0, 23, 0]
    assert (rows["date"] - rows["issued"]).dt.days.tolist() == [1] * 4
    assert run(home, "openmeteo", PAST, PAST + DAY).requests == 0


def test_a_plan_without_the_past_is_named_and_costs_no_forecast(weather, home, monkeypatch):
    monkeypatch.setenv("OPEN_METEO_API_KEY", "subscribers-key")
    weather.fail("start_date", refusal(403, "This API endpoint requires the API Professional plan"))
    result = run(home, "openmeteo", None, TOMORROW)
    [warning] = warnings(result)
    assert "Professional" in warning and "sources.openmeteo.past" in warning
    assert (failures(result), result.locked_out, result.added, result.requests) == ([], False, 28, 2)
    monkeypatch.setenv("VISPERA_SOURCES__OPENMETEO__PAST", "false")
    assert not run(home, "openmeteo", None, TOMORROW).notices


def test_open_meteo_is_off_and_states_its_terms(publishers, home):
    assert "non-commercial use only" in failures(run(home, "openmeteo", PAST, PAST, named=True))[0]


@pytest.mark.parametrize(
    ("source", "path", "has_token", "host"),
    [
        ("aemet", "/xml/municipios", False, "www.aemet.es"),
        ("aemet", API, True, "opendata.aemet.es"),
        ("openmeteo", "/v1/archive", False, "archive-api.open-meteo.com"),
        ("openmeteo", "/v1/forecast", True, "customer-api.open-meteo.com"),
    ],
)
def test_each_path_has_its_host(source, path, has_token, host):
    assert PUBLISHERS[source].endpoint().address(path, has_token=has_token) == f"https://{host}{path}"
