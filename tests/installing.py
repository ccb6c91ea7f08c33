"""Installing a small package for the length of a test."""

import importlib
import sys
from textwrap import dedent

import pytest

from vispera.consumption.models import MODELS as LOAD_MODELS
from vispera.prices.models import MODELS as PRICE_MODELS

REGISTRIES = [PRICE_MODELS, LOAD_MODELS]


def forget_packages():
    """As a new process would."""
    for name in [name for name in sys.modules if name.startswith("desk_")]:
        del sys.modules[name]
    importlib.invalidate_caches()
    for registry in REGISTRIES:
        for cached in ("entry_points", "installed", "settings"):
            vars(registry).pop(cached, None)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays out a package as pip does. `source` has a class `Model`, which is declared under `name`."""
    site = tmp_path / "site-packages"
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # a worker of an earlier test would not find the package

    def package(name, source, group="vispera.price_models"):
        module = f"desk_{name.replace('-', '_')}"
        (site / f"{module}.py").write_text(dedent(source))
        record = site / f"{module}-1.0.dist-info"
        record.mkdir(exist_ok=True)
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text(f"[{group}]\n{name} = {module}:Model\n")
        forget_packages()

    yield package
    forget_packages()
