from datetime import date, timedelta

import pandas as pd
import pytest

from tests.ingestion.runs import failures, prices_by_day, run, summary, warnings
from tests.publishers import TOKEN, esios_json, redata_json
from vispera.core.errors import BadFile
from vispera.ingestion.downloading import download
from vispera.ingestion.planning import Window, as_ranges
from vispera.market.calendar import DAY, days_between, periods, today
from vispera.sources.endpoint import Endpoint
from vispera.sources.publishers import PUBLISHERS
from vispera.sources.publishers.ree.esios import FORECASTS, INDICATORS
from vispera.store.raw import RawArchive
from vispera.store.series import SeriesStore

FIRST, LAST = date(2024, 12, 30), date(2025, 1, 3)
DAYS = days_between(FIRST, LAST)
SERIES = {
    "esios": "demand",
    "redata": "renewable_generation",
    "mibgas": "gas_price",
    "sendeco2": "co2_price",
    "ine": "population",
}


def serve(publishers, home, value=70.0):
    publishers.configure(home, enable=["sendeco2"])
    values = dict.fromkeys(DAYS, value)
    publishers.esios_days("demand", FIRST, LAST, value, minutes=5)
    publishers.generation(values, values)
    publishers.gas(values)
    publishers.co2(values)
    publishers.ine("ECP320", values)


@pytest.mark.parametrize(("source", "series"), SERIES.items())
def test_no_fault_is_stored_and_the_next_run_finishes(publishers, home, source, series):
    serve(publishers, home)
    for fault in ("500", "400", "429", "html", "empty", "firewall", "truncated", "cut", "too much", "404"):
        publishers.fail("", fault)
        result = run(home, source, FIRST, LAST, [series])
        assert warnings(result) if fault == "404" else failures(result), fault
        assert (SeriesStore(home).names(), RawArchive(home).arrivals()) == ([], []), fault
        publishers.heal()
    result = run(home, source, FIRST, LAST, [series])
    assert (failures(result), warnings(result)) == ([], [])
    assert {day: set(v) for day, v in prices_by_day(home, series).items()} == {day: {70} for day in DAYS}


def test_esios_is_asked_for_180_days_at_native_resolution_and_the_forecasts_first(publishers, home):
    run(home, "esios", date(2025, 4, 20), date(2025, 10, 31), ["final_price", "demand", "wind_forecast"])
    assert [request.address.partition("?")[0] for request in publishers.seen] == [
        f"/indicators/{indicator}" for indicator in (1777, 1777, 1293, 1293, 10211, 10211)
    ]
    assert [request.query for request in publishers.seen[:2]] == [
        {"start_date": "2025-05-05T00:00:00+02:00", "end_date": "2025-10-31T23:59:59+01:00"},
        {"start_date": "2025-04-20T00:00:00+02:00", "end_date": "2025-05-04T23:59:59+02:00"},
    ]
    assert publishers.seen[0].agent.startswith("vispera/")


def test_frances_price_is_asked_for_alone(publishers, home):
    publishers.esios_days("price_fr", LAST, LAST, 55)
    assert run(home, "esios", LAST, LAST, ["price_fr"]).added == 24
    assert (publishers.seen[0].query["geo_ids[]"], SeriesStore(home).names()) == ("2", ["price_fr"])


def test_two_years_of_esios_take_under_a_hundred_requests(publishers, home):
    assert 0 < run(home, "esios", None, LAST, list(INDICATORS)).requests < 100


def test_a_404_of_esios_is_retried_and_never_ends_the_series(publishers, home):
    first = LAST - timedelta(400)
    publishers.configure(home, history_days=400)
    publishers.esios_days("wind_forecast", first, LAST)
    publishers.fail("", "404", times=4)  # the first request, its two retries, and the second
    assert warnings(run(home, "esios", None, LAST, ["wind_forecast"]))
    assert min(prices_by_day(home, "wind_forecast")) == first
    publishers.fail("", "404", times=1)
    assert not run(home, "esios", None, LAST, ["wind_forecast"]).notices
    assert len(prices_by_day(home, "wind_forecast")) == 401


def test_what_is_held_is_not_fetched_again_but_for_a_settled_month(publishers, home):
    publishers.configure(home, history_days=60)
    for series in ("final_price", "demand"):
        publishers.esios_days(series, date(2024, 11, 1), date(2025, 1, 16))

    def first_days_asked(last):
        publishers.seen.clear()
        run(home, "esios", None, date(2025, 1, last), ["demand", "final_price"])
        return [request.query["start_date"][:10] for request in publishers.seen]

    first_days_asked(13)
    assert first_days_asked(13) == []
    assert first_days_asked(14) == ["2025-01-11", "2025-01-14"]
    assert first_days_asked(15) == ["2025-01-12", "2024-12-01"]
    assert first_days_asked(16) == ["2025-01-13", "2025-01-16"]


