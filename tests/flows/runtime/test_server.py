import os
import shutil
import urllib.request
from types import SimpleNamespace

import pytest
import requests

from flows.cli import common
from flows.runtime import guard
from flows.runtime.server import configure, naming_a_full_disk, set_aside_if_damaged
from vispera.core.errors import VisperaError
from vispera.core.files import write_atomically
from vispera.core.home import Home


@pytest.mark.parametrize(
    ("free", "error", "shown"),
    [
        (0, RuntimeError("500 Internal Server Error"), "the disk is full"),
        (10**9, RuntimeError("500 Internal Server Error"), "Internal Server Error"),
        (0, VisperaError("There are no prices"), "no prices"),
    ],
)
def test_only_an_unexplained_error_on_a_full_disk_is_blamed_on_it(tmp_path, monkeypatch, free, error, shown):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    with pytest.raises(Exception, match=shown), naming_a_full_disk(Home.at(tmp_path)):
        raise error


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "localhost:4200", "Origin": "http://localhost:4200"}, 200),
        ({"Host": "rebound.example"}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_the_api_answers_only_its_own_pages(prefect, headers, status):
    answer = requests.post(f"{os.environ['PREFECT_API_URL']}/flows/count", headers=headers, timeout=60)
    assert answer.status_code == status


@pytest.mark.parametrize("content", [b"", b"noise" * 2000, None])
def test_a_damaged_or_deleted_database_is_made_anew(home, content):
    write_atomically(home.prefect / "migrated", "3.9")
    if content is not None:
        write_atomically(home.prefect / "prefect.db", content)
    assert bool(set_aside_if_damaged(home)) == (content is not None)
    assert not {"migrated", "prefect.db"} & {file.name for file in home.prefect.iterdir()}
    assert content is None or (home.prefect / "damaged.db").read_bytes() == content


@pytest.mark.parametrize("system", [{}, {"https": "http://127.0.0.1:3128"}])
def test_the_systems_proxy_is_kept_and_loopback_goes_past_it(home, monkeypatch, system):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(urllib.request, "getproxies", system.copy)
    configure(home, verbose=False)
    assert urllib.request.getproxies_environment() == (system and system | {"no": "127.0.0.1"})


def test_proxy_and_certificate_variables_are_read_from_the_home(home, monkeypatch):
    monkeypatch.setattr(os, "environ", {"VISPERA_HOME": str(home.root), "NO_PROXY": "mine"})
    monkeypatch.setattr(common.options, "home", None)
    write_atomically(
        home.root / ".env", "https_proxy=http://127.0.0.1:3128\nNO_PROXY=saved\nREQUESTS_CA_BUNDLE=ca.pem"
    )
    common.current_home()
    assert urllib.request.getproxies_environment() == {"https": "http://127.0.0.1:3128", "no": "mine"}
    assert os.environ["REQUESTS_CA_BUNDLE"] == "ca.pem"


def test_a_long_log_is_rotated_under_its_writer(tmp_path):
    with (log := tmp_path / "server.log").open("ab", buffering=0) as writer:
        writer.write(b"x" * (guard.MAX_LOG_BYTES + 1))
        guard.rotate(log)
        writer.write(b"next")
    assert (log.read_bytes(), (tmp_path / "server.1.log").stat().st_size) == (
        b"next",
        guard.MAX_LOG_BYTES + 1,
    )
