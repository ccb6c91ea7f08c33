"""Prefect flows, one a file. Each takes dates, names and paths, and returns an `Outcome`."""

import tasks  # noqa: F401  (switches telemetry off before Prefect or MLflow is imported)
