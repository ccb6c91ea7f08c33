"""Recording runs in MLflow."""

import math
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run

from tasks.mlflow_store import connect
from vispera import __version__
from vispera.files import locked
from vispera.home import Home
from vispera.output import write_csv


@dataclass(frozen=True)
class Run:
    """One MLflow run: a flow's, with a child for each model.

    A metric that is a sequence is logged by step, from 1. `tables` become `<name>.csv`. `artifacts` are
    files or folders. `save_model` fills the artifact folder `model`. NaN metrics are left out.
    """

    name: str
    params: Mapping[str, object] = field(default_factory=dict)
    metrics: Mapping[str, float | Sequence[float]] = field(default_factory=dict)
    tags: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    artifacts: Sequence[Path] = ()
    children: Sequence["Run"] = ()
    save_model: Callable[[Path], None] | None = None


@task(name="track")
def track(home: Home, experiment: str, run: Run) -> dict[str, str]:
    """Log a run and its children, and link the Prefect run to it. Returns the run ids by name."""
    client = connect(home)
    tags = {"code_version": __version__, "simulated": str(home.simulated).lower()}
    if flow_run.id:
        tags["prefect_flow_run"] = str(flow_run.id)
    experiment_id = _experiment(client, home, experiment)
    ids = _log(client, experiment_id, run, tags)
    if flow_run.id:
        server = client.tracking_uri if client.tracking_uri.startswith("http") else "http://127.0.0.1:5000"
        address = f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs/{ids[run.name]}"
        create_markdown_artifact(f"[MLflow run {ids[run.name]}]({_without_login(address)})", key="mlflow-run")
    return ids


def _experiment(client: MlflowClient, home: Home, name: str) -> str:
    with locked(home.mlruns / ".lock"):
        if found := client.get_experiment_by_name(name):
            if found.lifecycle_stage == "deleted":
                client.restore_experiment(found.experiment_id)
            return found.experiment_id
        local = not os.environ.get("MLFLOW_TRACKING_URI", "").startswith("http")
        return client.create_experiment(
            name,
            artifact_location=(home.mlruns / "artifacts" / name).as_uri() if local else None,
            tags={"mlflow.experimentKind": "custom_model_development"},
        )


def _log(client: MlflowClient, experiment_id: str, run: Run, shared_tags: dict[str, str]) -> dict[str, str]:
    name = f"{run.name} (simulated)" if shared_tags["simulated"] == "true" else run.name
    run_id = client.create_run(experiment_id, tags=shared_tags, run_name=name).info.run_id
    tags = dict(run.tags) | ({"warnings": "\n".join(run.warnings)[:5000]} if run.warnings else {})
    client.log_batch(
        run_id,
        params=[Param(key, str(value)[:5000]) for key, value in run.params.items()],
        tags=[RunTag(key, value) for key, value in tags.items()],
    )
    metrics = iter(_metrics(run.metrics))
    while batch := list(islice(metrics, 1000)):
        client.log_batch(run_id, metrics=batch)
    with tempfile.TemporaryDirectory() as folder:
        for key, table in run.tables.items():
            write_csv(table, Path(folder, f"{key}.csv"))
        if run.save_model:
            run.save_model(Path(folder, "model"))
        for path in [*Path(folder).iterdir(), *run.artifacts]:
            if path.is_dir():
                client.log_artifacts(run_id, str(path), path.name)
            else:
                client.log_artifact(run_id, str(path))
    ids = {run.name: run_id}
    for child in run.children:
        ids |= _log(client, experiment_id, child, shared_tags | {"mlflow.parentRunId": run_id})
    client.set_terminated(run_id)
    return ids


def _metrics(metrics: Mapping[str, float | Sequence[float]]) -> list[Metric]:
    now = int(time.time() * 1000)
    return [
        Metric(key, float(value), now, step)
        for key, values in metrics.items()
        for step, value in (enumerate(values, 1) if isinstance(values, Iterable) else [(0, values)])
        if math.isfinite(value)
    ]


def _without_login(address: str) -> str:
    return re.sub(r"//[^/]*@", "//", address)
