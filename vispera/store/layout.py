"""The store's format version and its write lock."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

from vispera.errors import BadFile, VisperaError
from vispera.files import locked, write_atomically
from vispera.home import Home

FORMAT_VERSION = 1


def check_format(home: Home) -> None:
    """Refuse a store that a newer Víspera wrote."""
    path = home.data / "format.json"
    if not path.exists():
        return
    try:
        version = int(json.loads(path.read_bytes())["format"])
    except (ValueError, KeyError, TypeError) as error:
        raise BadFile(str(path), f'damaged; it should read {{"format": {FORMAT_VERSION}}}') from error
    if version > FORMAT_VERSION:
        raise VisperaError(
            f"The store in {home.data} has format {version}, and this Víspera reads up to "
            f"{FORMAT_VERSION}: upgrade Víspera."
        )


@contextmanager
def writing(home: Home) -> Iterator[None]:
    """Hold the store's lock; may be nested. Readers need none, as each file is replaced whole."""
    with locked(home.data / ".lock"):
        check_format(home)
        if not (path := home.data / "format.json").exists():
            write_atomically(path, json.dumps({"format": FORMAT_VERSION}) + "\n")
        yield
