from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.book.builders import real_table, store_flat, store_real_costs, write_settings
from vispera.book.cost_terms import cost_terms, stored
from vispera.book.costs import CostTerms, indexed_price, margin_at
from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Severity
from vispera.market.calendar import periods
from vispera.market.periods import Period
from vispera.market.tariffs import TARIFFS
from vispera.retailer.settings import CostSettings
from vispera.retailer.snapshot import Snapshot

TERMS = CostTerms(ancillary=10, capacity=1, fees=2, imbalance=3, loss_share=0.25, fund=4, tolls=30)
MARKET = np.array([84.0])  # which makes 100 at busbars


def terms_of(home, days, tariff="2.0TD", day=None):
    snapshot = Snapshot.of(home).at_noon(day) if day else Snapshot.of(home)
    terms, notices = cost_terms(snapshot, Period.parse(days), tariffs=(tariff,))
    return terms[TARIFFS.index(tariff)], {notice.subject: notice for notice in notices}


@pytest.mark.parametrize(
    ("settings", "price"),
    [
        ({}, (125 + 4 + 8) / 0.985 + 30),
        ({"tax_rule": "multiply"}, (125 + 4 + 8) * 1.015 + 30),
        ({"fund_goes": "before_losses", "margin_goes": "after_tax"}, 130 / 0.985 + 8 + 30),
        ({"fund_goes": "after_tax", "margin_goes": "before_losses"}, 135 / 0.985 + 4 + 30),
    ],
)
def test_a_contract_says_where_the_fund_the_margin_and_the_tax_go(settings, price):
    assert indexed_price(MARKET, TERMS, 8, CostSettings(**settings)) == pytest.approx([price])


def test_the_default_price_leaves_exactly_its_margin_even_below_zero():
    market, settings = np.array([84.0, -60.0, np.nan]), CostSettings()
    margin = margin_at(indexed_price(market, TERMS, 8, settings), market, TERMS, settings)
    assert margin == pytest.approx([8, 8, np.nan], nan_ok=True)


def test_rates_change_on_their_own_day_of_supply(home):
    terms, notices = terms_of(home, "2024-02-14/2024-02-15", "3.0TD")
    assert terms.capacity[[10, 34]].tolist() == [1.443, 1.251]
    assert "rates" not in notices


def test_past_the_last_rate_it_is_kept_with_a_warning_until_the_home_gives_the_new(home):
    terms, notices = terms_of(home, "2027-01-04")
    assert terms.tolls[12] == 97.553
    assert notices["rates"].severity == Severity.WARNING
    assert "[costs.rates.2027-01-01]" in notices["rates"].text
    rates = 'fees = 0.3\nfund = 3\ntolls."2.0TD" = [99, 30, 4]\ncapacity."2.0 td" = [1, 0.1, 0]'
    write_settings(home, f"[costs.rates.2027-01-01]\n{rates}")
    terms, notices = terms_of(home, "2026-12-31/2027-01-04")
    assert (terms.tolls[12], terms.tolls[-12], terms.fund[-1]) == (97.553, 99, 3)
    assert "rates" not in notices
    assert "rates" in terms_of(home, "2027-01-04", "3.0TD")[1]


def test_a_rate_that_is_not_known_is_empty(home):
    terms, notices = terms_of(home, "2022-07-01")
    assert np.isnan(terms.fund).all()
    assert (notices["rates"].severity, notices["gas cap"].severity) == (Severity.DEGRADED, Severity.WARNING)


def test_a_rate_with_too_few_periods_is_refused(home):
    write_settings(home, '[costs.rates.2027-01-01]\ntolls."3.0TD" = [99, 30, 4]')
    with pytest.raises(BadFile, match="6 figures"):
        terms_of(home, "2027-01-04")


def test_ancillary_services_fall_back_on_the_final_price_and_then_on_the_setting(home):
    store_flat(home, "2025-03-03/2025-03-05", price_es=50)
    store_flat(home, "2025-03-03/2025-03-04", final_price=75)
    store_flat(home, "2025-03-03", ancillary_price=12)
    terms, notices = terms_of(home, "2025-03-03/2025-03-05")
    at_noon = terms[12::24]
    assert at_noon.ancillary.tolist() == [12, 25, 17]
    assert (at_noon.capacity.tolist(), at_noon.imbalance.tolist()) == ([0.844, 0, 0.844], [1, 0, 1])
    assert notices["ancillary"].severity == notices["losses"].severity == Severity.WARNING
    assert at_noon.loss_share == pytest.approx(0.167)


