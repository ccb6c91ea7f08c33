"""Curves in a table with a header: the plain one, the CNMC's layout, and what the portals export.

One reader serves them all. It finds the supply point, the energies and their unit; `placing` does the times.
"""

from dataclasses import replace

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.sources.meters import headings
from vispera.sources.meters.curves import (
    CUPS_IN_TEXT,
    DIRECTIONS,
    KWH,
    both_ways,
    combine,
    energies,
)
from vispera.sources.meters.placing import place
from vispera.sources.reader import Parsed, Reader, file_note, file_warning
from vispera.sources.tabular import dated_tables, holds_numbers, only_numbers, written_unit
from vispera.tables.cells import Column
from vispera.tables.choices import OVERRIDES
from vispera.tables.document import Document
from vispera.tables.formats.text import normalise
from vispera.tables.reading import candidate_headers, has_columns, likely_names
from vispera.tables.table import CellTable
from vispera.tables.times import wide
from vispera.tables.times.columns import is_time_heading, time_columns
from vispera.tables.units import ENERGY, POWER, Unit, split_unit, unit_named, units_in_titles

_MOST_MAGNITUDES = 6  # two of active energy, and four of reactive
_HOURS_A_DAY = 24  # so many negative readings, and no others, are more than a sunny afternoon


def _holds_energy(name: str) -> bool:
    return headings.is_consumption(name) or headings.is_surplus(name) or headings.may_be_consumption(name)


def _recognises(document: Document) -> bool:
    choices = document.choices
    if _has_a_column_a_point(document):
        return choices.series in (None, *DIRECTIONS)
    if choices.series or choices.supply_point:
        return choices.series in (None, *DIRECTIONS) and bool(likely_names(document))
    if has_columns(document, headings.is_point, _holds_energy):
        return True
    names = likely_names(document)
    is_curve = any(map(_holds_energy, names)) or bool(wide.period_positions(names))
    is_curve = is_curve or has_columns(document, is_time_heading, headings.is_consumption)
    return is_curve and (any(map(headings.is_point, names)) or _mentions_a_cups(document))


def _has_a_column_a_point(document: Document) -> bool:
    """Other tables may have a time's heading and a CUPS on one line among their titles."""
    has_another_header = has_columns(document, is_time_heading, _holds_energy)
    return has_columns(document, is_time_heading, headings.is_cups) and not has_another_header


def _mentions_a_cups(document: Document) -> bool:
    cells = (name for names in candidate_headers(document) for name in names)
    return any(map(CUPS_IN_TEXT.search, (document.name, *cells)))


def states_its_unit(document: Document) -> bool:
    """Whether a header gives the energy's unit, which a distributor's headerless file takes for granted."""
    return has_columns(document, lambda name: headings.is_consumption(name) and split_unit(name)[1])


def _parse(document: Document) -> Parsed:
    if _has_a_column_a_point(document):
        tables = list(filter(len, map(_by_point, dated_tables(document, headings.is_cups))))
    else:
        tables = dated_tables(document, _holds_energy)
    parts = [part for table in tables for part in _by_direction(table)]
    return combine(document.label, [_parse_table(part, document.name) for part in parts])


def _by_direction(table: CellTable) -> list[CellTable]:
    """A column may say which way each row's energy goes, as `AE` and `AS` do. Reactive rows are left out."""
    for position, (texts, _) in enumerate(table.cells):
        if len(texts) > _MOST_MAGNITUDES or headings.is_point(table.names[position]):
            continue
        directions = np.array([headings.direction_named(normalise(text)) for text in texts])
        kinds = set(directions)
        is_mixed = "surplus" in kinds or kinds == {"consumption", "reactive"}
        if is_mixed and "" not in kinds and not table.is_left_out(position):
            wanted = [series for series in DIRECTIONS if table.choices.series in (None, series)]
            is_other = table[position].by_row(~np.isin(directions, wanted))
            notices = table.without(is_other, f"of other energy than {' or '.join(wanted)}").notices
            return [
                replace(table, choices=replace(table.choices, series=series), notices=notices).where(rows)
                for series in wanted
                if (rows := table[position].by_row(directions == series)).any()
            ]
    return [table]


def _by_point(table: CellTable) -> CellTable:
    """From a column for each supply point. Empty cells are usual there, as customers come and go."""
    points = [position for position, name in enumerate(table.names) if headings.is_cups(name)]
    long = wide.stacked(table, points, "supply_point")
    return long.where(~long[wide.VALUE].blank())


