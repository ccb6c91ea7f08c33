"""Where MLflow keeps a home's runs, and keeping that database usable."""

import json
import os
import shutil
import sqlite3
import uuid
from contextlib import closing
from pathlib import Path

import mlflow

from vispera.core.files import locked, write_atomically
from vispera.core.home import Home

# MLflow stores artifacts' places as absolute addresses.
_ADDRESSES = {
    "experiments": ["artifact_location"],
    "runs": ["artifact_uri"],
    "model_versions": ["source", "storage_location"],
}


def connect(home: Home) -> mlflow.MlflowClient:
    uri = tracking_uri(home)
    return mlflow.MlflowClient(uri, registry_uri=uri)


def tracking_uri(home: Home) -> str:
    """`MLFLOW_TRACKING_URI` if it is set, else the home's SQLite database.

    That is created, migrated after an upgrade of MLflow, or pointed at its artifacts after the home has
    moved. All of it is under a lock, as two first writers would race in the migrations.
    """
    if uri := os.environ.get("MLFLOW_TRACKING_URI"):
        return uri
    database, stamp = home.mlruns / "mlflow.db", home.mlruns / "written_by.json"
    now = {"mlflow": mlflow.__version__, "folder": home.mlruns.as_uri()}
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
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    for leftover in database.parent.glob(".new-*"):
        leftover.unlink()
    draft = database.with_name(f".new-{uuid.uuid4().hex}.db")
    SqlAlchemyStore(_sqlite_uri(draft), (database.parent / "artifacts").as_uri()).engine.dispose()
    database.with_name("written_by.json").unlink(missing_ok=True)
    draft.replace(database)


def _migrate(database: Path, backup: Path) -> None:
    from mlflow.db import upgrade

    if not backup.exists():
        shutil.copyfile(database, backup)
    upgrade.main([_sqlite_uri(database)], standalone_mode=False)


def _readdress(database: Path, old: str, new: str) -> None:
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        for table, columns in _ADDRESSES.items():
            for column in columns:
                connection.execute(f"UPDATE {table} SET {column} = replace({column}, ?, ?)", (old, new))


def _sqlite_uri(database: Path) -> str:
    return "sqlite:///" + database.as_posix().replace("%", "%25").replace("?", "%3F")
