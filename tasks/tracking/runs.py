"""Recording runs in MLflow."""

import json
import math
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import islice
from pathlib import Path

import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, Metric, Param, RunTag
from prefect import task
from prefect.artifacts import create_link_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from tasks.tracking.fits import list_model
from tasks.tracking.store import connect, naming_damage
from vispera import __version__
from vispera.core.files import locked
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, hide_cups, texts, worst
from vispera.tables.writing import write_csv

RunIds = dict[str, str]
"""The ids of a run and its children, by name."""

FLOW_RUN_TAG = "prefect_flow_run"
MAX_VALUE_CHARACTERS = 5000  # MLflow refuses a much longer tag or parameter
MAX_METRICS_IN_BATCH = 1000
MAX_DIGEST_CHARACTERS = 36


@dataclass(frozen=True)
class RunData:
    """What a run read, as MLflow lists it under Datasets.

    Attributes:
        name: Such as `prices` or `load`.
        fingerprint: Changes when the data does.
        first: The first day of the data, if it is known.
        last: Its last day, if it is known.
    """

    name: str
    fingerprint: str
    first: date | None = None
    last: date | None = None


@dataclass(frozen=True)
class Run:
    """One MLflow run: a flow's, with a child for each model.

    A metric that is a sequence is logged by step, from 1. Metrics are rounded, and NaN left out. `tables`
    become `<name>.csv`, and `documents` are texts by file name. `artifacts` are files or folders.
    `save_model` fills the artifact folder `model`. A run without `datasets` has its parent's or children's.
    """

    name: str
    params: Mapping[str, object] = field(default_factory=dict)
    metrics: Mapping[str, float | Sequence[float]] = field(default_factory=dict)
    tags: Mapping[str, str] = field(default_factory=dict)
    notices: Sequence[Notice] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    documents: Mapping[str, str] = field(default_factory=dict)
    artifacts: Sequence[Path] = ()
    children: Sequence["Run"] = ()
    save_model: Callable[[Path], None] | None = None
    datasets: Sequence[RunData] = ()


def start_run(home: Home, experiment: str, name: str) -> str:
    """Open the flow's run, which `track` fills and ends, and link the Prefect run to it. Returns its id."""
    client = connect(home)
    experiment_id = experiment_id_of(client, home, experiment)
    run_id = client.create_run(experiment_id, tags=_shared_tags(home), run_name=name).info.run_id
    server = client.tracking_uri if client.tracking_uri.startswith("http") else "http://127.0.0.1:5000"
    address = f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs/{run_id}"
    create_link_artifact(_without_login(address), f"MLflow run {run_id}", key="mlflow-run")
    return run_id


@task(task_run_name="log to MLflow", cache_policy=NO_CACHE)
def track(home: Home, experiment: str, runs: Sequence[Run], started_run: str | None = None) -> RunIds:
    """Log runs side by side, each with its children. The first goes into `started_run`, if there is one."""
    client, tags = connect(home), _shared_tags(home)
    first, *others = runs
    with naming_damage(home):
        experiment_id = experiment_id_of(client, home, experiment)
        ids = _log(client, experiment_id, first, tags, started_run or start_run(home, experiment, first.name))
        for run in others:
            ids |= _log(client, experiment_id, run, tags)
    return ids


def abort_runs(home: Home, flow_run_id: str, reason: str, *, killed: bool = False) -> None:
    """End what a flow that failed has left open. A fault here must not hide the flow's own."""
    with suppress(Exception):
        client = connect(home)
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
        still_open = f"tags.{FLOW_RUN_TAG} = '{flow_run_id}' and attributes.status = 'RUNNING'"
        for run in client.search_runs(experiments, still_open):
            client.set_tag(run.info.run_id, "warnings", _as_tag([reason]))
            client.set_terminated(run.info.run_id, "KILLED" if killed else "FAILED")


def _shared_tags(home: Home) -> dict[str, str]:
    simulated = str(home.simulated).lower()
    return {"code_version": __version__, "simulated": simulated, FLOW_RUN_TAG: str(flow_run.id)}


def _as_tag(sentences: Sequence[str]) -> str:
    return hide_cups("\n".join(sentences))[:MAX_VALUE_CHARACTERS]


def experiment_id_of(client: MlflowClient, home: Home, name: str) -> str:
    """Creates the experiment, or restores it, if need be."""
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


def _log(
    client: MlflowClient, experiment_id: str, run: Run, shared_tags: dict[str, str], run_id: str | None = None
) -> RunIds:
    name = f"{run.name} (simulated)" if shared_tags["simulated"] == "true" else run.name
    if run_id:
        client.update_run(run_id, name=name)
    else:
        run_id = client.create_run(experiment_id, tags=shared_tags, run_name=name).info.run_id
    tags = dict(run.tags)
    if warnings := texts(run.notices):
        tags["warnings"] = _as_tag(warnings)
    client.log_batch(
        run_id,
        params=[Param(key, str(value)[:MAX_VALUE_CHARACTERS]) for key, value in run.params.items()],
        tags=[RunTag(key, value) for key, value in tags.items()],
    )
    if datasets := run.datasets or dict.fromkeys(data for child in run.children for data in child.datasets):
        client.log_inputs(run_id, [_as_input(data) for data in datasets])
    metrics = iter(_metrics(run.metrics))
    while batch := list(islice(metrics, MAX_METRICS_IN_BATCH)):
        client.log_batch(run_id, metrics=batch)
    with tempfile.TemporaryDirectory() as folder:
        for key, table in run.tables.items():
            write_csv(table, Path(folder, f"{key}.csv"))
        for file_name, text in run.documents.items():
            Path(folder, file_name).write_text(text, encoding="utf-8")
        if run.save_model:
            run.save_model(Path(folder, "model"))
        for path in [*Path(folder).iterdir(), *run.artifacts]:
            if path.is_dir():
                client.log_artifacts(run_id, str(path), path.name)
            else:
                client.log_artifact(run_id, str(path))
        if run.save_model:
            list_model(client, run_id, run.name, Path(folder, "model"))
    ids = {run.name: run_id}
    for child in run.children:
        child = replace(child, datasets=child.datasets or run.datasets)
        ids |= _log(client, experiment_id, child, shared_tags | {"mlflow.parentRunId": run_id})
    client.set_terminated(run_id, "FAILED" if worst(run.notices) == Severity.FAILURE else "FINISHED")
    return ids


def _as_input(data: RunData) -> DatasetInput:
    days = json.dumps({"first_day": data.first, "last_day": data.last}, default=str)
    source = json.dumps({"uri": "data"})  # under the home
    digest = data.fingerprint[:MAX_DIGEST_CHARACTERS]
    return DatasetInput(Dataset(data.name, digest, "local", source, profile=days))


def _metrics(metrics: Mapping[str, float | Sequence[float]]) -> list[Metric]:
    now = int(time.time() * 1000)
    return [
        Metric(key, _rounded(float(value)), now, position)
        for key, values in metrics.items()
        for position, value in (enumerate(values, 1) if isinstance(values, Iterable) else [(0, values)])
        if math.isfinite(value)
    ]


def _rounded(value: float) -> float:
    """To two decimals, or to five significant figures if that keeps more."""
    return round(value, 2) if abs(value) >= 100 else float(f"{value:.5g}")


def _without_login(address: str) -> str:
    return re.sub(r"//[^/]*@", "//", address)
