"""Which column of a register holds what, and what is said of the columns that are not used."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from vispera.core.errors import BadFile
from vispera.core.notices import Notice
from vispera.core.wording import hint, some_of
from vispera.portfolio.register.findings import SUBJECT
from vispera.sources.meters.curves import POINT_HEADINGS
from vispera.tables.cells import Column
from vispera.tables.formats.text import normalise
from vispera.tables.table import CellTable

POINT_COLUMN = (*POINT_HEADINGS, "codigo_cups", "codigo_de_cups", "cod_cups", "cups20", "cups_20", "cups22",
                "cups_22", "punto_suministro")  # fmt: skip
PERIOD_ROLES = tuple(f"kwh_p{period}" for period in range(1, 7))
HEADINGS = {
    "tariff": "tariff tarifa_atr tarifa_acceso codigo_tarifa_atr peaje_acceso access_tariff atr tarifa "
    "peaje codigo_tarifa cod_tarifa tipo_tarifa",
    "region": "region comunidad comunidad_autonoma ccaa cc_aa c_a autonomia codigo_ccaa",
    "local_holidays": "local_holidays festivos_locales fiestas_locales festivos festivo_local",
    "first_day": "first_day alta fecha_alta f_alta fecha_activacion activacion fecha_inicio f_inicio inicio "
    "fecha_desde desde start_date start from",
    "last_day": "last_day baja fecha_baja f_baja fecha_fin f_fin fin fecha_final fecha_finalizacion "
    "fecha_hasta hasta end_date end to",
    "annual_kwh": "annual_kwh consumo_anual_kwh consumo_anual consumo_anual_mwh annual_mwh kwh_anuales "
    "kwh_anual kwh_ano mwh_ano consumo_kwh_ano consumo_anual_kwh_ano consumo_mwh_ano energia_anual "
    "energia_anual_kwh energia_anual_mwh consumo_anual_estimado consumo_anual_estimado_kwh "
    "annual_consumption annual_consumption_kwh",
    "place": "place lugar",
    "province": "province provincia codigo_provincia cod_provincia prov",
    "postcode": "postcode post_code postal_code zip codigo_postal cod_postal cp c_p",
    "status": "status estado situacion",
}
"""The headings of each role, without `_FILLER_WORDS`. Of two that a register has, the earlier is read."""

_FILLER_WORDS = frozenset({"de", "del", "la", "en", "contrato", "suministro", "ps"})
_ENERGY_WORDS = frozenset({"consumo", "energia", "activa", "anual", "annual", "energy", "kwh", "mwh"})
_TELLING_WORDS = {
    "tariff": "tarifa|tariff|peaje",
    "region": "comunidad|region",
    "first_day": "alta|inicio|activacion|start",
    "last_day": "baja|fin|final|vencimiento|cese|end|until",
    "annual_kwh": "consumo|energia|consumption|kwh|mwh",
}
"""A heading with one of these words may be meant for the role."""

_REFUSED_IF_MISTYPED = ("tariff", "region", "local_holidays", "first_day", "last_day", "annual_kwh")
_MIN_STEM_LETTERS = 4  # a shorter heading matches the start of a known one by chance
_HEADINGS_SHOWN = 30


@dataclass(frozen=True)
class RegisterColumns:
    """`by_role` is keyed by `supply_point`, a key of `HEADINGS` or one of `PERIOD_ROLES`."""

    by_role: Mapping[str, Column]
    unused: tuple[Column, ...]

    @classmethod
    def of(cls, table: CellTable) -> "RegisterColumns":
        names_by_key = {_key(name): name for name in reversed(table.names)}
        names = {"supply_point": next(name for name in POINT_COLUMN if name in table)}
        for role, headings in HEADINGS.items():
            if found := [names_by_key[key] for key in headings.split() if key in names_by_key]:
                names[role] = found[0]
        for name in table.names:
            if period_role := _period_role(name):
                names.setdefault(period_role, name)
        others = [position for position, name in enumerate(table.names) if name not in names.values()]
        for position in others:
            _refuse_mistyped_heading(table, position, names)
        unused = tuple(table[position] for position in others if not table[position].blank().all())
        return cls({role: table[name] for role, name in names.items()}, unused)

    def notices(self, file_name: str) -> list[Notice]:
        """The unused columns by name: a warning for each that may hold what the register lacks."""
        notices, own_headings = [], []
        for column in self.unused:
            if role := self._likely_role(column):
                text = (
                    f"The column '{column.name}' of {file_name} is not used. If it gives the {role}, head it "
                    f"'{role}'; if not, add an empty column with that heading."
                )
                notices.append(Notice.warning(SUBJECT, text))
            else:
                own_headings.append(column.name or "one without a heading")
        if own_headings:
            text = f"These columns of {file_name} are not used: {some_of(own_headings, _HEADINGS_SHOWN)}."
            notices.append(Notice.info(SUBJECT, text))
        return notices

    def _likely_role(self, column: Column) -> str | None:
        stated = {*self.by_role, *(["annual_kwh"] if PERIOD_ROLES[0] in self.by_role else [])}
        words = normalise(column.name).split("_")
        for role, telling in _TELLING_WORDS.items():
            if role not in stated and any(re.fullmatch(telling, word) for word in words):
                return role
        return None


def _key(name: str) -> str:
    return "_".join(word for word in name.split("_") if word not in _FILLER_WORDS)


def _period_role(name: str) -> str | None:
    """`kwh_p1` for `Consumo P1` or `P1 (kWh)`. A bare `P1` is as often the contracted power."""
    words = set(_key(name).split("_"))
    periods = {word for word in words if re.fullmatch("p[1-6]", word)}
    others = words - periods
    return f"kwh_{periods.pop()}" if len(periods) == 1 and others and others <= _ENERGY_WORDS else None


def _refuse_mistyped_heading(table: CellTable, position: int, taken: Mapping[str, str]) -> None:
    """An unknown heading is the user's own, unless it is nearly that of a column which is absent."""
    name = table.names[position]
    absent = [role for role in _REFUSED_IF_MISTYPED if role not in taken]
    same_stem = [role for role in absent if _share_a_stem(name, role)]
    misspelt = [role for role in absent if _differ_by_a_letter(name, role)]
    if same_stem or misspelt:
        cause = f"there is no column '{table.headings[position]}' in a register"
        raise BadFile(table.label, cause + hint(name, same_stem or misspelt), table.header_line)


def _share_a_stem(name: str, role: str) -> bool:
    return len(name) >= _MIN_STEM_LETTERS and (name.startswith(role) or role.startswith(name))


def _differ_by_a_letter(name: str, role: str) -> bool:
    unshared_letters = set(name) ^ set(role)
    return len(unshared_letters) <= 1 and abs(len(name) - len(role)) <= 1
