"""The process that is a home's Prefect server: `python -m flows.runtime.prefect_server HOST PORT [--full]`.

Without `--full` it has no scheduler and no UI, and lives as long as one command.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Awaitable, Callable, Collection
from importlib.metadata import version
from ipaddress import ip_address
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from vispera.core.files import locked, write_atomically

App = Callable[[Any, Any, Any], Awaitable[None]]
REFUSAL = b"This host name or origin is not the server's own. To allow a name, add it to [run] allowed_hosts."


def main(host: str, port: int, *, full: bool) -> None:
    gc.disable()  # start-up builds a million objects and frees few
    import uvicorn
    from prefect.server.api.server import create_app

    _migrate(Path(os.environ["PREFECT_HOME"]))
    app = create_app(ephemeral=not full)
    gc.freeze()
    gc.enable()
    uvicorn.run(
        for_own_pages(app, os.environ["VISPERA_HOST_NAMES"].split()),
        host=host,
        port=port,
        log_level="warning",
        timeout_graceful_shutdown=2,
    )


def for_own_pages(app: App, host_names: Collection[str]) -> App:
    """Refuse what another site's page asks of the user's browser, which can reach loopback."""

    async def checked(scope: Any, receive: Any, send: Any) -> None:
        headers = {key: value.decode("latin-1").lower() for key, value in scope.get("headers", ())}
        if scope["type"] == "lifespan" or _is_own(
            headers.get(b"host", ""), headers.get(b"origin"), host_names
        ):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": 403})
            await send({"type": "http.response.body", "body": REFUSAL})

    return checked


def _is_own(host: str, origin: str | None, host_names: Collection[str]) -> bool:
    """Any site can point its own name at this machine, but not an address written in numbers."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        if name not in host_names:
            ip_address(name)
        return origin is None or urlsplit(origin).netloc == host
    except ValueError:
        return False


def _migrate(folder: Path) -> None:
    """Once for each version of Prefect, and under a lock: two first runs would race."""
    marker = folder / "migrated"
    with locked(folder / ".lock"):
        if marker.exists() and marker.read_text() == version("prefect"):
            return
        if not marker.exists():
            for unfinished in folder.glob("prefect.db*"):
                unfinished.unlink()
        subprocess.run(
            [sys.executable, "-P", "-m", "prefect", "server", "database", "upgrade", "-y"], check=True
        )
        write_atomically(marker, version("prefect"))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), full="--full" in sys.argv)
