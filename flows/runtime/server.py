"""Giving a command a Prefect server: the user's, the one that `vispera serve` runs, or one of its own."""

import base64
import logging
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from flows.runtime.guard import guarded
from tasks.settings import fallback_settings, revealed
from vispera.core.errors import DISK_FULL, VisperaError
from vispera.core.files import database_damage, locked, write_atomically
from vispera.core.home import Home
from vispera.core.notices import Notice

LOOPBACK = "127.0.0.1"
STARTUP_SECONDS = 180
PULSE_FILE = "pulse"  # touched while the schedules run and their server answers
NEWS_FILE = "news.txt"


@dataclass(frozen=True)
class Server:
    """A guarded process that answers at `health` once it is up."""

    process: subprocess.Popen[bytes]
    log: Path
    health: str = ""

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + STARTUP_SECONDS
        while not _status(self.health, {}):
            self.check_alive()
            if time.monotonic() > deadline:
                raise VisperaError(f"A server did not start in {STARTUP_SECONDS} s: {self.log} may say why.")
            time.sleep(0.05)

    def check_alive(self) -> None:
        if self.process.poll() is not None:
            cause = DISK_FULL if _disk_is_full(self.log.parent) else f"{self.log} says why"
            raise VisperaError(f"A server stopped: {cause}.")


@contextmanager
def orchestrator(home: Home, *, verbose: bool = False) -> Iterator[Callable[[], None]]:
    """Point Prefect at a server. Import the flow while it starts, then call what this yields."""
    configure(home, verbose=verbose)
    if url := os.environ.get("PREFECT_API_URL") or _served_url(home):
        os.environ["PREFECT_API_URL"] = url
        with naming_a_full_disk(home):
            yield lambda: check_reachable(url)
        return
    if damage := set_aside_if_damaged(home):
        logging.getLogger("vispera").warning("Warning: %s", damage)
    with prefect_server(home, LOOPBACK, free_port(LOOPBACK), full=False) as server:
        try:
            with naming_a_full_disk(home):
                yield server.wait_until_ready
        finally:
            _flush()


@contextmanager
def naming_a_full_disk(home: Home) -> Iterator[None]:
    """A Prefect server that cannot write to its database answers no more than "Internal Server Error"."""
    try:
        yield
    except Exception as error:
        if isinstance(error, VisperaError) or not _disk_is_full(home.root):
            raise
        raise VisperaError(f"Cannot write in {home.root}: {DISK_FULL}.") from error


def configure(home: Home, *, verbose: bool) -> None:
    """Settings that Prefect and Matplotlib read when they are imported. Both would write outside the home."""
    home.prefect.mkdir(parents=True, exist_ok=True)
    os.environ["PREFECT_HOME"] = str(home.prefect)
    os.environ.setdefault("MPLCONFIGDIR", str(home.cache / "fonts"))
    os.environ["PREFECT_SERVER_EPHEMERAL_ENABLED"] = "false"
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "INFO" if verbose else "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "ERROR" if verbose else "CRITICAL")
    _keep_loopback_off_the_proxy()


def _keep_loopback_off_the_proxy() -> None:
    """Once any proxy variable is set, Python ignores the system's proxy, so that is copied into them."""
    proxies = urllib.request.getproxies()
    direct = [*filter(None, proxies.pop("no", "").split(",")), LOOPBACK]
    for scheme, address in proxies.items():
        os.environ.setdefault(f"{scheme}_proxy", address)
    if proxies:
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(dict.fromkeys(direct))


@contextmanager
def prefect_server(home: Home, host: str, port: int, *, full: bool) -> Iterator[Server]:
    """Start the home's server and set `PREFECT_API_URL`. A `full` one has the scheduler and the UI."""
    folder, url = home.prefect, f"{local_url(host, port)}/api"
    names = ["localhost", host, socket.gethostname(), *fallback_settings(home).allowed_hosts]
    environment = {
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
        "VISPERA_HOST_NAMES": " ".join(names).lower(),
    }
    if login := _log_in(home):
        environment["PREFECT_SERVER_API_AUTH_STRING"] = login
    os.environ["PREFECT_API_URL"] = url
    os.environ["PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED"] = "false"  # both are this installation's
    arguments = ["-m", "flows.runtime.prefect_server", host, str(port), *["--full"] * full]
    with guarded(arguments, environment, folder / "server.log") as process:
        yield Server(process, folder / "server.log", f"{url}/health")


