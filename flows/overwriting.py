"""Keeping `--output` off the files that a run reads."""

from collections.abc import Iterable
from pathlib import Path

from vispera.errors import VisperaError


def check_output(output: Path, inputs: Iterable[Path], owner: str) -> None:
    if output.resolve() in [path.resolve() for path in inputs]:
        raise VisperaError(f"--output {output} is one of the {owner}'s own files: give it another name.")
