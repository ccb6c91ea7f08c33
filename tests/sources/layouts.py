"""Two days of one meter and of one price, in the layouts that people hold. The values are invented."""

import json
from datetime import date

import numpy as np
import pandas as pd

from vispera.market.calendar import MADRID, periods
from vispera.sources import registry
from vispera.tables.choices import Choices
from vispera.tables.document import Document

CUPS = "ES9999000000000001DS"
FIRST, LAST = date(2025, 2, 10), date(2025, 2, 11)
SPRING, AUTUMN = date(2025, 3, 30), date(2025, 10, 26)
ES = "10YES-REE------0"


def curve(first=FIRST, last=LAST, minutes=60):
    """A row for each interval, with every spelling of its time and value that the layouts need."""
    starts = periods(first, last, minutes)
    local, step = starts.tz_convert(MADRID), np.arange(len(starts))
    rows = pd.DataFrame({"utc": starts, "start": local, "end": local + pd.Timedelta(minutes=minutes)})
    rows["period"] = rows.groupby(local.date).cumcount() + 1
    rows["elapsed"] = rows["period"] - 1
    rows["hour"], rows["quarter"] = (rows["period"] - 1) // 4 + 1, (rows["period"] - 1) % 4 + 1
    rows["wh"], rows["price"], rows["minutes"] = 100 + 11 * step, 50 + 1.25 * step, minutes
    rows["kwh"] = rows["wh"] / 1000
    rows["comma"] = [f"{kwh:.3f}".replace(".", ",") for kwh in rows["kwh"]]
    rows["epoch"] = [int(start.timestamp()) for start in starts]
    rows["summer"] = [int(bool(end.dst())) for end in rows["end"]]
    return rows.assign(cups=f"{CUPS}0F", day=local.strftime("%d/%m/%Y"))


def text(header, row, rows=None, footer=""):
    rows = curve() if rows is None else rows
    return "\n".join([header, *(row.format(**cells) for cells in rows.to_dict("records")), footer])


def wide(first_cells, headings, values):
    lines = [
        [*first_cells.values(), day, *map(str, of_day[values])] for day, of_day in curve().groupby("day")
    ]
    return "\n".join(";".join(line) for line in [[*first_cells, "Fecha", *headings], *lines]) + "\n"


def ide_json(rows):
    days = {"fechaDesde": f"{rows['start'].min():%d-%m-%Y}", "fechaHasta": f"{rows['start'].max():%d-%m-%Y}"}
    return json.dumps([{"cups": CUPS, **days, "total": 0, "valores": rows["wh"].astype(float).tolist()}])


def entsoe_series(
    points, *, start="2025-02-09T23:00Z", end="2025-02-10T03:00Z", resolution="PT60M", **fields
):
    fields = {
        "in_Domain.mRID": ES,
        "currency_Unit.name": "EUR",
        "price_Measure_Unit.name": "MWH",
        "curveType": "A03",
        **fields,
    }
    value = "quantity" if "quantity_Measure_Unit.name" in fields else "price.amount"
    return "".join(
        [
            "<TimeSeries>",
            *(f"<{name}>{content}</{name}>\n" for name, content in fields.items()),
            f"<Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>",
            f"<resolution>{resolution}</resolution>",
            *(f"<Point><position>{n}</position><{value}>{v}</{value}></Point>\n" for n, v in points.items()),
            "</Period></TimeSeries>",
        ]
    )


def entsoe_xml(*series, kind="A44", process="A01"):
    root = "Publication_MarketDocument" if kind == "A44" else "GL_MarketDocument"
    facts = f"<type>{kind}</type><process.processType>{process}</process.processType>"
    return f'<?xml version="1.0"?>\n<{root} xmlns="urn:test:9:9">{facts}{"".join(series)}</{root}>'


def parse(content, name="file.csv", **choices):
    content = content if isinstance(content, bytes) else content.encode()
    return registry.parse(Document(name, content, choices=Choices(**choices)))


def assert_holds(parsed, series, expected, values):
    """The series has the intervals of `expected`, with the values in that column of it."""
    (rows,) = (reading.rows.sort_values("start") for reading in parsed.readings if reading.series == series)
    assert rows["start"].tolist() == expected["utc"].tolist()
    assert rows["minutes"].tolist() == expected["minutes"].tolist()
    np.testing.assert_allclose(rows["value"], expected[values])


