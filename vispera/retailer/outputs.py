"""The one guard on `--output`: no result replaces a file that the user or the home keeps."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import SCHEMAS

_KEPT = (
    "vispera.toml", ".env", "inbox/**/*", "profiles/*", "mlruns/*", "reports/daily-*-bid*", "data/*.json",
)  # fmt: skip
_STORED = ("raw", "series", "repeats", "meters", "surplus", "forecasts", "bids", "sent", "closes", "delays")


def check_output(home: Home, output: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise `VisperaError` unless `output` can be written. `inputs` are other files that the run reads."""
    if output.exists() and not output.is_file():  # a device, such as /dev/stdout
        return
    target, kept = output.resolve(), [*inputs, home.settings_file]
    with suppress(VisperaError):  # the job that reads the settings reports their faults
        kept += [
            home.root / path.expanduser() for path in [ConsumptionSettings.of(home).register_file] if path
        ]
    kept += [path for schema in SCHEMAS for path in schema.files_in(home.root)]
    if target.exists():
        kept += [path for pattern in _KEPT for path in home.root.glob(pattern)]
    would_be_a_table = target.parent == home.root and any(schema.is_named(target) for schema in SCHEMAS)
    is_in_the_store = any(target.is_relative_to(home.data / folder) for folder in _STORED)
    if would_be_a_table or is_in_the_store or any(_is_same_file(target, path) for path in kept):
        raise VisperaError(
            f"--output {output} is one of the home's or the run's own files: give it another name."
        )
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise VisperaError(
            f"Cannot write {output}: {folder} is not a writable folder. Choose another --output."
        )


def _is_same_file(target: Path, other: Path) -> bool:
    return target.samefile(other) if target.exists() and other.exists() else target == other.resolve()
