"""The process that is a home's Prefect server: `python -m flows.runtime.prefect_server HOST PORT [--full]`.

Without `--full` it has no scheduler and no UI, and lives as long as one command.
"""

import asyncio
import gc
import os
import sys
from importlib.metadata import version
from pathlib import Path

from vispera.core.files import locked, write_atomically


def main(host: str, port: int, *, full: bool) -> None:
    gc.disable()  # start-up builds a million objects and frees few
    import uvicorn
    from prefect.server.api.server import create_app

    _migrate(Path(os.environ["PREFECT_HOME"]))
    app = create_app(ephemeral=not full)
    gc.freeze()
    gc.enable()
    uvicorn.run(app, host=host, port=port, log_level="warning", timeout_graceful_shutdown=2)


def _migrate(folder: Path) -> None:
    """Once for each version of Prefect, and under a lock: two first runs would race."""
    from prefect.server.database import provide_database_interface

    marker = folder / "migrated"
    with locked(folder / ".lock"):
        if marker.exists() and marker.read_text() == version("prefect"):
            return
        if not marker.exists():
            for unfinished in folder.glob("prefect.db*"):
                unfinished.unlink()
        asyncio.run(provide_database_interface().create_db())
        write_atomically(marker, version("prefect"))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), full="--full" in sys.argv)
