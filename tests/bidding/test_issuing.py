import errno
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from tasks.bidding import daily_bid, trial_bids
from tests.bidding.builders import (
    FIRST,
    MILL,
    NO_LOSSES,
    SHOP,
    file_mw,
    morning,
    register_rows,
    said,
    three_customers,
    write,
)
from tests.consumption.builders import DAY, flat, heated, register, store_curves, store_series, temperatures
from vispera import api
from vispera.bidding.bid import BidState
from vispera.bidding.record import IssuedBids
from vispera.consumption.forecasting.engine import forecast_days
from vispera.core.notices import Severity
from vispera.market.calendar import periods
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot
from vispera.tables.writing import to_csv

CONTRACT = "name,first_day,last_day,mw,price,settlement,profile\na,2025-02-01,2025-02-28,{},60,physical,{}"


@pytest.fixture
def retailer(home):
    three_customers(home)
    home.settings_file.write_text('[consumption]\nmodel = "replica"\n')
    return home


def released_file(home, name, mw):
    table = pd.DataFrame({"timestamp": periods(DAY), "period": range(1, 25), "mw": mw, "unrounded_mw": mw})
    home.reports.mkdir(exist_ok=True)
    (home.reports / name).write_text(to_csv(table))
    return (home.reports / name).read_bytes()


def test_the_plain_file_holds_the_last_revision_which_says_what_moved_it(retailer):
    assert [issue.revision for issue in morning(retailer).revisions] == [1]
    assert not said(morning(retailer))
    register_rows(retailer, f"{SHOP},,2025-02-18,", without=[SHOP])
    store_curves(retailer, **{MILL: flat(1100, FIRST)})
    write(retailer, "contracts.csv", CONTRACT.format(0.5, "baseload"))
    revised = morning(retailer)
    assert "revision 2" in said(revised) and revised.state == BidState.READY
    assert revised.revisions[-1].change.startswith(
        "From 48.00 to 28.80 MWh: physical contracts -12.00 MWh; 1 supply point dropped -9.60 MWh; "
        "the forecast of 1 supply point, from new readings or other inputs, +2.40 MWh"
    )
    assert file_mw(retailer) == [1.2] * 24
    assert file_mw(retailer, f"daily-{DAY}-bid-r1.csv") == [2] * 24
    assert [issue.mwh for issue in IssuedBids(retailer).revisions(DAY)] == pytest.approx([48, 28.8])


def test_a_rerun_after_the_auction_does_not_displace_the_bid_that_is_scored(retailer):
    morning(retailer)
    write(retailer, "contracts.csv", CONTRACT.format(0.5, "baseload"))
    assert "revision 1 is the one scored" in said(morning(retailer, minutes_to_noon=-5))
    assert IssuedBids(retailer).revision_to_score(DAY).revision == 1


def test_the_bid_files_of_the_release_are_kept_and_join_the_record(retailer):
    first = released_file(retailer, f"daily-{DAY}-bid.csv", 1.7)
    second = released_file(retailer, f"daily-{DAY}-r2-bid.csv", 1.8)
    (retailer.data / "format.json").write_text('{"format": 1}')
    result = morning(retailer)
    assert [round(issue.mwh / 24, 1) for issue in result.revisions] == [1.7, 1.8, 2]
    assert (retailer.reports / f"daily-{DAY}-bid-r1.csv").read_bytes() == first
    assert (retailer.reports / f"daily-{DAY}-r2-bid.csv").read_bytes() == second
    assert file_mw(retailer) == [2] * 24


def test_an_edited_file_is_set_aside_and_a_damaged_revision_stops_nothing(retailer):
    morning(retailer).files[0].write_text("my own figures")
    (retailer.data / "bids" / str(DAY) / "0001.parquet").write_bytes(b"cut short")
    result = morning(retailer)
    assert "0001.parquet is damaged" in said(result) and result.revisions[-1].revision == 2
    assert [path.read_text() for path in retailer.reports.glob("*-edited-*")] == ["my own figures"]


def test_the_workbook_has_the_unit_and_each_sides_limit_price(retailer):
    write(retailer, "contracts.csv", CONTRACT.format(2.5, "peak"))
    result = morning(retailer, bidding_unit="=UNIT01", limit_price=300, sale_limit_price=-5)
    sheet = openpyxl.load_workbook(result.files[1])["Bid"]
    assert sheet["A2"].data_type == "s"
    heading, *rows = sheet.values
    orders = pd.DataFrame(rows, columns=heading)
    assert list(orders["mw"]) == file_mw(retailer) and set(orders["bidding_unit"]) == {"=UNIT01"}
    sides = orders[["side", "mw", "limit_price_eur_mwh"]].drop_duplicates()
    assert sides.to_numpy().tolist() == [["buy", 2, 300], ["sell", -0.5, -5]]