def test_hours_to_come_take_last_years_ancillary_services_and_k_and_nothing_later(home):
    store_flat(home, "2024-03", ancillary_price=12, loss_factor=1.5)
    store_flat(home, "2025-03", ancillary_price=99, loss_factor=2)
    write_settings(home, "[costs]\nancillary_uplift = 3")
    terms, notices = terms_of(home, "2025-03-03", day=date(2025, 1, 10))
    assert (terms.ancillary[12], terms.loss_share[12]) == pytest.approx((15, 1.5 * 0.167))
    assert {name: notice.severity for name, notice in notices.items()} == {"losses": Severity.INFO}


def test_a_supply_years_ahead_takes_the_last_known_k(home):
    store_flat(home, "2024-03", ancillary_price=12, loss_factor=1.5)
    terms, _ = terms_of(home, "2028-03-06", day=date(2025, 1, 10))
    assert terms.loss_share[12] == pytest.approx(1.5 * 0.167)


@pytest.fixture(scope="module")
def real_home(real_data, tmp_path_factory):
    return store_real_costs(Home.at(tmp_path_factory.mktemp("costs")), real_data)


def errors(ours, days, theirs):
    days = Period.parse(days)
    return (pd.Series(ours, periods(days.first, days.last, 60)) - theirs).dropna().abs()


def market_of(home, days):
    return stored(Snapshot.of(home).view, "price_es", Period.parse(days)).to_numpy()


def test_tolls_are_those_of_the_regulated_price(real_home, real_data):
    files = ("breakdown_2021-06_2023-01", "market_and_tolls_2023-03_2025-06")
    theirs = pd.concat(real_table(real_data, f"costs/pvpc/{name}")["TEUPCB"] for name in files)
    error = errors(terms_of(real_home, "2021-06/2025-06")[0].tolls, "2021-06/2025-06", theirs)
    assert (len(error), error.max() < 0.015) == (30_863, True)


def test_capacity_fees_and_their_sum_with_the_market_are_those_of_the_regulated_price(real_home, real_data):
    pvpc = real_table(real_data, "costs/pvpc/breakdown_2021-06_2023-01")
    terms, _ = terms_of(real_home, "2023-01")
    raised = 1 + terms.loss_share
    assert errors(terms.capacity * raised, "2023-01", pvpc["PCAPPCB"]).max() < 0.015
    assert errors(terms.fees * raised, "2023-01", pvpc["FOMPCB"] + pvpc["FOSPCB"]).max() < 0.015
    ours = (market_of(real_home, "2023-01") + terms.capacity + terms.fees) * raised + terms.tolls
    error = errors(ours, "2023-01", pvpc[["PMHPCB", "PCAPPCB", "FOMPCB", "FOSPCB", "TEUPCB"]].sum(axis=1))
    assert (len(error), error.mean() < 0.35) == (744, True)


def test_the_market_with_losses_is_that_of_the_regulated_price(real_home, real_data):
    days, pvpc = "2023-03/2025-06", real_table(real_data, "costs/pvpc/market_and_tolls_2023-03_2025-06")
    ours = market_of(real_home, days) * (1 + terms_of(real_home, days)[0].loss_share)
    error = errors(ours, days, pvpc["PMHPCB"])
    assert (len(error) > 16_000, error.mean() < 0.35) == (True, True)


@pytest.mark.parametrize("tariff", ["2.0TD", "3.0TD", "6.1TD"])
def test_an_indexed_price_is_an_analysts_own(real_home, real_data, tariff):
    days, theirs = "2024-03/2025-06", real_table(real_data, "costs/analyst_indexed_prices")
    terms, _ = terms_of(real_home, days, tariff)
    other = theirs["other"].reindex(periods(date(2024, 3, 1), date(2025, 6, 30), 60)).to_numpy()
    terms = CostTerms(**vars(terms) | {"fees": terms.fees + other, "imbalance": 0, "fund": 0})
    ours = indexed_price(market_of(real_home, days), terms, 0, CostSettings(tax_rule="multiply"))
    error = errors(ours, days, theirs[f"price_{tariff.lower().replace('.', '_')}"])
    assert (len(error), error.max() < 0.02) == (11_662, True)
