"""Where MLflow keeps a home's runs, and keeping that database usable."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from vispera.core.errors import BadFile, VisperaError
from vispera.core.files import database_damage, locked, write_atomically
from vispera.core.home import Home

if TYPE_CHECKING:
    from mlflow import MlflowClient

# MLflow stores artifacts' places as absolute addresses.
_ADDRESSES = {
    "experiments": ["artifact_location"],
    "logged_models": ["artifact_location"],
    "runs": ["artifact_uri"],
    "model_versions": ["source", "storage_location"],
}


def connect(home: Home) -> "MlflowClient":
    from mlflow import MlflowClient  # a second's work, which `check` can do without

    with naming_damage(home), locked(home.mlruns / ".lock"):  # the first client writes an experiment
        uri = tracking_uri(home)
        return MlflowClient(uri, registry_uri=uri)


def check_database(home: Home) -> None:
    """It holds the user's runs and champion, so it is never replaced unasked."""
    if damage := database_damage(database := home.mlruns / "mlflow.db"):
        cure = "restore it from a backup, or move it away to start without the past runs and the champion"
        raise BadFile(str(database), f"damaged ({damage}); {cure}.")


@contextmanager
def naming_damage(home: Home) -> Iterator[None]:
    """MLflow's own error for a damaged database gives neither its path nor a cure."""
    try:
        yield
    except BadFile:
        raise
    except Exception:
        check_database(home)
        raise


def tracking_uri(home: Home) -> str:
    """`MLFLOW_TRACKING_URI` if it is set, else the home's SQLite database.

    That is created, migrated after an upgrade of MLflow, or pointed at its artifacts after the home has
    moved. All of it is under a lock, as two first writers would race in the migrations.
    """
    if uri := os.environ.get("MLFLOW_TRACKING_URI"):
        return uri
    database, stamp = home.mlruns / "mlflow.db", home.mlruns / "written_by.json"
    now = {"mlflow": version("mlflow"), "folder": home.mlruns.as_uri()}
    with locked(home.mlruns / ".lock"):
        then = json.loads(stamp.read_bytes()) if stamp.exists() and database.exists() else now
        if not database.exists():
            _create(database)
        if then["mlflow"] != now["mlflow"]:
            _migrate(database, backup=database.with_name(f"mlflow-{then['mlflow']}.db"))
        if then["folder"] != now["folder"]:
            _readdress(database, f"{then['folder']}/", f"{now['folder']}/")
        if then != now or not stamp.exists():
            write_atomically(stamp, json.dumps(now))
    return _sqlite_uri(database)


def _create(database: Path) -> None:
    """Under another name: a run killed half-way would leave a database that never opens."""
    for leftover in database.parent.glob(".new-*"):
        leftover.unlink()
    draft = database.with_name(f".new-{uuid.uuid4().hex}.db")
    _upgrade(draft)
    database.with_name("written_by.json").unlink(missing_ok=True)
    draft.replace(database)


def _migrate(database: Path, backup: Path) -> None:
    if not backup.exists():
        shutil.copyfile(database, backup)
    _upgrade(database)


def _upgrade(database: Path) -> None:
    """By MLflow's own command, which also creates a database that is not there."""
    command = [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", _sqlite_uri(database)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        last_line = done.stderr.strip().rpartition("\n")[2]
        raise VisperaError(f"MLflow could not prepare {database}: {last_line}")


def _readdress(database: Path, old: str, new: str) -> None:
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        for table, columns in _ADDRESSES.items():
            for column in columns:
                connection.execute(f"UPDATE {table} SET {column} = replace({column}, ?, ?)", (old, new))


def _sqlite_uri(database: Path) -> str:
    return "sqlite:///" + database.as_posix().replace("%", "%25").replace("?", "%3F")
