"""AEMET and Open-Meteo, as the loopback server of `tests/publishers.py` imitates them.

Every day observed is 20.5 °C at most and 10.5 at least, and every day forecast `forecast_high` and 8.
"""

import json
import re
from datetime import UTC, date, datetime, timedelta

from vispera.market.calendar import days_between, today

AEMET_KEY = "loopback.aemet-key.91c4"
STATIONS = {  # made up: province, latitude, longitude, international number, height
    "L1": ("LLEIDA", "413960N", "003600E", "08001", "190"),
    "L2": ("LLEIDA", "413600N", "003600E", "", "160"),
    "L9": ("LLEIDA", "423800N", "005900E", "08002", "200"),
    "L5": ("LLEIDA", "414200N", "003600E", "08005", "900"),
    "B1": ("BARCELONA", "412300N", "021000E", "08003", "5"),
    "S1": ("SEVILLA", "372500N", "055300W", "08004", "30"),
}


def aemet_refusal(status, text):
    return json.dumps({"descripcion": text, "estado": status}, ensure_ascii=False, indent=2).encode("latin-1")


NO_DATA = aemet_refusal(404, "No hay datos que satisfagan esos criterios")
RANGE_TOO_LONG = aemet_refusal(404, "El rango de fechas no puede ser superior a 6 meses")
THROTTLED = aemet_refusal(429, "Límite de peticiones o caudal por minuto excedido")
BAD_KEY = aemet_refusal(401, "API key invalido")


def aemet_xml(town, issued, days, high=22):
    rows = "".join(
        f'<dia fecha="{day}"><sens_termica><maxima>40</maxima></sens_termica>'
        f"<temperatura><maxima>{high}</maxima><minima>8</minima></temperatura></dia>"
        for day in days
    )
    return (
        f'<?xml version="1.0" encoding="ISO-8859-15"?>\n<root id="{town}"><elaborado>{issued}</elaborado>'
        f"<nombre>Alcalá</nombre><prediccion>{rows}</prediccion></root>"
    ).encode("iso-8859-15")


def aemet_json(town, issued, days, high=22):
    rows = [{"temperatura": {"maxima": high, "minima": 8}, "fecha": f"{day}T00:00:00"} for day in days]
    forecast = {"elaborado": issued, "nombre": "Alcalá", "prediccion": {"dia": rows}, "id": int(town)}
    return json.dumps([forecast], ensure_ascii=False).encode("iso-8859-15")


def aemet_days(stations, days):
    rows = [
        {
            "fecha": str(day),
            "indicativo": station,
            "provincia": STATIONS[station][0],
            "tmin": "10,5",
            "tmax": "20,5",
        }
        for day in days
        for station in stations
    ]
    return json.dumps(rows, ensure_ascii=False).encode("iso-8859-15")


def aemet_inventory():
    keys = ("indicativo", "provincia", "latitud", "longitud", "indsinop", "altitud")
    return json.dumps(
        [dict(zip(keys, (name, *facts), strict=True)) for name, facts in STATIONS.items()]
    ).encode()


def open_meteo_json(positions, days, high, low, unit="°C"):
    places = [
        {
            "latitude": latitude + 0.02,
            "longitude": longitude - 0.03,
            "utc_offset_seconds": 3600,
            "daily_units": {"temperature_2m_max": unit, "temperature_2m_min": unit},
            "daily": {
                "time": list(map(str, days)),
                "temperature_2m_max": [high] * len(days),
                "temperature_2m_min": [low] * len(days),
            },
        }
        for latitude, longitude in positions
    ]
    return json.dumps(places if len(places) > 1 else places[0]).encode()


def previous_runs_json(positions, days):
    """Each hour is as warm as its number in UTC."""
    hours = [f"{day}T{hour:02}:00" for day in days for hour in range(24)]
    name = "temperature_2m_previous_day2"
    hourly = {"hourly_units": {name: "°C"}, "hourly": {"time": hours, name: [*range(24)] * len(days)}}
    places = [{"latitude": north, "longitude": east, "utc_offset_seconds": 0} for north, east in positions]
    return json.dumps([place | hourly for place in places]).encode()


class WeatherServices:
    PATHS = ("/opendata/", "/xml/", "/v1/")

    def __init__(self, url):
        self._url = url
        self.forecast_high = 22
        self.issued = (datetime.now(UTC) - timedelta(hours=2)).strftime("%Y-%m-%dT%H:%M:%S")
        self._announced = []

    def answer(self, path, query, key):
        week = days_between(today(), today() + timedelta(6))
        if path.startswith("/v1/"):
            return 200, self._open_meteo(query, week)
        if town := re.search(r"localidad_(\d{5})", path):
            return 200, aemet_xml(town[1], self.issued, week, self.forecast_high)
        if path.startswith("/opendata/sh/"):
            return 200, self._announced[int(path.rpartition("/")[2])]
        if key != AEMET_KEY:
            return (401, BAD_KEY) if key else (200, b"")
        if town := re.search(r"diaria/(\d{5})", path):
            return self._announce(aemet_json(town[1], self.issued, week, self.forecast_high))
        if "inventarioestaciones" in path:
            return self._announce(aemet_inventory())
        first, last = map(date.fromisoformat, re.findall(r"/([\d-]{10})T\d\d:\d\d:\d\dUTC", path))
        if (last - first).days > 183:
            return 200, RANGE_TOO_LONG
        return self._announce(aemet_days(path.rpartition("/")[2].split(","), days_between(first, last)))

    def _announce(self, data):
        self._announced.append(data)
        address = f"{self._url}/opendata/sh/{len(self._announced) - 1}"
        return 200, json.dumps({"descripcion": "exito", "estado": 200, "datos": address}).encode()

    def _open_meteo(self, query, week):
        coordinates = (map(float, query[name].split(",")) for name in ("latitude", "longitude"))
        positions = list(zip(*coordinates, strict=True))
        if "start_date" not in query:
            return open_meteo_json(positions, week, self.forecast_high, 8)
        days = days_between(date.fromisoformat(query["start_date"]), date.fromisoformat(query["end_date"]))
        if "hourly" in query:
            return previous_runs_json(positions, days)
        return open_meteo_json(positions, days, 20.5, 10.5)