def _parse_table(table: CellTable, file_name: str) -> Parsed:
    notices = list(table.notices)
    points, point_position = _supply_points(table, file_name, notices)
    times = time_columns(table, points.codes)
    taken, given = _energy_positions(table, {*times.positions, point_position}, notices)
    unit = _unit(table, taken, notices)
    if table.choices.series == "surplus" or headings.is_surplus(table.names[taken]):
        kwh = both_ways(np.full(len(table), np.nan), _surplus(table, taken, unit))
    else:
        surplus = np.full(len(table), np.nan) if given is None else _surplus(table, given, unit)
        is_net = headings.is_net(table.names[taken])
        kwh = _both_directions(points, table[taken], unit, surplus, notices, is_net=is_net)
    if np.isnan(kwh[:, DIRECTIONS.index("surplus")]).all() and given is None and not table.choices.series:
        notices += _unread_surplus(table, taken, file_name)
    parsed = place(table, times, points, kwh)
    return Parsed(
        (_from_power(parsed) if unit.kind == POWER else parsed).readings, (*notices, *parsed.notices)
    )


def _supply_points(table: CellTable, file_name: str, notices: list[Notice]) -> tuple[Column, int | None]:
    """From a column, known by its heading or its CUPS; or from the user, the titles or the file's name."""
    named = [position for position, name in enumerate(table.names) if headings.is_point(name)]
    with_cups = [
        position
        for position, (texts, _) in enumerate(table.cells)
        if CUPS_IN_TEXT.match(texts.iloc[0]) and not table.is_left_out(position)
    ]
    found = sorted(
        [*named, *with_cups], key=lambda n: (not table.is_mapped(n), n not in named, n not in with_cups)
    )
    position = next(iter(found), None)
    if code := table.choices.supply_point:
        if position is not None and len(table[position].texts) > 1:
            raise BadFile(table.label, "names several supply points itself: leave out --supply-point")
    elif position is not None:
        return table[position], position
    else:
        code = _cups_above(table) or _cups_in_name(table, file_name, notices)
    return Column.of(table.label, "supply_point", [code] * len(table), table.lines), position


def _cups_above(table: CellTable) -> str | None:
    codes = {code[0].upper() for title in table.titles for code in CUPS_IN_TEXT.finditer(title)}
    if len(codes) > 1:
        raise BadFile(table.label, "has several CUPS above its table: say which with --supply-point CODE")
    return next(iter(codes), None)


def _cups_in_name(table: CellTable, file_name: str, notices: list[Notice]) -> str:
    if not (code := CUPS_IN_TEXT.search(file_name)):
        cure = "give it with --supply-point CODE, or name its column with --column HEADING=supply_point"
        raise BadFile(table.label, f"has no supply point in {table.seen}: {cure}", table.header_line)
    notices.append(file_note("its supply point is taken from the file's name"))
    return code[0]


def _energy_positions(
    table: CellTable, used: set[int | None], notices: list[Notice]
) -> tuple[int, int | None]:
    """The column of the curve, and that of the surplus if there is one beside it."""
    names = {position: name for position, name in enumerate(table.names) if position not in used}
    consumption = [position for position, name in names.items() if headings.is_consumption(name)]
    surplus = [position for position, name in names.items() if headings.is_surplus(name)]
    if not surplus and "cups" in table:
        surplus = [position for position, name in names.items() if headings.is_generation(name)]
    given = _only_one(table, surplus, "surplus") if surplus else None
    if given is not None and table.choices.series == "surplus":
        return given, None
    if consumption:
        return _only_one(table, consumption, "consumption"), given
    if likely := [position for position, name in names.items() if headings.may_be_consumption(name)]:
        taken = _only_one(table, likely, "consumption")
        if not table.choices.series:
            notices.append(file_note(f"column '{table.headings[taken]}' is taken as consumption"))
        return taken, given
    if given is not None and headings.is_surplus(names[given]):
        return given, None
    taken = only_numbers(table, used, "consumption")
    if not table.choices.series:
        heading = table.headings[taken]
        if headings.is_other_energy(names[taken]):
            cause = f"column '{heading}' does not seem to be energy from the grid in each interval"
            cure = "if it is, give --series consumption; if it went into the grid, --series surplus"
            raise BadFile(table.label, f"{cause}: {cure}", table.header_line)
        notices.append(file_note(f"column '{heading}' is taken as consumption"))
    return taken, given


