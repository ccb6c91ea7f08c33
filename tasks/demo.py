"""Setting up the demo's home."""

from datetime import date

from prefect import task
from prefect.cache_policies import NO_CACHE

from vispera.bidding.bid import make_bid
from vispera.bidding.issuing import issue_bid
from vispera.consumption.forecasting.engine import forecast_day
from vispera.core.home import Home
from vispera.demo.home import populate
from vispera.market.calendar import days_between, gate_closure
from vispera.retailer.snapshot import Snapshot

QUICK_MODEL = "replica"


@task(task_run_name="simulate a market and a retailer", cache_policy=NO_CACHE)
def simulate_home(home: Home) -> None:
    populate(home)


@task(task_run_name="bid for {first} to {last}", cache_policy=NO_CACHE)
def bid_on_earlier_days(home: Home, first: date, last: date) -> None:
    """So that the morning has bids to check its own against, and a record to show."""
    snapshot = Snapshot.of(home)
    for day in days_between(first, last):
        forecast = forecast_day(snapshot, day, [QUICK_MODEL])
        issue_bid(make_bid(snapshot, forecast), now=gate_closure(day))
