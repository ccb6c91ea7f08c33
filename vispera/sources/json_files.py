"""JSON files, checked against a pydantic model."""

import json
from datetime import UTC, datetime
from typing import Annotated, TypeVar

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from vispera.core.errors import BadFile
from vispera.tables.document import Document
from vispera.tables.formats.text import decode, head

MAX_JSON_BYTES = 200_000_000

Moment = Annotated[
    AwareDatetime, Field(gt=datetime(1950, 1, 1, tzinfo=UTC), lt=datetime(2101, 1, 1, tzinfo=UTC))
]
Number = Annotated[float, Field(gt=-1e15, lt=1e15)]
Model = TypeVar("Model", bound=BaseModel)


def json_head(document: Document) -> str:
    """The start of a JSON file, for recognising it; empty for any other file."""
    text = head(document).lstrip()
    return text if text.startswith(("{", "[")) else ""


def read_json(document: Document, model: type[Model]) -> Model:
    if len(document.content) > MAX_JSON_BYTES:
        raise BadFile(document.label, f"larger than the limit of {MAX_JSON_BYTES / 1e6:g} MB for JSON")
    try:
        return validated(document, model, json.loads(decode(document)))
    except json.JSONDecodeError as error:
        raise BadFile(document.label, f"cut short or not valid JSON: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise BadFile(document.label, "its JSON is nested too deeply, or has a number far too long") from None


def validated(document: Document, model: type[Model], content: object) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"])) or "its content"
        raise BadFile(document.label, f"{where}: {fault['msg'][:1].lower()}{fault['msg'][1:]}") from None
