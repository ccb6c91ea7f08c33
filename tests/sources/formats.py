"""Publishers' formats that are imported and never downloaded, and reading any file as `import` does."""

from datetime import timedelta

import pandas as pd

from vispera.market.calendar import days_between, hours_in
from vispera.sources import registry
from vispera.tables.document import Document


def read(content, name="file"):
    return registry.parse(Document(name, content))


def values(content, name="file"):
    return {reading.series: reading.rows["value"].tolist() for reading in read(content, name).readings}


def omie_report(day, spain, portugal, unit="EUR/MWh", subject="Precio del mercado diario (EUR/MWh)"):
    def row(country, prices):
        cells = "".join(f"{price:9.2f};".replace(".", ",") for price in prices)
        return f"Precio marginal en el sistema {country} ({unit});{cells}"

    title = f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2000 - 13:21;;{day:%d/%m/%Y};{subject};;;;"
    header = "".join(f";{period + 1}" for period in range(len(spain)))
    lines = [title, "", header, row("español", spain), row("portugués", portugal), ";;;;"]
    return "\r\n".join(lines).encode("latin-1")


def settlement_file(family, first, prices):
    """A month of hourly prices, issued early in the next."""
    last, remaining = pd.Period(first, "M").end_time.date(), iter(prices)
    lines = [f"{family};", f"{last + timedelta(8):%Y;%m;%d};10;00;00;"]
    for day in days_between(first, last):
        slots = [str(next(remaining)) if hour < hours_in(day) else "" for hour in range(25)]
        lines.append(f"{'LMXJVSD'[day.weekday()]} {day:%d};{';'.join(slots)};")
    return "\r\n".join([*lines, "*", ""]).encode()


def redata_export():
    return (
        "Título,ESTRUCTURA DE LA GENERACIÓN,\nSistema eléctrico,Peninsular,\nMagnitudes,GWh,\n ,,\n"
        'Fecha,01/02/2025,02/02/2025\nEólica,"200,5","190,125"\nSolar térmica,10,-\n'
        'Nuclear,"150,25",151\nTurbinación bombeo,9,9\nGeneración total,"369,75","350,125"\n ,,\n'
        "Notas,,\nFuente,www.ree.es,\n"
    ).encode("latin-1")
