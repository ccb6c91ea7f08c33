"""A real HTTP server on loopback that imitates every publisher, and each way in which they fail.

    from tests.publishers import publishers  # noqa: F401  (in a conftest.py)

    def test_something(publishers, home, cli):
        publishers.omie_days(date(2025, 1, 1), date(2025, 3, 31))     # made-up prices
        publishers.omie_day(date(2025, 4, 1), [50.0] * 24, version=2)
        publishers.esios_days("wind_forecast", date(2025, 1, 1), date(2025, 4, 1))
        publishers.fail("20250215", "500")                            # any address with this text in it
        cli("ingest", "--from", "2025-01-01", "--to", "2025-04-01")
        publishers.heal()
        assert publishers.asked("20250101.1") == 1

The fixture has already written `home`'s vispera.toml and .env, so that every source points at the server,
with no pauses and a valid ESIOS token. `configure(home, extra)` does that for another home or other settings.
Without the fixture: `with Publishers() as publishers: ...`.

What was never given is answered as the publisher would: 404, or an empty list of values. That makes
warnings, not failures. Any file, such as a captured sample, is served with `publishers.files[name] = bytes`,
where the name is the publisher's for the file, an ESIOS indicator's number, `archive 8 of 2025-03` or an
INE code. The `*_file` and `*_json` functions build the formats, for tests that need no server.
"""

import io
import json
import math
import os
import threading
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import pandas as pd
import pytest

from tests.weather_services import WeatherServices
from vispera.market.calendar import DAY, MADRID, day_start, days_between, iso_local, periods
from vispera.sources.publishers import PUBLISHERS
from vispera.sources.publishers.ree.esios import INDICATORS

TOKEN = "loopback-token-5f3a"
PAGE = b"<!DOCTYPE html>\n<html><body>Sorry</body></html>"
BAD_TOKEN = b'{"Status": 403, "message": "Forbidden"}'

ANSWERS = {
    "404": (404, PAGE),
    "500": (500, PAGE),
    "400": (400, b'{"errors": [{"status": "400", "detail": "Try later."}]}'),
    "429": (429, b""),
    "html": (200, PAGE),
    "empty": (200, b""),
    "bad token": (403, BAD_TOKEN),
    "firewall": (403, PAGE),
    "too much": (200, b'{"status" : "Too many values"}'),
}
FAULTS = (
    *ANSWERS,
    "truncated",  # half of the file, as a whole answer
    "cut",  # the connection closes half-way through the promised length
    "hang up",  # it closes with no answer
    "silence",  # no answer, until the server stops
    "stall",  # half of the body, then silence
    "drip",  # a byte at a time, slowly
    "redirect",  # 307 to the same path at `to`, another server's `url`; by default, at this one
)


def made_up_prices(day):
    """A daily shape that drifts from day to day, one price for each of the day's periods."""
    count, level = len(periods(day)), 60 + 15 * math.sin(day.toordinal() / 5) + day.toordinal() % 7
    return [round(level + 25 * math.cos(4 * math.pi * (n / count - 0.35)), 2) for n in range(count)]


def omie_file(day, spain=None, portugal=None):
    spain = made_up_prices(day) if spain is None else spain
    pairs = enumerate(zip(spain if portugal is None else portugal, spain, strict=True), 1)
    rows = [f"{day:%Y;%m;%d};{period};{pt:g};{es:g};" for period, (pt, es) in pairs]
    return "\r\n".join(["MARGINALPDBC;", *rows, "*", ""]).encode()


def esios_json(indicator, places):
    """`places` maps a geography's id to a Series of values by UTC start."""
    values = [
        {"value": value, "datetime": moment, "geo_id": place}
        for place, series in places.items()
        for moment, value in zip(iso_local(series.index).tolist(), series.tolist(), strict=True)
    ]
    return json.dumps({"indicator": {"id": indicator, "values": values}}).encode()


def redata_json(technologies, title="Estructura de la generación"):
    """`technologies` maps (title, type) to MWh by day."""
    included = [
        {
            "type": name,
            "id": str(number),
            "attributes": {
                "title": name,
                "type": kind,
                "values": [{"value": mwh, "datetime": _midnight(day)} for day, mwh in values.items()],
            },
        }
        for number, ((name, kind), values) in enumerate(technologies.items(), 10_000)
    ]
    return json.dumps({"data": {"attributes": {"title": title}}, "included": included}).encode()