def _unread_surplus(table: CellTable, taken: int, file_name: str) -> list[Notice]:
    """For a table that gave no surplus. Version 0.2 exported surplus in the columns of consumption."""
    for position, name in enumerate(table.names):
        if position != taken and headings.speaks_of_surplus(name) and holds_numbers(table[position]):
            cure = "if it is the surplus, import the file with --column HEADING=surplus"
            return [file_warning(f"column '{table.headings[position]}' was left out: {cure}")]
    if headings.speaks_of_surplus(normalise(file_name)):
        cure = "if it is surplus, as the file's name suggests, import it again with --series surplus"
        return [file_warning(f"column '{table.headings[taken]}' is taken as consumption: {cure}")]
    return []


def _only_one(table: CellTable, positions: list[int], role: str) -> int:
    first, *others = [position for position in positions if table.is_mapped(position)] or positions
    if others:
        both = f"'{table.headings[first]}' and '{table.headings[others[0]]}'"
        cause = f"has two columns of {role}, {both}: choose one with --column HEADING={role}"
        raise BadFile(table.label, cause, table.header_line)
    return first


def _stated_unit(table: CellTable, position: int) -> Unit | None:
    if not (written := written_unit(table, position)):
        return None
    unit = unit_named(written)
    if unit is None or unit.kind not in (ENERGY, POWER):
        cause = f"column '{table.headings[position]}' is in {written.replace('_', '/')}, which is no energy"
        raise BadFile(table.label, f"{cause}: give --unit kWh, Wh, MWh or kW", table.header_line)
    return unit


def _unit(table: CellTable, position: int, notices: list[Notice]) -> Unit:
    """As stated; else kWh, if the values have decimals, since meters count whole Wh."""
    if stated := _stated_unit(table, position):
        return stated
    column = table[position]
    in_titles = set(filter(None, map(unit_named, units_in_titles(table.titles))))
    above = {unit for unit in in_titles if unit.kind == ENERGY}
    if len(above) == 1:
        unit = above.pop()
        notices.append(file_note(f"column '{column.name}' is taken to be in {unit.name}, as stated above it"))
        return unit
    if not above and any(unit.kind == POWER for unit in in_titles):
        cause = f"column '{column.name}' could be energy or, going by the titles, mean power"
        raise BadFile(table.label, f"{cause}: say which with --unit kWh or --unit kW", table.header_line)
    if above or not (energies(column, KWH, signed=True) % 1 > 0).any():
        cause = f"column '{column.name}' could be in kWh or Wh: say which with --unit kWh or --unit Wh"
        raise BadFile(table.label, cause, table.header_line)
    cure = "if it is not, import it with --unit"
    notices.append(file_warning(f"column '{column.name}' states no unit, and is taken to be in kWh: {cure}"))
    return KWH


def _surplus(table: CellTable, position: int, curves_unit: Unit) -> Floats:
    """Some tables write all of it with a minus sign."""
    unit = _stated_unit(table, position) or curves_unit
    if unit.kind != curves_unit.kind:
        raise BadFile(table.label, "has consumption and surplus in unlike units", table.header_line)
    kwh = energies(table[position], unit, signed=True)
    table[position].refuse((kwh < 0) & (kwh > 0).any(), "is negative, though other surplus is positive")
    return np.abs(kwh)


def _both_directions(
    points: Column, column: Column, unit: Unit, surplus: Floats, notices: list[Notice], *, is_net: bool
) -> Floats:
    """Where no surplus is given, the curve may be net of it.

    A point that is never negative gets none, unless the heading says that the curve `is_net`.
    """
    kwh = energies(column, unit, signed=True)
    is_negative, has_surplus = kwh < 0, ~np.isnan(surplus)
    column.refuse(
        is_negative & has_surplus, "is negative, as in a net curve, and has a surplus beside it too"
    )
    if count := int(is_negative.sum()):
        taken = f"a net curve: its negative readings ({count:,}) are taken as surplus"
        if count >= _HOURS_A_DAY and not (kwh > 0).any():
            cure = "if the minus sign marks consumption, --undo the import and remove the sign"
            notices.append(file_warning(f"{taken}, and it has no others: {cure}"))
        else:
            notices.append(file_note(taken))
    net_rows = (is_net | np.isin(points.codes, points.codes[is_negative])) & ~has_surplus
    return both_ways(np.maximum(kwh, 0), np.where(net_rows, np.maximum(-kwh, 0) + 0.0, surplus))


def _from_power(parsed: Parsed) -> Parsed:
    """Mean kW over each interval, as kWh."""
    readings = [
        replace(reading, rows=reading.rows.assign(value=reading.rows["value"] * reading.rows["minutes"] / 60))
        for reading in parsed.readings
    ]
    return replace(parsed, readings=readings)


READER = Reader("meter table", _recognises, _parse, takes=OVERRIDES)
