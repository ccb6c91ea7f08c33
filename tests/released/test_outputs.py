"""Each file that a release wrote keeps its name and its columns, in order. New columns go at the end."""

import json
import zipfile
from pathlib import Path

import pandas as pd

from vispera import api

TESTS = Path(__file__).parents[1]
EXAMPLES = TESTS.parent / "examples"
RELEASED = Path(__file__).with_name("outputs.json")
DAY = "2025-10-25"
RANGE = ("--from", "2025-10-20", "--to", "2025-10-21")
WITH_OUTPUT = {
    "forecast.csv": ("forecast", "--day", DAY, "--model", "naive"),
    "backtest.csv": ("backtest", *RANGE, "--model", "naive"),
    "consumption-forecast.csv": ("consumption", "forecast", "--day", DAY),
    "consumption-backtest.csv": ("consumption", "backtest", *RANGE, "--model", "replica"),
    "hedge.json": ("hedge", EXAMPLES / "quito-2007.toml"),
    "outlook.csv": ("outlook", EXAMPLES / "outlook-2023.toml"),
}


def stock(home, cli, folder):
    """The released fixture's simulated market, and one meter."""
    zipfile.ZipFile(TESTS / "fixtures/logged-models-1.zip").extractall(folder)
    (folder / "home").replace(home.root)
    home.simulated_marker.unlink()  # a marked home refuses imports
    home.settings_file.write_text('[consumption]\nmodel = "replica"\n')
    hours = pd.date_range("2025-08-01", "2025-10-24", freq="h", tz="Europe/Madrid", inclusive="left")
    curve = pd.DataFrame({"supply_point": "shop", "timestamp": hours, "kwh": 400 + 10 * hours.hour})
    curve.to_csv(folder / "curve.csv", index=False)
    assert cli("import", folder / "curve.csv").code == 0


def written_columns(home, cli, folder):
    """The columns or keys of every file that the commands write, and of the API's tables."""
    folder.mkdir()
    stock(home, cli, folder)
    commands = [(*command, "--output", folder / name) for name, command in WITH_OUTPUT.items()]
    for command in (*commands, ("daily", "--day", DAY, "--offline", "--model", "naive")):
        result = cli(*command)
        assert result.code == 0, result.err
    found = {name: columns_of(folder / name) for name in WITH_OUTPUT}
    found |= {f"reports/{path.name}": columns_of(path) for path in home.reports.glob("*.csv")}
    for series in ("price_es", "gas_price", "consumption"):
        found[f"export {series}"] = cli("export", series).out.splitlines()[0].split(",")
    backtest = api.backtest(DAY, DAY, "naive", home=home.root)
    tables = {
        "series": api.series("price_es", home=home.root),
        "forecast": api.forecast(DAY, models="naive", home=home.root),
        "backtest": backtest,
        "errors": api.errors(backtest),
        "consumption_forecast": api.consumption_forecast(DAY, home=home.root),
        "outlook": api.outlook(EXAMPLES / "outlook-2023.toml", home=home.root),
    }
    return found | {f"api.{name}": list(table.columns) for name, table in tables.items()}


def columns_of(path):
    if path.suffix == ".json":
        return list(dict.fromkeys(dotted_keys(json.loads(path.read_text(encoding="utf-8")))))
    return list(pd.read_csv(path, nrows=0).columns)


def dotted_keys(value, prefix=""):
    if isinstance(value, list):
        for item in value:
            yield from dotted_keys(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from dotted_keys(item, f"{prefix}{key}.")


def test_every_released_output_keeps_its_columns(home, cli, tmp_path, recwarn):
    released = json.loads(RELEASED.read_text())
    written = written_columns(home, cli, tmp_path / "outputs")
    kept = {}
    for name, columns in released.items():
        now = written.get(name, [])
        read_by_name = name.endswith(".json") or name == "api.errors"
        kept[name] = [column for column in columns if column in now] if read_by_name else now[: len(columns)]
    assert kept == released
