"""Where MLflow keeps a home's runs."""

import os

from vispera.home import Home


def tracking_uri(home: Home) -> str:
    """`MLFLOW_TRACKING_URI` if it is set, else the home's SQLite database."""
    return os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{home.mlruns / 'mlflow.db'}"
