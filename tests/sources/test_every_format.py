"""What holds for every reader: damage gives a result or a refusal, and each sample has a known fate."""

import gzip
import io
import json
import zipfile
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests import weather_services
from tests.publishers import mibgas_file
from tests.sources import layouts
from tests.sources.forwards.test_readers import MEFF_PAGE
from tests.sources.layouts import CUPS, FIRST, curve, entsoe_series, entsoe_xml
from tests.sources.publishers.test_profiles_and_losses import estimated_k, initial_profiles, perff
from tests.sources.publishers.test_properties import FILES as PUBLISHERS_FILES
from vispera.core.errors import BadFile
from vispera.sources import registry
from vispera.sources.weather.places import CAPITALS
from vispera.tables.containers import unpack
from vispera.tables.document import Document
from vispera.tables.reading import open_document

COPIES = 4  # of each file, so that the test stays quick; raise it after changing a reader
DAYS = [date(2025, 7, 1), date(2025, 7, 2)]
STRAY_BYTES = list(b"\0\n\t \"';,.:-+/|<>{]09eHQ\xf1\xff")
AEMET_XML = weather_services.aemet_xml("25120", "2025-07-01T07:00:00", DAYS)
ENTSOE_XML = entsoe_xml(entsoe_series({1: 5, 3: 6})).encode()


def zipped(content):
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as writer:
        writer.writestr(zipfile.ZipInfo("inside"), content)
    return archive.getvalue()


def fixtures():
    few_hours, few_quarters = curve()[:6], curve(minutes=15)[:8]
    p5d = layouts.text("", "{cups};{end:%Y/%m/%d %H:%M};0;{wh};5;", few_hours)
    datadis = [{"cups": CUPS, "date": "2025/02/10", "time": f"0{n}:00", "consumptionKWh": n} for n in (1, 2)]
    texts = {
        **{f"curve, {name}": layouts.text(*form, few_hours) for name, form in layouts.HOURLY_CURVES.items()},
        **{
            f"quarters, {name}": layouts.text(*form, few_quarters)
            for name, form in layouts.QUARTER_CURVES.items()
        },
        **{f"prices, {name}": layouts.text(*form, few_hours) for name, form in layouts.HOURLY_PRICES.items()},
        "wide": layouts.wide({"CUPS": CUPS}, [f"H{hour}" for hour in range(1, 25)], "comma"),
        "P5D": p5d,
        "P1D": layouts.text("", "{cups};11;{end:%Y/%m/%d %H:%M}:00;0;{kwh};0" + ";0" * 16, few_hours),
        "datadis.json": json.dumps(datadis),
        "ide.json": layouts.ide_json(curve(FIRST, FIRST)),
        "register": "cups,tariff\na,2.0TD\n",
        "weather": "date,place,tmax,tmin_forecast\n2025-07-01,25,30,15\n",
        "forwards": "trade_date,first_day,last_day,price\n2025-12-02,2026-01-01,2026-01-31,71.5\n",
        "meff.html": MEFF_PAGE,
        "omip_2025-12-02.html": "<h1>SPEL Base Futures</h1><table><tr><th>Contract</th><th>D</th></tr>"
        "<tr><td>FTB M Jan-26</td><td>71.5</td></tr></table>",
    }
    return {
        **{name: text.encode() for name, text in texts.items()},
        **PUBLISHERS_FILES,
        "p5d.zip": zipped(p5d),
        "p5d.gz": gzip.compress(p5d.encode(), mtime=0),
        "prices.parquet": pd.DataFrame({"timestamp": few_hours["utc"], "price_es": 5.0}).to_parquet(),
        "entsoe.xml": ENTSOE_XML,
        "mibgas.xlsx": mibgas_file({FIRST: 40.0}),
        "PERFF_202502": perff(FIRST),
        "profiles.xlsx": initial_profiles(FIRST),
        "k.xlsx": estimated_k(FIRST, [1.1] * 24 + ["0"]),
        "aemet.xml": AEMET_XML,
        "aemet_forecast.json": weather_services.aemet_json("25120", "2025-07-01T07:00:00", DAYS),
        "aemet_days.json": weather_services.aemet_days(list(weather_services.STATIONS)[:1], DAYS),
        "aemet_refusal.json": b'{"descripcion": "API key invalido", "estado": 401}',
        "archive.json": weather_services.open_meteo_json([CAPITALS["25"]], DAYS, 30, 15),
    }


