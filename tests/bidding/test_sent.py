from datetime import timedelta

import openpyxl
import pandas as pd
import pytest

from tests.bidding.builders import KW, NO_LOSSES, morning, three_customers
from tests.consumption.builders import DAY, flat, store_curves, store_series
from vispera.bidding.record import SentBids
from vispera.bidding.scoring import recent_days, score_record
from vispera.bidding.sent import record_sent
from vispera.core.errors import BadFile
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot


@pytest.fixture
def files(home):
    three_customers(home)
    return morning(home).files


def scores(home, last=DAY, **settings):
    """The customers use 2.5 MW, for a bid of 2. Being short costs 30 EUR/MWh, and being long 20."""
    store_curves(home, **{point: flat(1.25 * kw, DAY, last) for point, kw in KW.items()})
    store_series(home, DAY, last, price_es=50, imbalance_price_up=30, imbalance_price_down=80)
    return score_record(Snapshot.of(home, ConsumptionSettings(**NO_LOSSES, **settings)), recent_days(last))


def edited_workbook(path, **cells):
    workbook = openpyxl.load_workbook(path)
    for cell, value in cells.items():
        workbook["Bid"][cell] = value
    workbook.save(path)
    return path


def test_what_was_sent_is_scored_with_what_overriding_gained(home, files):
    table = pd.read_csv(files[0]).assign(mw=2.6)
    table[::-1].to_csv(files[0], sep=";", decimal=",", index=False)
    for _ in range(2):
        record_sent(Snapshot.of(home), DAY, files[0], "a cold spell")
    assert [sent.reason for sent in SentBids(home).revisions(DAY)] == ["a cold spell"]
    result = scores(home)
    assert result.output().iloc[0].tolist() == [DAY, "sent", *map(pytest.approx, (62.4, 60, 4, 2.4 * 20))]
    assert result.metrics["bid_override_gain_eur"] == pytest.approx(12 * 30 - 2.4 * 20)


def test_a_late_bid_is_marked_and_kept_out_of_the_totals_and_a_reserve_charge_is_added(home, files):
    after = DAY + timedelta(days=1)
    morning(home, after, minutes_to_noon=-1)
    result = scores(home, after, reserve_charge=5)
    assert list(result.output()["basis"]) == ["issued", "late"] and len(result.quarters) == 96
    assert result.metrics["bid_imbalance_eur"] == pytest.approx(12 * 35)


def test_the_workbook_is_read_by_its_powers(home, files):
    sending = record_sent(Snapshot.of(home), DAY, edited_workbook(files[1], F2=3, E3="sell", F3=-1))
    assert (sending.sent.mwh, sending.changed_periods) == (pytest.approx(46), 2)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"G3": 5}, "line 3.*mwh"),
        ({"E3": "sell"}, "line 3.*side"),
        ({"F3": None}, "line 3.*mw"),
        ({"C3": 1}, "line 3.*twice"),
        ({"B3": "2025-02-20"}, "line 3.*is not of 2025-02-19"),
    ],
)
def test_an_edit_that_could_mean_two_things_is_refused(home, files, cells, cause):
    with pytest.raises(BadFile, match=cause):
        record_sent(Snapshot.of(home), DAY, edited_workbook(files[1], **cells))
    assert not SentBids(home).days()


def test_another_days_file_or_one_that_lacks_a_period_is_refused(home, files):
    with pytest.raises(BadFile, match="is not of 2025-02-20"):
        record_sent(Snapshot.of(home), DAY + timedelta(days=1), files[0])
    pd.read_csv(files[0]).drop(4).to_csv(files[0], index=False)
    with pytest.raises(BadFile, match="period 5"):
        record_sent(Snapshot.of(home), DAY, files[0])
