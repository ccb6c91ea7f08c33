"""Listing a run's model under MLflow's Models, and keeping one copy on disk of a fit that is logged again."""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from mlflow import MlflowClient
from mlflow.entities import LoggedModelOutput

SHARED_FROM_BYTES = 20_000


def list_model(client: MlflowClient, run_id: str, name: str, saved: Path) -> None:
    """`saved` is the run's artifact `model`. On a server, the entry only leads to the run."""
    run = client.get_run(run_id)
    model = client.create_logged_model(
        run.info.experiment_id,
        re.sub(r"[^\w=,-]+", "-", name).strip("-"),
        run_id,
        tags={"simulated": run.data.tags["simulated"]},
        params=run.data.params,
    )
    if own_folder := _on_disk(run.info.artifact_uri):
        client.log_model_artifacts(model.model_id, str(saved))
        shared = own_folder.parents[1] / "fits"  # the run's folder is <experiment>/<run>/artifacts
        for folder in filter(None, (own_folder / "model", _on_disk(model.artifact_location))):
            _share_equal_files(folder, shared)
    client.finalize_logged_model(model.model_id, "READY")
    client.log_outputs(run_id, [LoggedModelOutput(model.model_id, step=0)])


def _on_disk(address: str) -> Path | None:
    parts = urlsplit(address)
    return Path(url2pathname(parts.path)) if parts.scheme == "file" else None


def _share_equal_files(folder: Path, shared: Path) -> None:
    """Make each large file a hard link to the one in `shared` that is named for its checksum."""
    shared.mkdir(exist_ok=True)
    for file in [
        file for file in folder.rglob("*") if file.stat().st_size > SHARED_FROM_BYTES and file.is_file()
    ]:
        content = file.read_bytes()
        first, link = shared / hashlib.sha256(content).hexdigest(), file.with_name(f"{file.name}.link")
        with suppress(OSError):  # a file system without links keeps its copies
            if first.exists() and first.read_bytes() == content:
                os.link(first, link)
                link.replace(file)
            else:
                first.unlink(missing_ok=True)
                os.link(file, first)
