import shutil
from types import SimpleNamespace

import pytest

from flows.runtime.server import naming_a_full_disk
from vispera.core.errors import VisperaError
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
