"""Closing a month, and pricing an offer."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from vispera.book.close.engine import MonthClose, close_month, record_close
from vispera.book.offer.engine import Offer, OfferRequest, price_offer
from vispera.market.periods import Period
from vispera.retailer.snapshot import Snapshot


@task(task_run_name="close {month}", cache_policy=NO_CACHE)
def close_accounts(snapshot: Snapshot, month: Period) -> MonthClose:
    """It is recorded, so that the month's next close can say what changed."""
    close = close_month(snapshot, month)
    record_close(snapshot.home, close)
    return close


@task(task_run_name="price the offer", cache_policy=NO_CACHE)
def price_prospect(snapshot: Snapshot, request: OfferRequest) -> Offer:
    return price_offer(snapshot, request)
