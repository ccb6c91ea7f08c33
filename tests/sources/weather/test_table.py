from datetime import date

import pandas as pd
import pytest

from tests.sources.formats import read
from vispera.core.errors import BadFile
from vispera.ingestion.loading import load
from vispera.market.calendar import gate_closure
from vispera.store.keyed.weather import WeatherStore
from vispera.tables.document import Document

HEADER = "date,place,tmax,tmin,tmax_forecast,tmin_forecast\n"


def stored(home, *texts):
    result = load(home, [Document(f"{n}.csv", text.encode()) for n, text in enumerate(texts)])
    assert not result.refused
    return WeatherStore(home)


def ten_days(tmax, tmin):
    return "date,place,tmax,tmin\n" + "".join(f"2025-01-{day},25,{tmax},{tmin}\n" for day in range(10, 20))


def test_a_table_comes_back_as_it_went_in(home):
    text = HEADER + "2025-03-30,08,21.5,9.0,20.0,\n2025-03-30,Cambridge,,,11.0,-1.5\n"
    assert next(stored(home, text).exported(None, None)).to_csv(index=False) == text


def test_spanish_headings_and_decimal_commas_read(home):
    text = "Fecha;Provincia;Temperatura máxima (ºC);T. mín\n13/01/2025;Lérida;12,5;-0,5\n"
    [row] = next(stored(home, text).exported(None, None)).to_dict("records")
    assert (row["date"], row["place"], row["tmax"], row["tmin"]) == (date(2025, 1, 13), "25", 12.5, -0.5)


def test_a_place_is_one_however_it_is_written(home):
    places = ["8", "Barcelona", "08001", "Cambridge", "CAMBRIDGE"]
    texts = [f"date,place,tmax\n2025-01-1{n},{place},10\n" for n, place in enumerate(places)]
    assert set(stored(home, *texts).read()["place"]) == {"08", "Cambridge"}


def test_a_forecast_is_public_on_its_eve_and_an_observation_five_days_on(home):
    store = stored(home, HEADER + "2025-10-26,25,20,,18,\n")

    def public(moment):
        return store.public(moment)["value"].tolist()

    noon_on_the_eve = gate_closure(date(2025, 10, 26))
    assert public(noon_on_the_eve - pd.Timedelta(minutes=1)) == []
    assert public(noon_on_the_eve) == public(gate_closure(date(2025, 10, 31))) == [18]
    assert public(gate_closure(date(2025, 11, 1))) == [20, 18]


def test_what_happened_does_not_replace_the_forecast(home):
    store = stored(home, HEADER + "2025-01-10,25,,,18,4\n", HEADER + "2025-01-10,25,12,1,,\n")
    assert next(store.exported(None, None)).iloc[0, 2:].tolist() == [12, 1, 18, 4]


@pytest.mark.parametrize(("row", "fault"), [("125,3", "outside -45 to 52"), ("3,12", "above the highest")])
def test_an_impossible_day_is_left_out_and_named(row, fault):
    parsed = read(f"{ten_days(12, 3)}2025-01-20,25,{row}\n".encode())
    [notice] = parsed.notices
    assert len(parsed.readings[0].rows) == 20
    assert fault in notice.text
    assert "line 12" in notice.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ten_days(75, 50), "line 2: 10 days have a temperature outside .* give them in °C"),
        (ten_days(3, 12), "which column is which"),
        ("date,place,tmax (°F)\n2025-01-10,25,40\n", "must be in °C"),
        ("date,tmax\n2025-01-10,10\n", "needs a column 'place'"),
        ("date,place,tmax\n2025-01-10,25,9\n2025-01-11,,10\n", "line 3: .* names no place"),
        ("date,place,tmax\n2025-01-10,25001,10\n2025-01-10,25700,4\n", "line 3: .* a second value"),
        (HEADER, "holds no temperatures"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(text, cause):
    with pytest.raises(BadFile, match=cause):
        read(text.encode())


def test_an_accent_is_one_however_it_is_encoded(home):
    text = "date,place,tmax\n2025-01-10,Matar\u00f3,9\n2025-01-11,Mataro\u0301,9\n"
    assert stored(home, text).read()["place"].nunique() == 1
