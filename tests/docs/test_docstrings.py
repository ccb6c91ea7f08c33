"""The examples in docstrings run. They may use `home` and its `snapshot`: one customer of a flat 1 MW."""

import doctest
from datetime import date
from importlib import import_module
from pathlib import Path

import pytest

from tests.retailer.builders import flat, register, store
from vispera.retailer.snapshot import Snapshot

ROOT = Path(__file__).parents[2]
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in (ROOT / "vispera").rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_of_a_module_give_what_they_show(home, module):
    store(home, mill=flat(1000, "2026-02-01", "2026-03-10"))
    register(home, "supply_point,tariff\nmill,6.4TD\n")
    home.settings_file.write_text('[consumption]\nmodel = "replica"\n')
    names = {"home": home, "snapshot": Snapshot.of(home), "date": date}
    result = doctest.testmod(import_module(module), extraglobs=names)
    assert result.attempted > 0 == result.failed
