"""From the columns of any table of quotes to rows for the store."""

import numpy as np
import pandas as pd

from vispera.core.arrays import Dates
from vispera.core.wording import counted
from vispera.market.catalogue.readings import Reading
from vispera.market.forwards.checks import describe_doubts, doubtful_quotes
from vispera.market.forwards.contract_names import delivery_of
from vispera.sources.download import NoValues
from vispera.sources.reader import Parsed, file_note, file_warning
from vispera.tables.cells import Column, numbers

SERIES = "forwards"
NO_QUOTES = "holds no price of Spanish baseload power"
MAX_DELIVERY_YEARS = 15
MAX_DOUBTS_NAMED = 5
MAX_DAYS_TO_SETTLE = 31  # a last price may be published some days after delivery ends
SHORTEST_MONTH_DAYS = 28


def deliveries_named(contracts: Column) -> tuple[Dates, Dates]:
    """The first and last day of each row's contract."""
    cause = "is a date, as a spreadsheet makes of Jan-26: write M Jan-26, or give first_day and last_day"
    contracts.refuse_texts(contracts.texts.str.match(r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d\d"), cause)
    deliveries = [delivery_of(name) for name in contracts.texts]
    cause = "is not a contract: write it as M Jan-26, Q2-26 or YR-27, or give first_day and last_day"
    contracts.refuse_texts([delivery is None for delivery in deliveries], cause)
    days = np.array(
        [(delivery.first, delivery.last) for delivery in filter(None, deliveries)], "datetime64[D]"
    )
    first_days, last_days = days.reshape(-1, 2)[contracts.codes].T
    return first_days, last_days


def parsed_quotes(trade_dates: Dates, first_days: Dates, last_days: Dates, prices: Column) -> Parsed:
    """Rows without a price are left out. A refusal points to the row's price."""
    days = {"trade_date": trade_dates, "first_day": first_days, "last_day": last_days}
    rows = pd.DataFrame({**days, "value": numbers(prices, unit="EUR/MWh")})
    has_price = rows["value"].notna()
    if not has_price.any():
        raise NoValues(prices.label, NO_QUOTES)

    _refuse_wrong_days(rows, prices)
    rows = rows[has_price]
    contradicts = rows.duplicated(list(days)) & ~rows.duplicated()
    prices.where(has_price.to_numpy()).refuse(
        contradicts, "is a second price for its contract and day: keep one"
    )

    rows = rows.drop_duplicates()
    notices = list(map(file_warning, _doubts(rows, prices)))
    if len(unpriced := prices.lines[~has_price]):
        notices.append(
            file_note(
                f"passed over {counted(len(unpriced), 'row')} without a price (from line {unpriced[0]})"
            )
        )
    return Parsed([Reading(SERIES, rows)], tuple(notices))


def _refuse_wrong_days(rows: pd.DataFrame, prices: Column) -> None:
    """A quote is stored under its days, so a later import could not replace one whose days are wrong."""
    first, last = rows["first_day"], rows["last_day"]
    delivery_days = (last - first).dt.days + 1
    prices.refuse(delivery_days < 1, "is for a delivery that ends before it starts: swap its days")
    too_long = delivery_days > 366 * MAX_DELIVERY_YEARS
    prices.refuse(too_long, f"is for a delivery of over {MAX_DELIVERY_YEARS} years: correct its days")
    is_of_months = first.dt.is_month_start & (delivery_days >= SHORTEST_MONTH_DAYS)
    prices.refuse(
        is_of_months & ~last.dt.is_month_end,
        "is for a delivery that does not end with a month: give the last day on which it delivers",
    )
    is_long_over = (rows["trade_date"] - last).dt.days > MAX_DAYS_TO_SETTLE
    prices.refuse(is_long_over, "is of a session long after its delivery ends: correct one of the dates")


def _doubts(rows: pd.DataFrame, prices: Column) -> list[str]:
    doubtful = doubtful_quotes(rows)
    named = doubtful.head(MAX_DOUBTS_NAMED)
    doubts = [
        f"line {line}: {doubt}. It is stored, and left out of the forward curve: import the right price"
        for line, doubt in zip(prices.lines[named.index], describe_doubts(named), strict=True)
    ]
    if others := len(doubtful) - len(named):
        doubts.append(f"{counted(others, 'more quote')} in doubt: check that the prices are in EUR/MWh")
    return doubts
