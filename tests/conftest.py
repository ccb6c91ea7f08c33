import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from flows.cli import main
from flows.runtime import server
from tests.installing import install  # noqa: F401  (a fixture)
from tests.publishers import publishers  # noqa: F401  (a fixture)
from vispera.core.home import Home

# Before Prefect is imported: no test may reach the developer's own servers, webhook or home.
for name in list(os.environ):
    if name.startswith(("PREFECT_API_", "MLFLOW_TRACKING_", "VISPERA_")) and name != "VISPERA_TEST_DATA":
        del os.environ[name]
SCRATCH = tempfile.TemporaryDirectory()
server.configure(Home.at(SCRATCH.name), verbose=False)


@pytest.fixture
def home(tmp_path):
    return Home.at(tmp_path / "home")


@pytest.fixture(scope="session")
def real_data():
    """The folder that holds `history/` and `samples/`."""
    if not (folder := os.environ.get("VISPERA_TEST_DATA")):
        pytest.skip("VISPERA_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def prefect():
    """One Prefect server for all the flows and tasks of a test run."""
    with server.orchestrator(Home.at(SCRATCH.name)) as wait_until_ready:
        from prefect.settings import PREFECT_API_URL, temporary_settings

        wait_until_ready()
        with temporary_settings({PREFECT_API_URL: os.environ["PREFECT_API_URL"]}):
            yield


@pytest.fixture
def cli(home, capsys, prefect):
    """Run `vispera ARGS` on `home` in this process; gives `.code`, `.out` and `.err`."""

    def run(*arguments):
        capsys.readouterr()
        try:
            main(["--home", str(home.root), *map(str, arguments)])
            code = 0
        except SystemExit as stop:
            code = stop.code or 0
        return SimpleNamespace(code=code, **capsys.readouterr()._asdict())

    return run
