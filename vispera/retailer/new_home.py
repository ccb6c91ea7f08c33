"""`vispera init`: the files with which a home starts."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from vispera.core.errors import VisperaError
from vispera.core.files import explain, write_atomically
from vispera.core.home import Home
from vispera.retailer.settings import ConsumptionSettings, CostSettings
from vispera.retailer.snapshot import SCHEMAS
from vispera.tables.schema.template import template

_SETTINGS = """\
# Víspera's settings. To change one, remove its "#". The manual's reference lists them all.
# `vispera check --offline` tells whether this file and the three tables read as you mean them.

[consumption]
# bidding_unit = "ABCDC01"  # your unit at OMIE, for the bid's workbook
# limit_price = 500  # the most that a purchase pays, in EUR/MWh
# tariff = "{consumption.tariff}"  # of the customers for which the register gives none
# holidays = "{consumption.holidays}"  # the same for their calendar, such as "ES-MD"

[costs]
language = "{language}"  # of the monthly close's workbook
# imbalance = {costs.imbalance}  # the allowance for imbalances, in EUR/MWh

# What a word in a cell of your tables stands for.
[words]
# supply_points."En trámite" = "active"

# The same for a heading. A warning gives the line to add.
[columns]
# supply_points."Gestor" = "ignore"
"""
_SECRETS = """\
# Tokens and passwords. Keep this file to yourself.

# The password of Prefect's pages, where the user is "vispera".
VISPERA_RUN__PASSWORD={password}

# The grid operator's token, and the weather service's key.
# ESIOS_TOKEN=
# AEMET_API_KEY=

# Where the morning's summary goes.
# VISPERA_RUN__NOTIFY_URLS=
"""


def start_home(home: Home, *, in_spanish: bool) -> Iterator[tuple[Path, bool]]:
    """Make what the home lacks. Gives each of its files, and whether it is new."""
    inbox = home.root / "inbox"
    is_new = not os.path.lexists(inbox)
    try:
        home.root.mkdir(parents=True, exist_ok=True)
        _make_private(home.root)
        if is_new:
            inbox.mkdir()
    except OSError as error:
        raise VisperaError(f"Cannot make the home {home.root}: {explain(error)}.") from error
    language = "es" if in_spanish else "en"
    consumption, costs = ConsumptionSettings.model_construct(), CostSettings.model_construct()
    settings = _SETTINGS.format(consumption=consumption, costs=costs, language=language)
    yield _made(home.settings_file, settings)
    yield _made(home.root / ".env", _SECRETS.format(password=secrets.token_urlsafe(18)))
    for schema in SCHEMAS:
        path = next(iter(schema.files_in(home.root)), home.root / f"{schema.stem}.xlsx")
        yield _made(path, template(schema, in_spanish=in_spanish))
    yield inbox, is_new


def _made(path: Path, content: bytes | str) -> tuple[Path, bool]:
    if os.path.lexists(path):
        return path, False
    _make_private(write_atomically(path, content))
    return path, True


def _make_private(path: Path) -> None:
    """A folder that is everybody's, as /tmp is, stays so. Some shares and disks have no permissions."""
    mode = path.stat().st_mode
    with suppress(OSError):
        path.chmod(mode if mode & stat.S_ISVTX else mode & stat.S_IRWXU)
