import os
import shutil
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
ORCHESTRATOR = server.orchestrator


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
    with ORCHESTRATOR(Home.at(SCRATCH.name)) as wait_until_ready:
        from prefect.settings import PREFECT_API_URL, temporary_settings

        wait_until_ready()
        with temporary_settings({PREFECT_API_URL: os.environ["PREFECT_API_URL"]}):
            yield


@pytest.fixture(scope="session", autouse=True)
def prepared_mlflow_database():
    """Creating one takes seconds, so each home gets a copy of the first."""
    from tasks.tracking import store

    create, prepared = store._create, Path(SCRATCH.name) / "prepared/mlflow.db"

    def copy(database):
        if not prepared.exists():
            prepared.parent.mkdir(exist_ok=True)
            create(prepared)
        database.with_name("written_by.json").unlink(missing_ok=True)
        shutil.copyfile(prepared, database)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(store, "_create", copy)
        yield


@pytest.fixture
def cli(home, capsys, request, monkeypatch):
    """Run `vispera ARGS` on `home` in this process; gives `.code`, `.out` and `.err`.

    Prefect's server starts with the first command that runs a flow.
    """

    def with_shared_server(*arguments, **options):
        request.getfixturevalue("prefect")
        return ORCHESTRATOR(*arguments, **options)

    monkeypatch.setattr(server, "orchestrator", with_shared_server)

    def run(*arguments):
        capsys.readouterr()
        try:
            main(["--home", str(home.root), *map(str, arguments)])
            code = 0
        except SystemExit as stop:
            code = stop.code or 0
        return SimpleNamespace(code=code, **capsys.readouterr()._asdict())

    return run