@contextmanager
def serving(home: Home) -> Iterator[Callable[[], object]]:
    """Held by `vispera serve`, of which a home has one. Yields the call that shares its server."""
    folder = home.prefect
    try:
        held = FileLock(folder / "serve.lock").acquire(timeout=1)
    except Timeout:
        raise VisperaError(f"`vispera serve` already runs on {home.root}: stop that one first.") from None
    with held:
        (folder / "served_url").unlink(missing_ok=True)
        yield lambda: write_atomically(folder / "served_url", os.environ["PREFECT_API_URL"])


def check_reachable(url: str) -> None:
    parts = urlsplit(url)
    if parts.hostname and not urllib.request.getproxies().get(parts.scheme):
        try:
            socket.create_connection(
                (parts.hostname, parts.port or socket.getservbyname(parts.scheme)), 10
            ).close()
        except OSError:
            raise VisperaError(
                f"No Prefect server answers on {parts.hostname}: start it, or unset PREFECT_API_URL."
            ) from None


def free_port(host: str, port: int = 0) -> int:
    """`port` if it is free; any free one for 0."""
    try:
        with socket.create_server((host, port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise VisperaError(
            f"Cannot listen on {host}:{port} ({os.strerror(error.errno or 0)}): try another --port."
        ) from error


def local_url(host: str, port: int) -> str:
    return f"http://{LOOPBACK if host == '0.0.0.0' else host}:{port}"


def _disk_is_full(folder: Path) -> bool:
    return shutil.disk_usage(folder).free < 5_000_000


def set_aside_if_damaged(home: Home) -> str:
    """Returns what to tell the user, if anything. The database is only a history of runs."""
    database, migrated = home.prefect / "prefect.db", home.prefect / "migrated"
    with locked(home.prefect / ".lock"):
        damage = database_damage(database) if migrated.exists() else ""
        if damage or not database.exists():
            migrated.unlink(missing_ok=True)
        if not damage:
            return ""
        kept = database.replace(home.prefect / "damaged.db")
    return (
        f"Prefect's database was damaged ({damage}), so its list of runs starts anew. The old one is {kept}."
    )


def tell_next_morning(home: Home, text: str) -> None:
    """What `serve` has mended becomes a warning of the next morning, as nobody reads its terminal."""
    with (home.prefect / NEWS_FILE).open("a", encoding="utf-8") as news:
        print(text, file=news)


def take_news(home: Home) -> list[Notice]:
    with suppress(OSError):
        lines = (home.prefect / NEWS_FILE).read_text(encoding="utf-8", errors="replace").splitlines()
        (home.prefect / NEWS_FILE).unlink()
        return [Notice.warning("serve", line) for line in lines]
    return []


def _log_in(home: Home) -> str:
    """Give Prefect's clients the home's password. Returns the login, which is empty without one."""
    password = revealed(fallback_settings(home).password)
    if not password.isascii():
        raise VisperaError(
            "VISPERA_RUN__PASSWORD has an accent or a sign that Prefect cannot take: use ASCII."
        )
    if not password:
        return ""
    os.environ["PREFECT_API_AUTH_STRING"] = login = f"vispera:{password}"
    return login


def _served_url(home: Home) -> str | None:
    """That of `vispera serve`, if it works: a bid by hand must not hang on a server that is stuck."""
    with suppress(FileNotFoundError):
        url = (home.prefect / "served_url").read_text()
        try:
            with FileLock(home.prefect / "serve.lock", timeout=0):
                return None  # that `serve` has ended
        except Timeout:
            login = base64.b64encode(_log_in(home).encode()).decode()
            status = _status(f"{url}/flows/name/daily", {"Authorization": f"Basic {login}"})
            return url if status in (200, 404) else None
    return None


def _status(url: str, headers: Mapping[str, str]) -> int | None:
    """None if nothing answers."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(urllib.request.Request(url, headers=dict(headers)), timeout=10) as answer:
            return int(answer.status)
    except urllib.error.HTTPError as refusal:
        return refusal.code
    except OSError:
        return None


def _flush() -> None:
    """Send the logs and task states that Prefect still holds, while its server is there to take them."""
    for module, worker in (
        ("prefect.logging.handlers", "APILogWorker"),
        ("prefect.events.worker", "EventsWorker"),
    ):
        if service := getattr(sys.modules.get(module), worker, None):
            service.drain_all(timeout=10)
