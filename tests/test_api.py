import re
import runpy
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from tests.market_builder import market, stock
from vispera import api
from vispera.demo.customers import simulate_customers
from vispera.tables.writing import write_csv

ROOT = Path(__file__).parents[1]


def test_the_notebook_example_runs(home, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["notebook.py", str(stock(home).root), "2025-10-26"])
    names = runpy.run_path(str(ROOT / "examples/notebook.py"))
    assert len(names["tomorrow"]) == 100
    assert str(names["tomorrow"]["timestamp"][0]) == "2025-10-26 00:00:00+02:00"
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[-2:]] == ["lear", "naive"]


def test_the_manual_lists_the_whole_api():
    assert sorted(re.findall(r"^\| `(\w+)", (ROOT / "docs/api.md").read_text(), re.MULTILINE)) == api.__all__


def test_good_files_load_beside_a_refused_one_and_what_is_missing_is_a_warning(home, tmp_path):
    prices = write_csv(market()["prices"], tmp_path / "prices.csv")
    with pytest.raises(api.VisperaError, match=r"absent\.csv"):
        api.import_files(prices, tmp_path / "absent.csv", home=home.root)
    stored = api.series("price_es", "2025-06-01", pd.Timestamp("2025-06-01"), home=home.root)
    assert list(stored["value"]) == list(market()["prices"]["price_es"][:24])
    assert api.series("price_es", "2030-01-01", home=home.root).empty
    with pytest.warns(api.VisperaWarning, match="gas_price"):
        api.forecast("2025-08-01", models="lear", home=home.root)


@pytest.mark.filterwarnings("ignore::vispera.api.VisperaWarning")
def test_the_other_jobs_give_their_commands_output(home):
    stock(home, {"meters": simulate_customers(date(2025, 6, 1), date(2025, 7, 15), seed=1)})
    use = api.consumption_forecast("2025-07-16", "replica", home=home.root)
    total = use["supply_point"] == "portfolio"
    assert use["forecast"][total].sum() == pytest.approx(use["forecast"][~total].sum())
    assert total.sum() == 24
    assert api.hedge(ROOT / "examples/quito-2007.toml", home=home.root)["mean_cost"] == pytest.approx(
        1.522e6, rel=0.005
    )
    prices = api.outlook(ROOT / "examples/outlook-2023.toml", home=home.root)
    assert list(prices.columns) == ["period", "scenario", "price", "low", "high"]


def test_an_import_takes_the_commands_options(home, tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text("when,close\n2025-02-09 23:00,0.05\n2025-02-10 00:00,0.06\n")
    api.import_files(path, columns={"close": "price_es"}, unit="EUR/kWh", timezone="UTC", home=home.root)
    stored = api.series("price_es", "2025-02-10", home=home.root)
    assert stored["value"].tolist() == [50, 60]


def test_a_table_without_quantiles_gets_the_point_errors():
    hours = pd.date_range("2025-03-01", periods=2, freq="h", tz="Europe/Madrid")
    table = pd.DataFrame({"timestamp": hours, "model": "mine", "forecast": [50, 60], "actual": [52, 56]})
    errors = api.errors(table)
    assert errors.loc["mine", "mae"] == 3 and "pinball" not in errors
    with pytest.raises(api.VisperaError, match="'actual'"):
        api.errors(table.drop(columns="actual"))