FIXTURES = fixtures()


def damaged(content, random):
    """Cut short, or with a few bytes changed, dropped or repeated."""
    start = int(random.integers(len(content)))
    end = start + int(random.integers(1, 12))
    stray = bytes(random.choice(STRAY_BYTES, random.integers(1, 3)).tolist())
    before, part, after = content[:start], content[start:end], content[end:]
    ways = before, before + stray + content[start + len(stray) :], before + after, before + part * 2 + after
    return ways[random.integers(len(ways))]


def test_every_reader_has_a_fixture():
    documents = [Document(name, content) for name, content in FIXTURES.items()]
    chosen = {
        next((one.name for one in registry.READERS if one.recognises(file)), None) for file in documents
    }
    assert chosen >= {reader.name for reader in registry.READERS}


@pytest.mark.parametrize("name", FIXTURES)
def test_a_damaged_file_gives_sound_values_or_a_refusal(name):
    random = np.random.default_rng(list(name.encode()))
    for _ in range(COPIES):
        for file in unpack(Document(name, damaged(FIXTURES[name], random))):
            with suppress(BadFile):
                for reading in registry.parse(file).readings if isinstance(file, Document) else ():
                    assert np.isfinite(reading.rows["value"]).all() and reading.rows.notna().all(axis=None)


@pytest.mark.parametrize("content", [ENTSOE_XML, AEMET_XML], ids=["ENTSO-E", "AEMET"])
def test_xml_that_declares_entities_is_refused(content):
    declaration, _, body = content.partition(b"\n")
    entities = b'<!DOCTYPE root [<!ENTITY a "1"><!ENTITY b "&a;&a;&a;">]>'
    assert registry.parse(Document("f", content)).readings
    with pytest.raises(BadFile, match=r"(?i)entit"):
        registry.parse(Document("f", declaration + entities + body))


READ = {  # the first series, and how many values it has
    "aemet/daily_3194U*": ("weather", 10),
    "aemet/forecast_daily_28065*": ("weather", 14),
    "aemet/localidad*": ("weather", 14),
    "entsoe/ES_day_ahead*": ("price_es", 240),
    "later_captures/PERFF*": ("p_2_0td_final", 743),
    "later_captures/ine*": ("gdp", 4),
    "later_captures/redata*": ("renewable_generation", 1),
    "meff/*": ("forwards", 85),
    "ree_losses/*202503*": ("loss_factor", 743),
    "ree_losses/*202510*": ("loss_factor", 745),
}
REFUSED = {
    "INDEX.md": "documentation",
    "aemet/daily_all_stations*": "stations in",
    "aemet/error*": "AEMET's refusal",
    "aemet/forecast_daily_first_step*": "first step",
    "aemet/provinces.csv": "province_code",
    "aemet/station_inventory*": "inventory",
    "entsoe/DK*": "zone DK-2",
    "entsoe/ES_intraday*": "intraday auctions",
    "entsoe/FR*": "zone FR",
    "entsoe/*_FI_*": "zone FI",
    "open_meteo/error*": "Open-Meteo's refusal",
    "open_meteo/forecast*": "°C",
    "open_meteo/not_covered*": "does not cover",
}


def test_each_further_sample_is_read_or_refused_for_a_stated_reason(real_data):
    folder = real_data / "more-samples"
    fates = {path: fate for pattern, fate in (READ | REFUSED).items() for path in folder.glob(pattern)}
    assert set(fates) == {path for path in folder.rglob("*") if path.is_file()}
    for path, fate in fates.items():
        if isinstance(fate, str):
            with pytest.raises(BadFile, match=fate):
                registry.parse(open_document(path))
        else:
            reading = registry.parse(open_document(path)).readings[0]
            assert (reading.series, len(reading.rows)) == fate
