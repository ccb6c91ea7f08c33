"""Makes a release's fixture by running that release's own commands, as a user would. All data is simulated.

    python tests/released/make_home.py PATH/TO/ITS/bin/vispera FORMAT

The zip holds `home/`, and in `said/` what the release itself gave for it. Pages, caches and Prefect's
database are left out for their size.
"""

import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

DAYS = ("2025-09-09", "2025-09-10")
SHOP, MILL = "ES0021000000000001RK", "ES0021000000000002RE"
SETTINGS = """\
[run]
forecast_deadline = "11:15"
[consumption]
model = "replica"
[prices]
calibration_days = 14
challenge_days = 14
challengers = ["naive"]
[prices.gbm]
trees = 10
scalings = ["ratio"]
[prices.mlp]
steps = 40
hidden = [8]
scalings = ["residual"]
"""
OWN_TABLES = {
    "supply_points.csv": f"supply_point,tariff,first_day\n{SHOP},3.0TD,2025-01-01\n{MILL},6.1TD,\n",
    "contracts.csv": "first_day,last_day,mw,price,settlement\n2025-01-01,2026-12-31,0.2,60,physical\n",
    "adjustments.csv": f"supply_point,first_day,last_day,factor\n{MILL},{DAYS[1]},{DAYS[1]},0.5\n",
}
CHAMPION = """
import sys, mlflow
home, day, output = sys.argv[1:]
mlflow.set_tracking_uri(f"sqlite:///{home}/mlruns/mlflow.db")
model = mlflow.pyfunc.load_model("models:/vispera-prices@champion")
model.predict({"home": home, "day": day, "days": 1}).to_csv(output, index=False)
"""


def write_downloads(folder):
    random = np.random.default_rng(0)
    hours = pd.date_range("2025-05-01", DAYS[0], freq="h", tz="Europe/Madrid", inclusive="left")
    level = random.normal(70, 8, len(hours) // 24).repeat(24)
    price = level + 25 * np.cos(hours.hour / 24 * 4 * np.pi) + random.normal(0, 3, len(hours))
    pd.DataFrame({"timestamp": hours, "price_es": price.round(2)}).to_csv(folder / "prices.csv", index=False)

    def curve(name, point, starts, kwh):
        table = pd.DataFrame({"supply_point": point, "timestamp": starts, "kwh": kwh})
        table.to_csv(folder / name, index=False)

    read = hours[-24 * 40 : -24]
    curve("shop.csv", SHOP, read, 300 + 10 * read.hour)
    curve("mill.csv", MILL, read[:-72], 900 + read.day[:-72])
    curve("corrected.csv", SHOP, read[48:72], 333)
    curve("mistaken.csv", MILL, read[:24], 900_000)
    quotes = ["2025-09-05,2025-10-01,2025-12-31,75.5", "2025-09-05,2026-01-01,2026-12-31,62.25"]
    (folder / "quotes.csv").write_text("\n".join(["trade_date,first_day,last_day,price", *quotes]))


def use(command, home_format, folder):
    home, said = folder / "home", folder / "said"
    home.mkdir()
    said.mkdir()
    write_downloads(folder)

    def run(*arguments):
        done = subprocess.run(
            [command, "--home", home, *arguments], cwd=folder, capture_output=True, text=True
        )
        print(arguments, done.returncode, done.stderr[-600:])
        done.check_returncode()
        return done.stdout

    (home / "vispera.toml").write_text(SETTINGS)
    for name in OWN_TABLES if home_format > 1 else ["supply_points.csv"]:
        (home / name).write_text(OWN_TABLES[name])
    run("import", "prices.csv", "shop.csv", "mill.csv")
    run("import", "corrected.csv")
    if home_format > 1:
        run("import", "quotes.csv", "mistaken.csv")
        run("import", "--undo", "mistaken.csv")
    run("challenge", "--to", "2025-09-07")
    for day in DAYS:
        run("daily", "--day", day, "--offline")
    if home_format > 1:
        run("position", "--day", "2025-09-08", "--output", said / "position.csv")
    python = Path(command).with_name("python")
    subprocess.run([python, "-c", CHAMPION, home, DAYS[0], said / "champion.csv"], cwd=folder, check=True)

    totals = {}
    for series in ("price_es", "consumption", *(["forwards"] if home_format > 1 else [])):
        values = [float(line.rpartition(",")[2]) for line in run("export", series).splitlines()[1:]]
        totals[series] = [len(values), round(sum(values), 2)]
    (said / "exports.json").write_text(json.dumps(totals))


def is_kept(path):
    is_left_out = {"cache", "prefect", ".prefect"} & set(path.parts) or path.suffix == ".html"
    return path.parts[0] in ("home", "said") and not is_left_out and ".lock" not in path.name


if __name__ == "__main__":
    command, home_format = sys.argv[1], int(sys.argv[2])
    fixture = Path(__file__).parents[1] / f"fixtures/used-home-{home_format}.zip"
    with tempfile.TemporaryDirectory() as scratch:
        use(command, home_format, Path(scratch))
        with zipfile.ZipFile(fixture, "w", zipfile.ZIP_LZMA) as archive:
            for file in sorted(Path(scratch).rglob("*")):
                if file.is_file() and is_kept(file.relative_to(scratch)):
                    archive.write(file, file.relative_to(scratch))
