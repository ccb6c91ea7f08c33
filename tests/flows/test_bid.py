import subprocess
import sys
from datetime import timedelta

import pandas as pd

from tests.bidding.builders import KW, MILL, three_customers
from tests.consumption.builders import DAY, flat, store_curves


def test_a_weekend_is_bid_and_what_was_sent_is_scored_without_any_price_forecast(cli, home, runs, tmp_path):
    three_customers(home)
    home.settings_file.write_text('[consumption]\nmodel = "replica"\n')
    last = DAY + timedelta(days=1)
    done = cli("bid", "--day", DAY, "--days", 2)
    assert done.code == 0 and done.out.count("Ready") == 2
    assert runs("consumption")[f"consumption {DAY}"].data.params["bid_state"] == "ready"

    file = home.reports / f"daily-{DAY}-bid.csv"
    pd.read_csv(file).assign(mw=2.5).to_csv(file, index=False)
    assert "60.00 MWh" in cli("bid", "--day", DAY, "--sent", file, "--reason", f"{MILL} rang").out
    assert not any(MILL.encode() in path.read_bytes() for path in home.mlruns.rglob("*") if path.is_file())

    store_curves(home, **{point: flat(kw, DAY, DAY) for point, kw in KW.items()})
    assert cli("score", "--day", last, "--offline", "--output", tmp_path / "scores.csv").code == 0
    scores = pd.read_csv(tmp_path / "scores.csv")
    assert list(scores) == ["day", "basis", "bought_mwh", "used_mwh", "error_pct", "imbalance_eur"]
    assert list(scores["basis"]) == ["sent", "late"] and scores["bought_mwh"][0] == 60
    assert list(scores["used_mwh"].notna()) == [True, False]


def test_the_bids_flow_imports_no_price_model():
    code = "import sys, flows.bid; sys.exit(any(name.startswith('vispera.prices') for name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
