"""REE's standard load profiles (PERFF), which look like a market series and are not one."""

from vispera.errors import BadFile
from vispera.sources.document import Document, Parsed, Reader
from vispera.sources.tabular import has_columns


def _recognises(document: Document) -> bool:
    return has_columns(document, "mes", "dia", "hora", lambda name: name.startswith("coef_perfil"))


def _refuse(document: Document) -> Parsed:
    raise BadFile(
        document.label,
        "holds REE's standard load profiles, shares of a year's use, which are not one of Víspera's series",
    )


READER = Reader("REE load profiles", _recognises, _refuse)
