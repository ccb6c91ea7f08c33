from datetime import date

import pytest

from tests.consumption.builders import DAY, flat, register, store_curves
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.errors import BadFile
from vispera.portfolio.portfolio import Portfolio
from vispera.portfolio.roster import Roster
from vispera.portfolio.settings import PortfolioSettings
from vispera.portfolio.status import supply_status


def test_the_portfolio_alone_says_who_is_supplied_and_how_late(home):
    store_curves(home, a=flat(1), late=flat(1, last=date(2025, 2, 12)), left=flat(1))
    register(home, "supply_point,last_day\nleft,2025-02-18\nnew,\n")
    portfolio = Portfolio.of(Roster.load(home, PortfolioSettings.of(home), DAY, DAY))
    status = supply_status(portfolio, portfolio.as_of(DAY))
    assert list(portfolio.points[status.supplied]) == ["a", "late", "new"]
    assert list(portfolio.points[status.never_read]) == ["new"]
    assert list(status.days_late[:2]) == [0, 5]


def test_the_portfolio_reads_its_own_keys_and_consumption_refuses_unknown_ones(home):
    home.root.mkdir(exist_ok=True)
    home.settings_file.write_text("[consumption]\nlag_days = 5\nleast_cost = true\n")
    assert PortfolioSettings.of(home).lag_days == ConsumptionSettings.of(home).lag_days == 5
    home.settings_file.write_text("[consumption]\nlag_day = 5\n")
    with pytest.raises(BadFile, match="lag_day"):
        ConsumptionSettings.of(home)


@pytest.mark.parametrize(("last_day", "supplied"), [("2024-06-30", ["profiled"]), ("", [])])
def test_stale_curves_stop_the_bid_unless_their_customers_have_left(home, last_day, supplied):
    store_curves(home, old=flat(1, date(2024, 6, 1), date(2024, 6, 30)))
    register(home, f"supply_point,last_day,annual_kwh\nold,{last_day},\nprofiled,,3000\n")
    portfolio = Portfolio.of(Roster.load(home, PortfolioSettings(), DAY, DAY))
    assert list(portfolio.points[supply_status(portfolio, portfolio.as_of(DAY)).supplied]) == supplied
