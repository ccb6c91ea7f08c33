"""Parsing small curves together gives what parsing each alone gives."""

import random
from datetime import timedelta

import pytest

from tests.sources import layouts
from tests.sources.layouts import AUTUMN, FIRST, SPRING, curve, text
from vispera.core.errors import BadFile
from vispera.market.cups import check_letters
from vispera.sources import registry
from vispera.sources.meters.together import parse_together
from vispera.tables.document import Document

SIMEL_TIME = "{end:%Y/%m/%d %H:%M};{summer}"
DAILY_FILES = {
    "P5D": ("", "{cups};" + SIMEL_TIME + ";{wh};0;"),
    "F5D": ("", "{cups};" + SIMEL_TIME + ";{wh};;{period};;;;1;1;INV{wh};"),
    "F1": ("", "{cups};11;" + SIMEL_TIME + ";{kwh:.3f};0.000;{kwh:.3f};0;0;0;0;0;1;1;"),
    "plain": ("supply_point,timestamp,kwh", "{cups},{start:%FT%T%z},{kwh}"),
    "CNMC": ("CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion", "{cups};{day};{period};{comma};R"),
}
SLIPS = [
    ("0,", "0."),
    (";1;", ";x;"),
    ("0.1", "-0.1"),
    (";0;", ";;"),
    ("\n", "\n\n"),
    (",0.1", ",1.1"),
    ("DS", "XX"),
]


def files(name, layout, days):
    for number, day in enumerate(days):
        digits = f"9999{number % 5 + 1:012}"
        rows = curve(day, day).assign(cups=f"ES{digits}{check_letters(digits)}0F")
        rows["wh"] += number
        yield Document(f"{name}_9999_8888_2025010{number % 9 + 1}.0", text(*layout, rows).lstrip().encode())


def compare(documents):
    """Returns how many parses it took."""
    parses = []

    def parse(document):
        parses.append(document)
        try:
            return registry.parse(document)
        except BadFile as refusal:
            return refusal

    def facts(outcome):
        if isinstance(outcome, BadFile):
            return str(outcome)
        readings = [(one.series, one.version, one.rows.to_dict("records")) for one in outcome.readings]
        return readings, set(outcome.notices)

    together = list(map(facts, parse_together(documents, parse)))
    count = len(parses)
    assert together == [facts(parse(document)) for document in documents]
    return count


@pytest.mark.parametrize("name", DAILY_FILES)
def test_daily_files_of_many_days_and_customers_take_two_parses(name):
    days = [FIRST + timedelta(number // 3) for number in range(12)]
    assert compare(list(files(name, DAILY_FILES[name], days))) == 2


@pytest.mark.parametrize("name", DAILY_FILES)
def test_faulty_files_and_days_of_change_among_them_come_out_as_they_do_alone(name):
    chance = random.Random(name)
    documents = list(files(name, DAILY_FILES[name], [FIRST] * 12 + [SPRING, AUTUMN] * 3))
    for position, (right, wrong) in zip(chance.sample(range(12), len(SLIPS)), SLIPS, strict=True):
        content = documents[position].content.replace(right.encode(), wrong.encode(), chance.choice([1, 99]))
        documents[position] = Document(documents[position].name, content)
    compare(documents)


@pytest.mark.parametrize("name", layouts.HOURLY_CURVES)
def test_any_layout_comes_out_as_it_does_alone(name):
    compare(list(files("curve", layouts.HOURLY_CURVES[name], [AUTUMN] * 3)))


def test_a_file_does_not_lend_its_decimal_mark_to_another():
    header = "CUPS;Fecha;Hora;Consumo_kWh"
    marks = [*["0.500"] * 3, *["1.500"] * 3, *["0,500"] * 3]
    compare([next(files("curve", (header, "{cups};{day};{period};" + kwh), [FIRST])) for kwh in marks])
