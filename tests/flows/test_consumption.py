from datetime import date

import pandas as pd
import pytest

from tasks.bidding import daily_bid
from tests.consumption.builders import DAY, LAST_READ, office, store_curves, store_series
from vispera.bidding.daily import DailyBid
from vispera.core.notices import Severity
from vispera.demo.customers import simulate_customers
from vispera.retailer.snapshot import Snapshot

CUPS = "ES9999000000000001DS"
MARKUP = "=<script>alert(1)</script>"


@pytest.fixture
def customers(home):
    store_curves(home, **{CUPS: office(), MARKUP: office(last=date(2025, 2, 12), size=300)})
    return home


def tracked(home):
    return b"".join(path.read_bytes() for path in home.mlruns.rglob("*") if path.is_file())


def test_a_forecast_writes_points_that_add_up_and_keeps_them_out_of_mlflow(cli, customers, runs, tmp_path):
    output = tmp_path / "out.csv"
    done = cli(
        "consumption", "forecast", "--day", DAY, "--model", "replica", "--model", "gbm", "--output", output
    )
    assert "Bid (replica): 15.60 MWh" in done.out
    table = pd.read_csv(output)
    assert list(table) == ["timestamp", "supply_point", "model", "forecast"]
    wide = table.pivot(index=["model", "timestamp"], columns="supply_point", values="forecast")
    assert len(wide) == 48
    assert list(wide["portfolio"]) == pytest.approx(list(wide[CUPS] + wide[f"'{MARKUP}"]))
    assert len(pd.read_csv(customers.reports / f"consumption-{DAY}-bid.csv")) == 24
    report = (customers.reports / f"consumption-{DAY}.html").read_text()
    assert CUPS in report and MARKUP not in report
    assert runs("consumption")["consumption replica"].data.metrics["forecast_kwh"] == 13_200
    assert b"Consumption and bid" in tracked(customers)
    assert CUPS.encode() not in tracked(customers)


def test_a_long_weekend_gets_a_bid_a_day_and_its_delays_are_noted(cli, customers):
    done = cli("consumption", "forecast", "--day", DAY, "--days", "4", "--model", "replica")
    assert done.code == 0
    table = pd.read_csv(customers.reports / f"consumption-{DAY}.csv").query("supply_point == 'portfolio'")
    assert table.groupby(table["timestamp"].str[:10])["forecast"].sum().tolist() == [*[13_200] * 3, 9600]
    assert len(list(customers.reports.glob("consumption-*-bid.csv"))) == 4
    assert "The 4 days" in (customers.reports / f"consumption-{DAY}.html").read_text()
    days = ("--from", "2025-02-10", "--to", LAST_READ)
    assert "Add --replay-delays" in cli("consumption", "backtest", *days, "--model", "replica").err


def test_a_backtest_prices_every_model_and_tracks_points_when_asked(cli, customers, runs, tmp_path):
    customers.settings_file.write_text("[consumption]\ntrack_supply_points = true\n")
    store_series(
        customers, date(2025, 1, 1), DAY, price_es=50, imbalance_price_up=20, imbalance_price_down=70
    )
    done = cli(
        "consumption", "backtest", "--from", "2025-02-10", "--to", LAST_READ, "--output", tmp_path / "out.csv"
    )
    assert "Extra, EUR/MWh" in done.out
    table = pd.read_csv(tmp_path / "out.csv")
    assert set(table["model"]) == {"gbm", "regression", "scaled-profile", "replica"}
    assert table[table["supply_point"] == CUPS]["actual"].min() == 100
    assert runs("consumption")["consumption replica"].data.metrics["extra_cost_eur"] == 0
    assert CUPS.encode() in tracked(customers)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        (["--model", "gmb"], "did you mean 'gbm'"),
        (["--holidays", "XX"], "no holiday calendar"),
        ([], "no meter curves"),
    ],
)
def test_a_mistake_gets_one_sentence(cli, options, fault):
    done = cli("consumption", "forecast", "--day", DAY, *options)
    assert (done.code, done.err.count("\n")) == (1, 1)
    assert fault in done.err


@pytest.mark.filterwarnings("ignore:Logger .prefect.task_runs.")  # its tasks run outside a flow here
def test_the_daily_routine_bids_only_when_it_can(cli, home, tmp_path):
    assert daily_bid(Snapshot.of(home), DAY) == DailyBid()
    simulate_customers(date(2025, 2, 1), LAST_READ, seed=1).to_csv(tmp_path / "curves.csv", index=False)
    assert cli("import", tmp_path / "curves.csv").code == 0
    assert daily_bid(Snapshot.of(home), DAY).made.forecast.points_supplied == 5
    assert pd.read_csv(home.reports / f"daily-{DAY}-bid.csv")["mw"].min() > 1
    [notice] = daily_bid(Snapshot.of(home), date(2026, 1, 1)).notices
    assert notice.severity == Severity.FAILURE
    assert "There is no bid" in notice.text