@pytest.mark.parametrize("closed_days", [0, 2])
def test_the_zeros_of_a_day_that_is_not_closed_are_not_prices(publishers, home, closed_days):
    last = today() - 2 * DAY
    first = last - closed_days * DAY
    publishers.esios_days("imbalance_price_down", first, last, 80)
    publishers.esios("imbalance_price_down", pd.Series(0.0, periods(last, minutes=60)[2:]))
    result = run(home, "esios", first, last, ["imbalance_price_down"])
    assert warnings(result) == [f"ESIOS lacks values of imbalance_price_down for {last}."]
    assert len(prices_by_day(home, "imbalance_price_down")) == closed_days
    publishers.esios_days("imbalance_price_down", last, last, 80)
    run(home, "esios", first, last, ["imbalance_price_down"])
    assert set(prices_by_day(home, "imbalance_price_down")[last]) == {80}


def test_mibgas_is_asked_again_and_in_spanish_when_it_sends_a_page(publishers, home):
    publishers.gas({LAST: 48.5})
    publishers.fail("/en/", "html")
    assert not run(home, "mibgas", LAST, LAST).notices
    assert prices_by_day(home, "gas_price") == {LAST: [48.5]}


def test_a_damaged_series_is_that_publishers_failure(publishers, home):
    file = SeriesStore(home).files("gas_price").values
    file.parent.mkdir(parents=True)
    file.write_bytes(b"damaged")
    assert "vispera rebuild" in failures(run(home, "mibgas", LAST, LAST))[0]


def test_polling_asks_only_for_the_forecasts_that_are_still_missing(publishers, home):
    tomorrow = today() + DAY
    publishers.esios_days("demand_forecast", tomorrow, tomorrow)
    result = run(home, "esios", tomorrow, tomorrow, list(FORECASTS))
    assert (warnings(result), result.requests) == ([], 4)
    assert summary(result).endswith(f"{tomorrow} not published yet")
    assert run(home, "esios", tomorrow, tomorrow, list(FORECASTS)).requests == 3


def test_recent_values_are_refreshed_and_the_archive_keeps_both(publishers, home):
    publishers.esios_days("demand", FIRST, LAST, 20_000)
    run(home, "esios", FIRST, LAST, ["demand"])
    publishers.esios_days("demand", FIRST, LAST, 21_000)
    assert summary(run(home, "esios", FIRST, LAST, ["demand"])) == "ESIOS: 72 revised"
    assert [v[0] for v in prices_by_day(home, "demand").values()] == [20_000] * 2 + [21_000] * 3
    assert len(RawArchive(home).arrivals()) == 2


def test_routine_runs_leave_old_holes_alone_and_a_named_range_does_not(publishers, home):
    publishers.configure(home, history_days=90)
    start = LAST - timedelta(20)
    publishers.esios_days("wind_forecast", start, LAST)
    first = run(home, "esios", None, LAST, ["wind_forecast"])
    assert warnings(first) == ["ESIOS lacks values of wind_forecast for 2024-10-05 to 2024-12-13."]
    assert run(home, "esios", None, LAST, ["wind_forecast"]).requests == 0
    assert run(home, "esios", start - DAY, LAST, ["wind_forecast"]).requests == 1


def test_a_refused_day_is_not_remembered_as_a_hole(publishers, home):
    publishers.configure(home, history_days=60)
    publishers.esios_days("wind_forecast", LAST - timedelta(60), LAST)
    publishers.fail("2024-11", "firewall", times=1)
    assert failures(run(home, "esios", None, LAST, ["wind_forecast"]))
    run(home, "esios", None, LAST, ["wind_forecast"])
    assert len(prices_by_day(home, "wind_forecast")) == 61


def test_an_answer_about_another_indicator_is_refused(publishers, home):
    publishers.files["1293"] = esios_json(1777, {8741: pd.Series(1.0, periods(LAST))})
    assert "another series" in failures(run(home, "esios", LAST, LAST, ["demand"]))[0]


@pytest.mark.parametrize("token", [None, "contraseña"])
def test_no_usable_token_is_a_warning_unless_esios_was_named(publishers, home, token):
    publishers.configure(home, token=token)
    unnamed, named = (run(home, "esios", FIRST, LAST, named=named) for named in (False, True))
    assert "ESIOS_TOKEN" in warnings(unnamed)[0]
    assert (failures(unnamed), failures(named), publishers.asked()) == ([], warnings(unnamed), 0)