START, END = "{start:%Y-%m-%d %H:%M}", "{end:%Y-%m-%d %H:%M}"
RANGE = "{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}"
NEW_RANGE = "{start:%d/%m/%Y %H:%M:%S} ({start:%Z}) - {end:%d/%m/%Y %H:%M:%S} ({end:%Z})"

HOURLY_CURVES = {
    "starts": ("cups;fecha_hora;consumo_kWh", "{cups};" + START + ":00;{kwh}"),
    "ends": ("cups;fecha_hora;consumo_kWh", "{cups};" + END + ";{kwh}"),
    "starts beside a date": ("CUPS;Fecha;Hora;Consumo (kWh)", "{cups};{day};{start:%H:%M};{comma}"),
    "ends beside their own date": ("CUPS;Fecha;Hora;Consumo (kWh)", "{cups};{day};{end:%H:%M};{comma}"),
    "hours from 0": ("CUPS;Fecha;Hora;AE_kWh", "{cups};{day};{start.hour};{comma}"),
    "no unit": ("CUPS;Fecha;Hora;Consumo;Metodo_obtencion", "{cups};{day};{period};{comma};R"),
    "a unit alone": ("cups;fecha;hora;kwh", "{cups};{day};{period};{comma}"),
    "UFD": ("CUPS;FECHA;HORA;EHCR (kWh);EHEX (kWh)", "{cups};{day};{period};{comma};0"),
    "Endesa": (
        f"CUPS:,{CUPS}0F\nInicio:,10/02/2025\nPotencia:,4.6 kW\n\nFecha,Hora,Consumo (Wh),Precio (€/kWh)",
        "{start:%Y-%m-%d},{start:%H:%M}-{end:%H:%M},{wh},0",
    ),
    "a range like an offset": ("supply_point,timestamp,wh", "{cups}," + START + "-{end:%H:%M},{wh}"),
    "a range of bare hours": ("supply_point,timestamp,wh", "{cups},{day} {start:%H}-{end:%H},{wh}"),
    "from and to": ("CUPS;Desde;Hasta;Energía (Wh)", "{cups};" + START + ";" + END + ";{wh}"),
    "the hour's end": ("CUPS;Fecha;Hora fin;Wh", "{cups};{end:%d/%m/%Y};{end:%H:%M};{wh}"),
    "epoch seconds": ("supply_point,timestamp,kwh", "{cups},{epoch},{kwh}"),
    "UTC below the heading": ("supply_point,timestamp,kwh\n,UTC,kWh", "{cups},{utc:%Y-%m-%d %H:%M},{kwh}"),
    "columns known by value": ("Contador;Momento;Consumo Wh", "{cups};" + END + ";{wh}"),
    "ends with offsets": ("cups;fecha_hora;kWh", "{cups};{end:%FT%T%z};{kwh}"),
    "starts in UTC": ("cups;fecha_hora_utc;kWh", "{cups};{utc:%F %T};{kwh}"),
    "a column of units": ("CUPS;Fecha;Hora;Valor;Unidad", "{cups};{day};{period};{wh};Wh"),
    "money beside it": ("CUPS;Fecha;Hora;Consumo (kW/h);Consumo (€)", "{cups};{day};{period};{comma};9"),
    "the download's time": ("CUPS;Fecha;Hora;Wh;timestamp", "{cups};{day};{period};{wh};2025-11-01 10:00"),
    "a table of facts above": (
        f"CUPS;Titular;Tarifa;Fecha inicio\n{CUPS};Bar;2.0TD;10/02/2025\n\nFecha;Hora;Consumo (Wh)",
        "{day};{period};{wh}",
    ),
    "facts above": (
        f"Suministro {CUPS}\nValores en Wh\nZona horaria: UTC\nFecha y hora inicio;Consumo",
        "{utc:%d/%m/%Y %H:%M};{wh}",
    ),
}
QUARTER_CURVES = {
    "hour and quarter": ("CUPS;Fecha;Hora;Cuarto;AE_kWh", "{cups};{day};{hour};{quarter};{comma}"),
    "a quarter known by value": ("CUPS;Fecha;Hora;N;AE_kWh", "{cups};{day};{hour};{quarter};{comma}"),
    "hour and period": ("CUPS;Fecha;Hora;Periodo;AE_kWh", "{cups};{day};{hour};{period};{comma}"),
    "clock hour and quarter": ("CUPS;Fecha;Hora;QH;AE_kWh", "{cups};{day};{start.hour};{quarter};{comma}"),
    "hour and minute": ("CUPS;Fecha;Hora;Minuto;Wh", "{cups};{day};{start.hour};{start.minute};{wh}"),
    "timestamp and quarter": ("CUPS;fecha_hora;cuarto;Wh", "{cups};{start:%F %H}:00;{quarter};{wh}"),
    "offset and quarter": ("CUPS;timestamp;quarter;Wh", "{cups};{start:%FT%H:00%z};{quarter};{wh}"),
    "range and quarter": ("CUPS;Fecha;Hora;QH;Wh", "{cups};{day};{start:%H}:00-{start:%H}:59;{quarter};{wh}"),
    "HH:00 and quarter": ("CUPS;Fecha;Hora;Cuarto;Wh", "{cups};{day};{start:%H}:00;{quarter};{wh}"),
    "intervals from 0": ("CUPS;Fecha;Intervalo;Wh", "{cups};{day};{elapsed};{wh}"),
    "Q1 to Q96": ("CUPS;Fecha;Periodo;Wh", "{cups};{day};Q{period};{wh}"),
    "labels": ("CUPS;Fecha;Periodo;Wh", "{cups};{day};H{hour}Q{quarter};{wh}"),
    "ranges": ("CUPS;Fecha;Tramo;Wh", "{cups};{day};{start:%H:%M} - {end:%H:%M};{wh}"),
}
HOURLY_PRICES = {
    "UTC below the heading": ("timestamp,price_es\nUTC,EUR/MWh", "{utc:%Y-%m-%d %H:%M},{price}"),
    "UTC above the table": ("All times are in UTC\ntimestamp,price_es", "{utc:%Y-%m-%d %H:%M},{price}"),
    "a title's own time": ("Saved in Madrid at 10:32 UTC\ntimestamp,price_es", START + ",{price}"),
    "ENTSO-E, old": ("MTU (CET/CEST),Day-ahead Price [EUR/MWh],Currency,BZN|ES", RANGE + ",{price},EUR"),
    "ENTSO-E, new": (
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),Intraday Price",
        NEW_RANGE + ",BZN|ES,Without Sequence,{price},,\n" + NEW_RANGE + ",BZN|ES,Sequence 1,999,,5",
    ),
    "ENTSO-E in UTC": (
        "MTU (UTC),Day-ahead Price [EUR/MWh],BZN|ES",
        "{utc:%d.%m.%Y %H:%M} - {utc:%d.%m.%Y %H}:59,{price},",
    ),
    "ENTSO-E, renamed": ("timestamp,price_es", RANGE + ",{price}"),
    "Ember": (
        "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
        "France,FRA,{utc:%F %T},{start:%F %T},1\nSpain,ESP,{utc:%F %T},{start:%F %T},{price}",
    ),
    "countries": ("Units: €/MW\nDate;Hour;Portugal;Spain", "{start:%F};{period};1;{price}"),
    "in Spanish": ("Fecha;Hora;Precio marginal España (€/MWh)", "{day};{period};{price}"),
    "pandas' index": (",price_es", "{start},{price}"),
    "epoch milliseconds": ("time,price_es", "{epoch}000,{price}"),
    "ends by heading": ("interval_end,price_es", END + ",{price}"),
}
QUARTER_PRICES = {
    "labels": ("Fecha;Periodo;price_es", "{day};H{hour}Q{quarter};{price}"),
    "hour and quarter": ("Fecha;Hora;Cuarto;price_es", "{day};{hour};{quarter};{price}"),
    "ENTSO-E": ("MTU (CET/CEST),Area,Day-ahead Price (EUR/MWh)", NEW_RANGE + ",BZN|ES,{price}"),
}
