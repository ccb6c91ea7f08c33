"""A small retailer whose bid is known, and its mornings."""

from datetime import date, timedelta

import pandas as pd

from tests.consumption.builders import DAY, LAST_READ, bid, flat, register, store_curves
from vispera.bidding.issuing import issue_bid
from vispera.core.notices import Severity
from vispera.market.calendar import gate_closure

FIRST = date(2025, 1, 13)
MILL, DAIRY, SHOP = "ES0021000000000001RK", "ES0021000000000002RE", "ES0021000000000003WT"
KW = {MILL: 1000, DAIRY: 600, SHOP: 400}
NO_LOSSES = {"losses": {date(2020, 1, 1): {"3.0TD": [0] * 6}}}


def three_customers(home, first=FIRST, last=LAST_READ):
    """2 MW in all, on the tariff that `NO_LOSSES` frees of losses."""
    store_curves(home, **{point: flat(kw, first, last) for point, kw in KW.items()})
    register_rows(home)


def register_rows(home, *rows, without=()):
    """The three customers, and further rows of `supply_point,first_day,last_day,annual_kwh`."""
    usual = [f"{point},,," for point in KW if point not in without]
    lines = [f"3.0TD,{row}" for row in (*usual, *rows)]
    register(home, "\n".join(["tariff,supply_point,first_day,last_day,annual_kwh", *lines]))


def plain_bid(home, day=DAY, **settings):
    return bid(home, day=day, **NO_LOSSES, **settings)


def morning(home, day=DAY, minutes_to_noon=120, **settings):
    now = gate_closure(day) - timedelta(minutes=minutes_to_noon)
    return issue_bid(plain_bid(home, day, **settings), now)


def write(home, name, text):
    (home.root / name).write_text(text)


def said(result, severity=Severity.WARNING):
    return " ".join(notice.text for notice in result.notices if notice.severity == severity)


def file_mw(home, name=f"daily-{DAY}-bid.csv"):
    return list(pd.read_csv(home.reports / name)["mw"])
