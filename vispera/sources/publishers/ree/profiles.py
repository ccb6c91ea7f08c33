"""REE's standard load profiles (PERFF), which look like a market series and are not one."""

from vispera.core.errors import BadFile
from vispera.sources.reader import Parsed, Reader
from vispera.tables.document import Document
from vispera.tables.reading import has_columns


def _recognises(document: Document) -> bool:
    return has_columns(document, "mes", "dia", "hora", lambda name: name.startswith("coef_perfil"))


def _refuse(document: Document) -> Parsed:
    raise BadFile(
        document.label,
        "holds REE's standard load profiles, shares of a year's use, which are not one of Víspera's series",
    )


READER = Reader("REE load profiles", _recognises, _refuse)