def test_files_that_are_open_elsewhere_are_written_under_the_revisions_name(retailer, monkeypatch, prefect):
    morning(retailer)
    write(retailer, "contracts.csv", CONTRACT.format(0.5, "baseload"))
    replace, open_files = Path.replace, ("-bid.csv", "-bid.xlsx", "-consumption.csv")

    def refuse(partial, path):
        if path.name.endswith(open_files):
            raise PermissionError(errno.EACCES, "Permission denied")
        return replace(partial, path)

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr("vispera.core.files.RETRY_SECONDS", [0])
    snapshot = Snapshot.of(retailer, ConsumptionSettings(model="replica", **NO_LOSSES))
    result = daily_bid(snapshot, DAY)
    assert result.state == BidState.READY and result.by_point_file is None
    assert [file.name for file in result.attachments] == [
        f"daily-{DAY}-bid-r2.{end}" for end in ("csv", "xlsx")
    ]
    assert file_mw(retailer, result.attachments[0].name) == [1.5] * 24 and file_mw(retailer) == [2] * 24
    assert f"Send daily-{DAY}-bid-r2.csv" in said(result)

    open_files = (".csv",)
    write(retailer, "contracts.csv", CONTRACT.format(0.7, "baseload"))
    result = daily_bid(Snapshot.of(retailer, snapshot.settings), DAY)
    assert (result.state, result.issued.revision) == (BidState.NOT_RENEWED, 2), "no revision lacks a file"


def test_the_record_has_the_state_that_the_page_had(retailer, prefect):
    write(retailer, "adjustments.csv", f"supply_point,first_day,last_day,factor\nportfolio,{DAY},{DAY},9")
    assert morning(retailer).revisions[-1].in_doubt
    write(retailer, "contracts.csv", CONTRACT.format("two", "baseload"))
    assert "Check first" in said(daily_bid(Snapshot.of(retailer), DAY), Severity.FAILURE)


@pytest.mark.parametrize("pattern", ["series/price_es*", "meters/2025-01*"])
def test_a_damaged_file_degrades_the_bid_until_it_is_restored(retailer, pattern):
    store_series(retailer, FIRST, DAY, price_es=50)
    (file,) = retailer.data.glob(pattern)
    whole = file.read_bytes()
    file.write_bytes(whole[:200])
    result = morning(retailer)
    assert result.mwh == pytest.approx(48) and file.name in said(result, Severity.DEGRADED)
    file.write_bytes(whole)
    assert [issue.in_doubt for issue in morning(retailer).revisions] == [True, False]


def test_a_long_weekend_goes_on_record_and_takes_the_latest_weather_forecast(home):
    celsius = temperatures(date(2024, 9, 1), DAY + timedelta(days=2))
    store_curves(home, **{MILL: heated(celsius)})
    days = pd.DataFrame({"date": celsius.index.date, "tmax": celsius + 5, "tmin": celsius - 5}).round(1)
    days[:-4].to_csv(home.root / "observed.csv", index=False)
    ahead = days[-3:].rename(columns={"tmax": "tmax_forecast", "tmin": "tmin_forecast"})
    ahead.assign(issued=f"{DAY - timedelta(days=1)} 08:00").to_csv(home.root / "ahead.csv", index=False)
    api.import_files(home.root / "observed.csv", home.root / "ahead.csv", place="25", home=home.root)
    with pytest.warns(api.VisperaWarning):
        table = api.bid(DAY, days=3, home=home.root)
    issues = [IssuedBids(home).current(day) for day in ahead["date"]]
    assert len(table) == 72 and not any(issue.in_doubt for issue in issues)
    used = [issue.table["use_mw"].mean() * 1000 for issue in issues]
    assert used == pytest.approx(list(100 + 5 * (16 - celsius[-3:]).clip(lower=0)), rel=0.05)


def test_the_morning_gives_the_bids_energy_and_cost_and_warns_of_its_limit_price(retailer, prefect):
    retailer.settings_file.write_text('[consumption]\nmodel = "replica"\nlimit_price = 90\n')
    prices = pd.DataFrame({"timestamp": periods(DAY), "forecast": [50.0] * 23 + [100]})
    result = daily_bid(Snapshot.of(retailer), DAY).priced(prices)
    assert (result.state, result.issued.mwh) == (BidState.READY, pytest.approx(2.4 * 15 + 2.3 * 9))
    assert result.cost_eur == pytest.approx(result.issued.mwh * 50 + 2.4 * 50)
    assert "in 1 period, so 2.40 MWh may be left" in said(result)


def test_a_long_weekend_gets_a_bid_a_day_and_none_is_put_on_record(retailer):
    write(
        retailer, "adjustments.csv", f"supply_point,first_day,last_day,factor\n{MILL},2025-02-20,2025-02-20,0"
    )
    settings = ConsumptionSettings(model="replica", **NO_LOSSES)
    trial_bids.fn(Snapshot.of(retailer, settings), forecast_days(Snapshot.of(retailer, settings), DAY, 2))
    assert [set(file_mw(retailer, f"consumption-2025-02-{day}-bid.csv")) for day in (19, 20)] == [{2}, {1}]
    assert not IssuedBids(retailer).days()


def test_customers_without_a_bid_are_a_failure_even_with_only_a_register(home, prefect):
    assert daily_bid(Snapshot.of(home), DAY).state == BidState.NO_CUSTOMERS
    register(home, f"supply_point,tariff\n{MILL},6.1TD\n{SHOP},2.0TD")
    result = daily_bid(Snapshot.of(home), DAY)
    assert result.state == BidState.MISSING and "There is no bid" in said(result, Severity.FAILURE)


def test_a_bad_file_makes_no_new_bid_and_leaves_the_earlier_one(retailer, prefect):
    morning(retailer)
    write(retailer, "contracts.csv", CONTRACT.format("two", "baseload"))
    result = daily_bid(Snapshot.of(retailer), DAY)
    assert (result.state, file_mw(retailer)) == (BidState.NOT_RENEWED, [2] * 24)
    failure = said(result, Severity.FAILURE)
    assert "revision 1 stands" in failure and "contracts.csv, line 2" in failure