def mibgas_file(prices, sheet="Trading Data PVB&VTP", heading="Reference Price\n[EUR/MWh]"):
    """Reference prices by trading day, among other products and prices."""
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["Disclaimer"])
    rows = book.create_sheet(sheet)
    rows.append(["Trading day", "Product", "First Day Delivery", "Last Price\n[EUR/MWh]", heading])
    for day, price in sorted(prices.items(), reverse=True):
        rows.append([day, "GDAES_D+1", day + DAY, 998.0, price])
        rows.append([day, "GDAPT_D+1", day + DAY, 999.0, 999.0])
    book.save(content := io.BytesIO())
    return content.getvalue()


def sendeco2_file(prices):
    rows = [f'{day:%d-%m-%Y};{eua:.2f};0.00;"{str(eua).replace(".", ",")}"' for day, eua in prices.items()]
    return "\n".join(["Fecha;EUA;CER;SPREAD (EUA - CER)", *rows, ""]).encode()


def ine_json(code, values):
    data = [{"Fecha": _midnight(day), "Anyo": day.year, "Valor": value} for day, value in values.items()]
    return json.dumps({"COD": code, "Nombre": "Total Nacional.", "Data": data}).encode()


def _midnight(day):
    return day_start(day).tz_convert(MADRID).isoformat(timespec="milliseconds")


@dataclass(frozen=True)
class Seen:
    """A request as the server got it. `address` is its path and query, unquoted."""

    address: str
    query: dict
    token: str | None
    agent: str


@dataclass
class _Fault:
    text: str
    kind: str
    times: float
    to: str
    headers: dict


