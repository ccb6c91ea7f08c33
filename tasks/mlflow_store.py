"""Where MLflow keeps a home's runs."""

import os
import uuid
from pathlib import Path

from mlflow import MlflowClient

from vispera.files import locked
from vispera.home import Home


def connect(home: Home) -> MlflowClient:
    uri = tracking_uri(home)
    return MlflowClient(uri, registry_uri=uri)


def tracking_uri(home: Home) -> str:
    """`MLFLOW_TRACKING_URI` if it is set, else the home's SQLite database, which is created if need be."""
    if uri := os.environ.get("MLFLOW_TRACKING_URI"):
        return uri
    database = home.mlruns / "mlflow.db"
    with locked(home.mlruns / ".lock"):
        if not database.exists():
            _create(database)
    return _sqlite_uri(database)


def _create(database: Path) -> None:
    """Migrate under another name: a run killed half-way would leave a database that never opens."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    for leftover in database.parent.glob(".new-*"):
        leftover.unlink()
    draft = database.with_name(f".new-{uuid.uuid4().hex}.db")
    SqlAlchemyStore(_sqlite_uri(draft), (database.parent / "artifacts").as_uri()).engine.dispose()
    draft.replace(database)


def _sqlite_uri(database: Path) -> str:
    return "sqlite:///" + database.as_posix().replace("%", "%25").replace("?", "%3F")
