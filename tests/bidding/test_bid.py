from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.bidding.builders import DAIRY, MILL, plain_bid, register_rows, said, three_customers, write
from tests.consumption.builders import (
    DAY,
    LAST_READ,
    bid,
    flat,
    noisy,
    office,
    register,
    store_curves,
    store_series,
)
from vispera.bidding.record import PARTS
from vispera.core.errors import BadFile
from vispera.core.notices import Severity, texts
from vispera.market.calendar import periods
from vispera.market.catalogue.readings import Reading, intervals
from vispera.reports.bidding.text import sale_lines
from vispera.retailer.settings import ConsumptionSettings
from vispera.store.meters import MeterStore
from vispera.store.series import SeriesStore

FIRST = date(2024, 12, 1)


def test_the_bid_adds_each_tariffs_losses_by_period_and_rounds_the_sum(home):
    store_curves(home, homes=flat(1000), plant=flat(2000))
    register(home, "supply_point,tariff\nhomes,2.0TD\nplant,6.1TD\n")
    table = bid(home).table.iloc[[0, 8, 9, 10]]
    assert list(table["unrounded_mw"]) == pytest.approx(
        [1.18 + 2.154, 1.163 + 2.136, 1.163 + 2.134, 1.167 + 2.134]
    )
    assert list(table["mw"]) == [3.3] * 4


def test_revised_losses_apply_from_their_date(home):
    store_curves(home, a=flat(1000))
    revision = '[consumption]\ntariff = "2.0 td"\n[consumption.losses.2025-02-19]\n"2.0TD" = '
    home.settings_file.write_text(revision + "[25, 25, 25]")
    settings = ConsumptionSettings.of(home).model_dump()
    assert set(bid(home, **settings).table["mw"]) == {1.3}
    assert set(bid(home, day=LAST_READ, **settings).table["mw"]) == {1.2}
    home.settings_file.write_text(revision + "[25]")
    with pytest.raises(BadFile, match="needs 3 percentages"):
        ConsumptionSettings.of(home)


def test_quarter_hours_bid_power_and_not_energy(home):
    store_curves(home, a=flat(10_000, date(2025, 11, 1), date(2025, 11, 20)))
    result = bid(home, day=date(2025, 11, 22))
    assert list(result.table["mw"]) == [11.8] * 96
    assert result.mwh == pytest.approx(11.8 * 24)


def test_the_least_cost_bid_buys_more_when_being_short_is_dear(home):
    store_curves(home, a=noisy(office(FIRST, size=1000), spread=0.1))
    assert "The bid is the plain forecast" in " ".join(texts(bid(home, least_cost=True).notices))
    store_series(home, FIRST, DAY, price_es=50, imbalance_price_up=45, imbalance_price_down=95)
    plain, cheapest = bid(home), bid(home, least_cost=True)
    total = cheapest.forecast.totals["replica"]
    assert cheapest.least_cost_level == pytest.approx(0.9)
    assert (total.drop(columns="forecast").diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    np.testing.assert_allclose(
        cheapest.table["unrounded_mw"] / plain.table["unrounded_mw"], total["q90"] / total["forecast"]
    )


@pytest.mark.parametrize("day", [date(2025, 11, 22), date(2025, 10, 26), date(2026, 3, 29)])
def test_quarter_hours_follow_the_slope_and_keep_each_hours_energy(home, day):
    hours = periods(day - timedelta(days=22), day - timedelta(days=2), 60)
    rising = pd.Series(1000.0 + 200 * hours.tz_convert("Europe/Madrid").hour, hours)
    store_curves(home, a=rising, b=rising / 2)
    result = plain_bid(home, day)
    quarters = result.table["unrounded_mw"].to_numpy().reshape(-1, 4)
    np.testing.assert_allclose(quarters.mean(axis=1) * 1000, result.forecast.totals["replica"]["forecast"])
    np.testing.assert_allclose(np.diff(quarters[5:-1].ravel()), 0.075)
    assert list(result.table["period"]) == list(range(1, len(periods(day)) + 1))


def test_physical_contracts_are_taken_off_and_financial_or_later_ones_are_not(home):
    three_customers(home)
    rows = [
        "name,first_day,last_day,mw,price,settlement,trade_date",
        "a,2025-02-01,2025-02-28,0.7,60,physical,",
    ]
    rows += ["sold,2025-02-01,2025-02-28,-0.2,60,physical,", "swap,2025-02-01,2025-02-28,1,60,financial,"]
    rows += [
        "too late,2025-02-19,2025-02-28,1,60,physical,2025-02-19",
        "over,2025-01-01,2025-01-31,1,60,physical,",
    ]
    write(home, "contracts.csv", "\n".join(rows))
    result = plain_bid(home)
    assert set(result.table["mw"]) == {1.5}
    np.testing.assert_allclose(result.table[PARTS].sum(axis=1), result.table["unrounded_mw"])


def test_a_contract_in_kw_is_doubted(home):
    three_customers(home)
    write(
        home,
        "contracts.csv",
        "name,first_day,last_day,mw,price,settlement\na,2025-02-01,2025-02-28,700,60,physical",
    )
    assert "deliver 16,800.00 MWh" in said(plain_bid(home), Severity.DEGRADED)


def test_surplus_is_netted_without_losses_and_a_net_sellers_periods_are_negative(home):
    three_customers(home)
    hours = flat(0, date(2025, 1, 13)).index
    at_noon = 3000.0 * (hours.tz_convert("Europe/Madrid").hour == 12)
    rows = intervals(hours, 60, at_noon).assign(supply_point=DAIRY)
    MeterStore(home, "surplus").write([Reading("surplus", rows)])
    result = bid(home)
    assert list(result.table["unrounded_mw"][11:13]) == pytest.approx([2 * 1.166, 2 * 1.166 - 3], abs=1e-3)
    assert result.table["mw"][12] == -0.7
    assert "Net seller in 1 period: the bid sells 0.70 MWh" in sale_lines(result)[0]


def test_losses_are_scaled_by_rees_factor_in_the_hours_that_have_one(home):
    three_customers(home)
    hours = periods(DAY, DAY, 60)[:2]
    SeriesStore(home).write([Reading("loss_factor", intervals(hours, 60, [1.5, 0.5]))])
    store_series(home, DAY, DAY, loss_factor_final=2)  # measured months later
    assert list(bid(home).table["unrounded_mw"][:3]) == pytest.approx([2 * 1.27, 2 * 1.09, 2 * 1.18])


@pytest.mark.parametrize(("kw", "warning"), [(70, "by 28.6%, from 3.360 to 2.400 MWh"), (1010, "")])
def test_rounding_is_a_warning_when_it_moves_the_days_energy_by_over_two_percent(home, kw, warning):
    store_curves(home, a=flat(kw), b=flat(kw))
    told = said(plain_bid(home, tariff="3.0TD"))
    assert warning in told if warning else not told


def test_an_assumed_tariff_is_told_with_its_energy(home):
    three_customers(home)
    register_rows(home, without=[MILL])
    assert "1 supply point with no tariff in the register: 24.00 of 48.00 MWh" in said(bid(home))