class Publishers:
    def __init__(self):
        self.files = {}
        self.seen = []
        self.lists_omie_files = True
        self._indicators = {}
        self._generation = {}
        self._faults = []
        self._stopping = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.publishers = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.weather = WeatherServices(self.url)

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._stopping.set()
        self._server.shutdown()
        self._server.server_close()

    def configure(
        self, home, extra="", *, timeout=5.0, token=TOKEN, history_days=730, enable=(), aemet_key=None
    ):
        """Write the home's vispera.toml, ending with the TOML in `extra`, and its .env.

        `enable` names the sources to switch on beside those that are by default.
        """
        tables = [
            f'[sources.{name}]\nurl = "{self.url}"\ntimeout_seconds = {timeout}\n'
            f"pause_seconds = 0\nbackoff_seconds = 0\n{'enabled = true' if name in enable else ''}"
            for name in PUBLISHERS
        ]
        home.root.mkdir(parents=True, exist_ok=True)
        home.settings_file.write_text(
            "\n".join([f"[sources]\nhistory_days = {history_days}", *tables, extra])
        )
        secrets = {"ESIOS_TOKEN": token, "AEMET_API_KEY": aemet_key}
        (home.root / ".env").write_text("".join(f"{key}={text}\n" for key, text in secrets.items() if text))

    def omie_day(self, day, spain=None, portugal=None, version=1):
        """One price for each of the day's periods; Portugal's are Spain's unless given."""
        self.files[f"marginalpdbc_{day:%Y%m%d}.{version}"] = omie_file(day, spain, portugal)

    def omie_days(self, first, last, prices=made_up_prices):
        for day in days_between(first, last):
            self.omie_day(day, prices(day))

    def archive_omie_year(self, year):
        """Move the year's daily files into its archive."""
        with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name in [name for name in self.files if name.startswith(f"marginalpdbc_{year}")]:
                archive.writestr(name, self.files.pop(name))
        self.files[f"marginalpdbc_{year}.zip"] = content.getvalue()

    def esios(self, series, values, geography=None):
        """Add or replace values of a series, given as a pandas Series by UTC start."""
        geography = geography or (2 if series == "price_fr" else 8741)
        places = self._indicators.setdefault(INDICATORS[series], {})
        places[geography] = values.combine_first(places[geography]) if geography in places else values

    def esios_days(self, series, first, last, value=10_000.0, minutes=60):
        """`value` is one number, or one for each interval."""
        self.esios(series, pd.Series(value, periods(first, last, minutes), dtype=float))

    def generation(self, renewable, nonrenewable):
        """Two dicts of MWh by day."""
        self._generation = {("Eólica", "Renovable"): renewable, ("Nuclear", "No-Renovable"): nonrenewable}

    def gas(self, prices):
        self._by_year("MIBGAS_Data_{}.xlsx", mibgas_file, prices)

    def co2(self, prices):
        self._by_year("sendeco_{}.csv", sendeco2_file, prices)

    def ine(self, code, values):
        self.files[code] = ine_json(code, values)

    def fail(self, text, kind, times=math.inf, *, to="", headers=None):
        """Answer with one of `FAULTS` or a (status, body) if the address has `text` in it."""
        assert kind in FAULTS or isinstance(kind, tuple)
        self._faults.append(_Fault(text, kind, times, to, headers or {}))

    def heal(self):
        self._faults.clear()

    def asked(self, text=""):
        """How many requests had `text` in their address."""
        return sum(text in request.address for request in self.seen)

    def _by_year(self, name, build, prices):
        for year in {day.year for day in prices}:
            self.files[name.format(year)] = build({d: p for d, p in prices.items() if d.year == year})

    def _fault_for(self, address):
        for fault in self._faults:
            if fault.text in address and fault.times > 0:
                fault.times -= 1
                return fault
        return None

    def _answer(self, path, query, token):
        name = path.rpartition("/")[2]
        if path.startswith(WeatherServices.PATHS):
            return self.weather.answer(path, query, token)
        if path.startswith("/indicators/"):
            if token != TOKEN:
                return 403, BAD_TOKEN
            return 200, self.files.get(name) or self._indicator(int(name), query)
        if path.startswith("/archives/"):
            month = self.files.get(f"archive {path.split('/')[2]} of {query['start_date'][:7]}", b"{}")
            return (200, month) if token == TOKEN else (403, BAD_TOKEN)
        if name == "estructura-generacion" and name not in self.files:
            first, last = (date.fromisoformat(query[key][:10]) for key in ("start_date", "end_date"))
            within = {
                technology: {day: mwh for day, mwh in values.items() if first <= day <= last}
                for technology, values in self._generation.items()
            }
            return 200, redata_json(within)
        if name == "file-access-list" and self.lists_omie_files:
            links = (f'<a href="/es/file-download?filename={file}">' for file in self.files)
            return 200, f"<html>{''.join(links)}</html>".encode()
        if name == "download-csv.php":
            name = f"sendeco_{query['year']}.csv"
        if "DATOS_SERIE" in path:
            return 200, self.files.get(name, ine_json(name, {}))
        content = self.files.get(query.get("filename", name))
        return (404, PAGE) if content is None else (200, content)

    def _indicator(self, indicator, query):
        first, last = pd.Timestamp(query["start_date"]), pd.Timestamp(query["end_date"])
        places = self._indicators.get(indicator, {})
        within = {place: s[(s.index >= first) & (s.index <= last)] for place, s in places.items()}
        return esios_json(indicator, within)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        publishers, parts = self.server.publishers, urlsplit(self.path)
        token = self.headers["x-api-key"] or self.headers["api_key"]
        seen = Seen(unquote(self.path), dict(parse_qsl(parts.query)), token, self.headers["User-Agent"])
        publishers.seen.append(seen)
        fault = publishers._fault_for(seen.address)
        status, body = publishers._answer(parts.path, seen.query, seen.token)
        with suppress(ConnectionError):  # the client gave up
            if fault:
                self._misbehave(fault, status, body, publishers._stopping)
            else:
                self._send(status, body)

    def _misbehave(self, fault, status, body, stopping):
        half = body[: len(body) // 2]
        if fault.kind in ANSWERS or isinstance(fault.kind, tuple):
            self._send(*ANSWERS.get(fault.kind, fault.kind), **fault.headers)
        elif fault.kind == "redirect":
            self._send(307, b"", Location=fault.to + self.path)
        elif fault.kind == "truncated":
            self._send(status, half)
        elif fault.kind in ("cut", "stall"):
            self._send(status, half, length=len(body))
        elif fault.kind == "drip":
            self._send(status, b"", length=10**6)
            while not stopping.wait(0.02):
                self.wfile.write(b" ")
        if fault.kind in ("silence", "stall"):
            stopping.wait()

    def _send(self, status, body, length=None, **headers):
        self.send_response(status)
        for name, value in {"Content-Length": length or len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def publishers(home, monkeypatch):
    """A running server, with `home` pointed at it and the developer's own token and addresses unset."""
    tokens = [name for publisher in PUBLISHERS.values() for name in publisher.rules.token_variables]
    for name in [name for name in os.environ if name in tokens or name.startswith("VISPERA_SOURCES__")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Publishers() as server:
        server.configure(home)
        yield server
