"""What to say of a column that has values and is not read."""

import json
from collections.abc import Sequence

from vispera.core.notices import Notice, Severity
from vispera.tables.cells import Column
from vispera.tables.formats.text import normalise
from vispera.tables.schema.fields import Day, Field, Number, State, Words, filled_texts, has_word
from vispera.tables.times.spellings import LOOKS_LIKE_A_DATE
from vispera.tables.units import unit_named

IGNORE = "ignore"

_NOTES = "not[ae]s?|observacion(es)?|obs|coment(arios?)?|comments?|remarks?|anotaciones|descrip[ct]ion"
_COUNTERPARTY = "contrapart(e|ida)s?|counter_?part(y|ies)|cpty|broker|proveedor|supplier|banco|bank"
_DECISIVE = (
    "tipo|type|kind|clase|class|modalidad|instrumento?|estado|status|state|situacion|activ[oae]|vigen(te|cia)"
    "|anulad[oa]|cancel(ad[oa]|l?ed)|unidad(es)?|uds?|units?|uom|moneda|divisa|currency|sentido|side|signo?"
    "|baja|fin|final|hasta|vencimiento|vto|vence|caducidad|cese|end|to|until|expir[a-z]*|duracion|meses"
    "|horas|hours|horario|porcentaje|participacion|share"
)
# What describes a customer or a deal, whatever its words are.
_DESCRIPTIVE = (
    "nombre|name|apellidos?|titular|razon_social|cliente|customer|empresa|company|nif|cif|dni|iban|e_?mail|correo"
    "|telefono|phone|movil|contacto?|domicilio|address|calle|municipio|municipality|poblacion|localidad"
    "|ciudad|city|town|gestor|comercial|agente|agent|responsable|manager|trader|autor|author|usuario|user"
    "|canal|distribuidora?|distributor|cnae|sector|actividad|tension|voltage|firma|creacion|created"
    "|modificacion|modified|updated|nacimiento"
)
_FLAG = r"(?i)[+-]?[01]?"
_A_MONTH = r"(?i)^(\d\d?[-/]20\d\d|20\d\d([-/]\d\d?)?|[a-z]{3,10}\.?[-/ ]\d\d(\d\d)?|4[4-9]\d{3})$"
_FEW_TEXTS, _SHORT_TEXT = 12, 30


def is_notes(column: Column) -> bool:
    return has_word(_NOTES, column.name)


def needs_no_setting(column: Column) -> bool:
    is_plain = is_notes(column) or has_word(_COUNTERPARTY, column.name)
    return is_plain and not has_word(_DECISIVE, column.name)


def has_signs(column: Column) -> bool:
    """Elsewhere a dash is an empty cell."""
    return has_word("signo?", column.name) and not column.blank().all()


def is_descriptive(column: Column) -> bool:
    return has_word(_DESCRIPTIVE, column.name) and not has_word(_DECISIVE, column.name)


def unread_notice(
    subject: str, stem: str, file_name: str, column: Column, absent: Sequence[Field], twin: str = ""
) -> Notice:
    """`absent` are the fields that the table lacks, and `twin` a heading that is read for the same thing."""
    meant = next((each for each in absent if _may_be(each, column)), None)
    may_decide = _may_decide(column) or bool(meant and isinstance(meant.cells, Words))
    key = f"{stem}.{json.dumps(column.name, ensure_ascii=False)}"
    text = f"The column '{column.name}' of {file_name} is not read"
    text += f", as '{twin}' is" if twin else ""
    text += ", and may change what its rows mean. " if may_decide else ". "
    text += f'Add a line under [columns] in vispera.toml: {key} = "{IGNORE}" if it does not matter, or '
    if meant:
        text += f'{key} = "{meant.name}" if it gives that.'
    else:
        text += "the same with the name of the column that it stands for."
    return Notice(Severity.DEGRADED if may_decide else Severity.WARNING, subject, text)


def _may_be(field: Field, column: Column) -> bool:
    """Whether both the heading and the cells suit the field, so that it can be suggested."""
    if isinstance(state := field.cells, State) and not is_descriptive(column):
        is_of_its_words = all(normalise(text) in state.meanings for text in filled_texts(column))
        return is_of_its_words or field.is_told_by(column.name)
    if not field.is_told_by(column.name):
        return False
    return not isinstance(field.cells, Day | Number) or bool(column.texts.str.contains(r"\d").any())


def _may_decide(column: Column) -> bool:
    """Whether it may hold a side, a kind, a state, a unit or an end date.

    Their spellings have no end, so any dates, flags or few short words may, unless the heading rules it out.
    """
    if has_word(_DECISIVE, column.name):
        return True
    if is_descriptive(column):
        return False
    texts = filled_texts(column)
    has_dates = texts.str.match(LOOKS_LIKE_A_DATE).any() or texts.str.match(_A_MONTH).all()
    is_short = texts.str.len() <= _SHORT_TEXT
    words = texts[is_short & ~texts.str.contains(r"\d|@")]
    has_few_words = len(texts) <= _FEW_TEXTS and len(words) > 0
    is_flag = texts.str.fullmatch(_FLAG).all()
    return bool(has_dates or has_few_words or is_flag or any(map(unit_named, words.head(_FEW_TEXTS))))