@pytest.mark.parametrize("variable", ["ESIOS_TOKEN", "VISPERA_ESIOS_TOKEN"])
def test_the_token_comes_from_the_environment_and_goes_only_to_esios(publishers, home, monkeypatch, variable):
    publishers.configure(home, token=None)
    monkeypatch.setenv(variable, TOKEN)
    run(home, "esios", LAST, LAST, ["demand"])
    run(home, "redata", LAST, LAST)
    assert [request.token for request in publishers.seen] == [TOKEN, None]


def test_redata_is_asked_for_the_peninsula_a_quarter_at_most(publishers, home):
    run(home, "redata", date(2024, 10, 1), LAST)
    assert [(r.query["start_date"], r.query["end_date"], r.query["geo_ids"]) for r in publishers.seen] == [
        ("2024-10-04T00:00", "2025-01-03T23:59", "8741"),
        ("2024-10-01T00:00", "2024-10-03T23:59", "8741"),
    ]


def test_redatas_passing_400_is_retried_and_its_day_past_the_range_is_not_stored(publishers, home):
    mwh = dict.fromkeys([*DAYS, LAST + DAY], 200_000)
    technologies = {("Eólica", "Renovable"): mwh, ("Nuclear", "No-Renovable"): mwh}
    publishers.files["estructura-generacion"] = redata_json(technologies)
    publishers.fail("", "400", times=1)
    assert not run(home, "redata", FIRST, LAST).notices
    assert list(prices_by_day(home, "renewable_generation")) == DAYS


@pytest.mark.parametrize(("quarter", "stale"), [(date(2024, 7, 1), False), (date(2023, 10, 1), True)])
def test_a_series_that_ine_no_longer_updates_gets_a_warning(publishers, home, quarter, stale):
    publishers.ine("CNTR6597", {quarter: 400_000})
    result = run(home, "ine", None, LAST, ["gdp"])
    assert [("gdp is stale: it ends on 2023-12-31" in w) for w in warnings(result)] == [True] * stale


def test_sendeco2_is_not_asked_until_it_is_enabled(publishers, home):
    assert "enabled = true" in failures(run(home, "sendeco2", FIRST, LAST, named=True))[0]
    assert publishers.asked() == 0


def test_a_simulated_home_never_asks_the_publishers_own_address(publishers, home):
    class Own(Endpoint):
        url: str = publishers.url

    home.data.mkdir()
    home.simulated_marker.touch()
    window = Window.of(FIRST, LAST, 1, pd.Timestamp.now("UTC"))
    result = download(home, PUBLISHERS["omie"], Own(), window, ["price_es"], named=False)
    assert (summary(result), failures(result), publishers.asked()) == ("OMIE: skipped", [], 0)


def test_an_address_without_a_scheme_is_a_mistake_in_the_settings(publishers, home, monkeypatch):
    monkeypatch.setenv("VISPERA_SOURCES__OMIE__URL", publishers.url.removeprefix("http://"))
    with pytest.raises(BadFile, match="starts with http"):
        run(home, "omie", FIRST, LAST)


def test_days_are_told_spans():
    days = [date(2025, 1, number) for number in (9, 1, 2, 3, 5, 7, 11, 12)]
    assert as_ranges(days) == "2025-01-01 to 2025-01-03, 2025-01-05, 2025-01-07 and 3 more"


def test_captured_answers_of_ree_download_or_fail_with_a_reason(publishers, home, real_data):
    samples, day = real_data / "samples", date(2021, 10, 31)
    publishers.files["10211"] = (samples / "esios/indicator_10211_2021_10_31.json").read_bytes()
    publishers.files["estructura-generacion"] = (samples / "redata/error_400.json").read_bytes()
    assert summary(run(home, "esios", day, day, ["final_price"])) == "ESIOS: 25 values added"
    assert "REData's refusal" in failures(run(home, "redata", day, day))[0]


def test_the_captured_files_of_yearly_publishers_download(publishers, home, real_data):
    publishers.configure(home, enable=["sendeco2"])
    for path in ("mibgas/MIBGAS_Data_2022.xlsx", "sendeco2/sendeco_2022.csv"):
        publishers.files[path.partition("/")[2]] = (real_data / "samples" / path).read_bytes()
    publishers.files["ECP320"] = (real_data / "samples/ine/DATOS_SERIE_ECP320_tipA.json").read_bytes()
    day = date(2022, 6, 1)
    assert [run(home, source, day, day).added for source in ("mibgas", "sendeco2", "ine")] == [730, 255, 3]
