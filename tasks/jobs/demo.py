"""Setting up the demo's home."""

from datetime import date

from tasks.step import step
from vispera.consumption.bidding.bid import make_bid
from vispera.consumption.bidding.issuing import issue_bid
from vispera.consumption.forecasting.day_ahead import forecast_day
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.home import Home
from vispera.demo.home import populate
from vispera.market.calendar import days_between, gate_closure

QUICK_MODEL = "replica"


@step("simulate a market and a retailer")
def simulate_home(home: Home) -> None:
    populate(home)


@step("bid for {first} to {last}")
def bid_on_earlier_days(home: Home, first: date, last: date) -> None:
    """So that the morning has bids to check its own against, and a record to show."""
    settings = ConsumptionSettings.of(home)
    for day in days_between(first, last):
        forecast = forecast_day(home, settings, day, [QUICK_MODEL])
        issue_bid(home, make_bid(home, settings, forecast), now=gate_closure(day))
