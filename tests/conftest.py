import os
from pathlib import Path
from types import SimpleNamespace

import pytest

import tasks  # noqa: F401  (telemetry off)
from tests.publishers import publishers  # noqa: F401  (a fixture)
from vispera.home import Home


@pytest.fixture
def home(tmp_path):
    return Home.at(tmp_path / "home")


@pytest.fixture(scope="session")
def real_data():
    """The folder that holds `history/` and `samples/`."""
    if not (folder := os.environ.get("VISPERA_TEST_DATA")):
        pytest.skip("VISPERA_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def cli(home, capsys):
    """Run `vispera ARGS` on `home` in this process; gives `.code`, `.out` and `.err`."""
    from flows.cli import main

    def run(*arguments):
        capsys.readouterr()
        try:
            main(["--home", str(home.root), *map(str, arguments)])
            code = 0
        except SystemExit as stop:
            code = stop.code or 0
        return SimpleNamespace(code=code, **capsys.readouterr()._asdict())

    return run
