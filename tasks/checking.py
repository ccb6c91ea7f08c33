"""`vispera check`: the home, its settings and tables, each publisher, and the notifications."""

import os
import platform
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

from tasks.notifying import address_count, notify
from tasks.settings import run_settings
from tasks.tracking.store import check_database
from vispera.consumption.models import MODELS as LOAD_MODELS
from vispera.core.errors import VisperaError, describe
from vispera.core.files import database_damage
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity
from vispera.core.settings import load_settings, validate
from vispera.ingestion import probing
from vispera.ingestion.probing import CheckResult
from vispera.market.calendar import DAY, today
from vispera.market.catalogue.expectations import MarketSettings
from vispera.market.catalogue.own_series import own_series
from vispera.prices.models import MODELS as PRICE_MODELS
from vispera.prices.models.recipe import recipes
from vispera.reports.data.read_back import adjustment_lines, contract_lines, register_lines
from vispera.retailer.settings import ConsumptionSettings, CostSettings
from vispera.retailer.snapshot import SCHEMAS, Snapshot
from vispera.sources.publishers import PUBLISHERS
from vispera.sources.settings import SourceSettings
from vispera.sources.time_limit import TimeLimit
from vispera.store.verifying import damaged_files

TEST_MESSAGE = "This is a test from vispera check. There is nothing to do."


def check_home(home: Home, *, offline: bool) -> list[CheckResult]:
    """A fault in one part keeps no other from being checked. `offline` sends nothing to anyone."""
    return [
        _verdict("Home", lambda: _folder(home)),
        _verdict("System", lambda: _system(home)),
        _settings(home),
        _verdict("Store", lambda: _store(home)),
        _verdict("Databases", lambda: _databases(home)),
        _verdict("Register", lambda: _register(home)),
        _verdict("Contracts", lambda: _contracts(home)),
        _verdict("Adjustments", lambda: _adjustments(home)),
        *_publishers(home, offline=offline),
        _verdict("Notifications", lambda: _notifications(home, offline=offline)),
    ]


def _verdict(subject: str, check: Callable[[], CheckResult]) -> CheckResult:
    try:
        return check()
    except Exception as error:
        return CheckResult(subject, notices=[Notice.failure(subject, describe(error))])


def _folder(home: Home) -> CheckResult:
    nearest = next(folder for folder in (home.data, *home.data.parents) if folder.exists())
    if not os.access(nearest, os.W_OK):
        raise VisperaError(f"{nearest} cannot be written: mend its permissions, or give another --home.")
    return CheckResult("Home", f"{home.root} can be written.")


def _settings(home: Home) -> CheckResult:
    """Every table, as the job that owns it reads it."""
    snapshot, faults = Snapshot.of(home), [*PRICE_MODELS.notices(), *LOAD_MODELS.notices()]
    loaders: list[Callable[[], object]] = [
        lambda: load_settings(home, "sources", SourceSettings),
        lambda: load_settings(home, "market", MarketSettings),
        lambda: own_series(home),
        lambda: recipes(home),
        lambda: faults.extend(snapshot.limit_price_notices(today() + DAY)),
        lambda: _check_load_models(snapshot.settings),
        lambda: load_settings(home, "costs", CostSettings),
        lambda: run_settings(home).schedules.check(),
        lambda: [snapshot.files.glossary(schema) for schema in SCHEMAS],
    ]
    for load in loaders:
        try:
            load()
        except VisperaError as error:
            faults.append(Notice.failure("Settings", str(error)))
    if faults:
        return CheckResult("Settings", notices=faults)
    if home.settings_file.exists():
        return CheckResult("Settings", f"{home.settings_file.name} reads.")
    return CheckResult("Settings", f"There is no {home.settings_file.name}, so the defaults apply.")


def _store(home: Home) -> CheckResult:
    if damaged := [Notice.failure("Store", str(damage)) for damage in damaged_files(home)]:
        return CheckResult("Store", notices=damaged)
    return CheckResult("Store", "No archived or stored file is damaged.")


