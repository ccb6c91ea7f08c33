import pickle
import re
import sqlite3
import sys
from contextlib import closing
from importlib.metadata import packages_distributions
from pathlib import Path

from vispera import prices
from vispera.core import cache
from vispera.core.cache import LIBRARIES
from vispera.prices.forecasting.cache import ForecastCache

VALUES = {f"day {day}": {"prices": [day / 7, -0.1, 1e-17]} for day in range(5)}


def test_a_damaged_byte_anywhere_costs_only_values_and_the_cache_heals(home):
    forecasts = ForecastCache(home)
    forecasts.put(VALUES)
    sound = forecasts.path.read_bytes()
    in_use = [position for position, byte in enumerate(sound) if byte]
    for position in in_use[::7]:
        forecasts.path.write_bytes(sound[:position] + bytes([sound[position] ^ 0x81]) + sound[position + 1 :])
        assert all(value == VALUES[key] for key, value in forecasts.get(list(VALUES)).items())
        for _ in range(2):  # the first may be what finds the damage
            forecasts.put(VALUES)
        assert forecasts.get(list(VALUES)) == VALUES


def test_a_pickle_in_a_copied_home_is_never_opened(home):
    class MakesAFile:
        def __reduce__(self):
            return Path.touch, (home.root / "opened",)

    forecasts = ForecastCache(home)
    forecasts.put(VALUES)
    with closing(sqlite3.connect(forecasts.path)) as database, database:
        planted = pickle.dumps(MakesAFile())
        database.execute(
            "UPDATE forecasts SET value = ?, checksum = ?",
            (planted, ForecastCache(home)._checksum("day 0", planted)),
        )
    assert forecasts.get(list(VALUES)) == {}
    assert not (home.root / "opened").exists()


def test_the_key_has_every_library_that_the_price_models_compute_with(home, monkeypatch):
    source = "".join(path.read_text() for path in Path(prices.__file__).parent.rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from (\w+)[\w.]* import|import (\w+))", source, re.MULTILINE))
    modules = {one or other for one, other in imported} - {*sys.stdlib_module_names, "vispera"}
    distributions = packages_distributions()
    assert {distributions[module][0] for module in modules - {"pydantic", "pyarrow"}} <= set(LIBRARIES)

    ForecastCache(home).put(VALUES)
    monkeypatch.setattr(cache, "version", lambda name: "99")
    monkeypatch.setattr(cache, "_code_fingerprint", cache._code_fingerprint.__wrapped__)
    assert ForecastCache(home).get(list(VALUES)) == {}