def _databases(home: Home) -> CheckResult:
    notices = []
    if damage := database_damage(prefect := home.prefect / "prefect.db"):
        text = f"{prefect} is damaged ({damage}). The next command that runs a job sets it aside."
        notices.append(Notice.warning("Prefect", text))
    check_database(home)
    return CheckResult("Databases", "" if notices else "Prefect's and MLflow's are sound.", notices)


def _system(home: Home) -> CheckResult:
    notices = []
    try:
        import_module("lightgbm")
    except OSError:
        cure = "`brew install libomp`" if sys.platform == "darwin" else "install the system's OpenMP library"
        notices.append(Notice.failure("System", f"LightGBM does not load: {cure}."))
    if home.root.drive.startswith("\\\\"):
        text = "MLflow cannot keep its runs on a network share: move the home to a local disk."
        notices.append(Notice.failure("System", text))
    if sys.platform == "win32":
        text = (
            "On Windows a model that hangs is not timed out, and a stopped job gets no time to end. "
            "Keep `vispera serve` running for its alarm, or use WSL."
        )
        notices.append(Notice.warning("System", text))
    return CheckResult("System", f"{platform.system()}, Python {platform.python_version()}.", notices)


def _check_load_models(settings: ConsumptionSettings) -> None:
    LOAD_MODELS.checked_name(settings.model)
    validate(LOAD_MODELS.settings, settings.models, "[consumption.models]")


def _register(home: Home) -> CheckResult:
    snapshot = Snapshot.of(home)
    register = snapshot.register()
    if register.file is None:
        return CheckResult("Register", "There is none, or it is empty.", register.notices, is_off=True)
    lines = register_lines(register.contracts, today(), snapshot.settings.tariff)
    return CheckResult("Register", "\n".join(lines), [*register.notices, *register.term_notices])


def _contracts(home: Home) -> CheckResult:
    snapshot = Snapshot.of(home).at_noon(today())
    if snapshot.contracts.file is None:
        return CheckResult("Contracts", "There are none.", is_off=True)
    lines = contract_lines(snapshot.files.contracts.held)
    return CheckResult("Contracts", "\n".join(lines), snapshot.contracts.notices)


def _adjustments(home: Home) -> CheckResult:
    file = Snapshot.of(home).adjustments
    if not file.rows:
        return CheckResult("Adjustments", "There are none.", file.notices, is_off=True)
    return CheckResult("Adjustments", "\n".join(adjustment_lines(file.rows)), file.notices)


def _publishers(home: Home, *, offline: bool) -> list[CheckResult]:
    try:
        settings = load_settings(home, "sources", SourceSettings)
    except VisperaError:
        return [CheckResult("Publishers", "Not asked, as their settings do not read.", is_off=True)]
    stop = threading.Event()

    def ask(name: str) -> CheckResult:
        publisher, limit = PUBLISHERS[name], None if offline else TimeLimit(probing.SECONDS, stop)
        return _verdict(
            publisher.title, lambda: probing.probe(home, publisher, settings.endpoint(name), limit)
        )

    with ThreadPoolExecutor(len(PUBLISHERS)) as pool:
        try:
            return list(pool.map(ask, PUBLISHERS))
        finally:
            stop.set()  # Ctrl-C reaches only this thread


def _notifications(home: Home, *, offline: bool) -> CheckResult:
    count = address_count(home)
    if not count:
        return CheckResult(
            "Notifications", "Set webhook_url or notify_urls under [run] to get them.", is_off=True
        )
    if offline:
        return CheckResult("Notifications", "Not tried, as this check is offline.", is_off=True)
    faults = notify(home, Severity.INFO, [TEST_MESSAGE], "a test")
    text = f"A test message was taken by {count - len(faults)} of {count}."
    return CheckResult("Notifications", text, [Notice.failure(fault.subject, fault.text) for fault in faults])
