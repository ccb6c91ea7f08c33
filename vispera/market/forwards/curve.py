"""The market's price for each day and month ahead, from baseload quotes whose deliveries overlap."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.notices import Notice
from vispera.core.wording import some_of
from vispera.market.calendar import DAY, hours_of_days
from vispera.market.forwards.checks import DELIVERY, describe_doubts, doubtful_quotes
from vispera.market.periods import Period

FRESH_DAYS = 7  # a quote this much older than another no longer stands for the same market
TOLERANCE_EUR_MWH = 0.5  # between a quote and the shorter ones that cover it
CHECKED_DAYS = 70  # of sessions before the newest: enough to judge the quotes that are used

Prices = Mapping[Period, float]
"""EUR/MWh by delivery."""


@dataclass(frozen=True)
class ForwardCurve:
    """`quotes` are the latest sessions' prices, shortest delivery first, and `trade_date` the newest session.

    `daily` runs from the first day of the month asked about to the last quoted day, and is NaN where no
    quote reaches. `sessions` has the newest session of each delivery.
    """

    trade_date: date
    quotes: Prices
    daily: pd.Series
    notices: tuple[Notice, ...] = ()
    sessions: Mapping[Period, date] = field(default_factory=dict)

    @cached_property
    def monthly(self) -> pd.Series:
        """The mean over each month's priced hours, by its first day; NaN for a month without any."""
        hours = pd.Series(hours_of_days(self.daily.index), self.daily.index).where(self.daily.notna())
        return (self.daily * hours).resample("MS").sum() / hours.resample("MS").sum(min_count=1)

    def quoted_on(self, day: date) -> date | None:
        """The newest session with a quote that covers `day`."""
        covering = (traded for days, traded in self.sessions.items() if days.first <= day <= days.last)
        return max(covering, default=None)

    def price_of(self, delivery: Period) -> float:
        """The mean over its hours; NaN unless all its days have a price."""
        return _mean_over(self.daily, delivery)


def forward_curve(quotes: pd.DataFrame, day: date) -> ForwardCurve | None:
    """The curve from `day`'s month on, or None if no quote reaches it. `quotes` are the store's public rows.

    Days that the latest sessions do not price, such as those of the month under way, keep the price that
    the last curve to have them gave. Quotes that look mistyped are left out, with a warning.
    """
    first_day = day.replace(day=1)
    reaching = quotes[quotes["last_day"] >= pd.Timestamp(first_day)]
    if reaching.empty:
        return None
    doubtful = doubtful_quotes(_latest_sessions(reaching, CHECKED_DAYS))
    sound = reaching.drop(doubtful.index)
    if sound.empty:
        return None

    trade_date = sound["trade_date"].max().date()
    latest = _prices_of(_latest_sessions(sound, FRESH_DAYS))
    daily = _daily_curve(sound, Period(first_day, sound["last_day"].max().date()))
    last_of_each_delivery = reaching.sort_values("trade_date").drop_duplicates(DELIVERY, keep="last")
    still_uncorrected = doubtful[doubtful.index.isin(last_of_each_delivery.index)]
    notices = [*_doubt_notices(still_uncorrected), *_conflict_notices(_prices_of(_latest_sessions(sound, 0)))]
    if (day - trade_date).days > FRESH_DAYS:
        text = f"The newest forward quotes are from {trade_date}: import newer ones."
        notices.append(Notice.warning("quotes", text))
    notices += _old_price_notices(daily, latest, max(day, trade_date))
    newest = sound.groupby(DELIVERY)["trade_date"].max().items()
    sessions = {Period(first.date(), last.date()): session.date() for (first, last), session in newest}
    return ForwardCurve(trade_date, latest, daily, tuple(notices), sessions)


def fit_to_quotes(
    curve: Floats, weights: Floats, days: Period, quotes: Prices
) -> tuple[Floats, dict[Period, float]]:
    """Move a price for each of `days`, in proportion to its weight, until each quote is their mean by hour.

    A longer quote moves only the days that no shorter one has fixed, and one that reaches beyond `days` is
    left out. Also gives the quotes that their shorter ones contradict, each with the mean of those.
    """
    curve, hours = curve.copy(), hours_of_days(days.dates())
    is_free = np.ones(len(curve), bool)
    contradicted = {}
    for delivery in filter(days.covers, _shortest_first(quotes)):
        rows = delivery.rows(days.first)
        mean = np.average(curve[rows], weights=hours[rows])
        gap = quotes[delivery] - mean
        moves = weights[rows] * is_free[rows]
        if moves.any():
            curve[rows] += gap * moves / np.average(moves, weights=hours[rows])
            is_free[rows] = False
        elif abs(gap) > TOLERANCE_EUR_MWH:
            contradicted[delivery] = float(mean)
    return curve, contradicted


def implied_price(delivery: Period, quotes: Prices) -> float:
    """Its own quote, or else the mean of the shorter ones that fill it; NaN if they leave a gap."""
    if delivery in quotes:
        return quotes[delivery]
    parts = {part: price for part, price in quotes.items() if delivery.covers(part)}
    return _mean_over(_session_curve(parts), delivery) if parts else np.nan


def _mean_over(daily: pd.Series, delivery: Period) -> float:
    days = delivery.dates()
    return float(np.average(daily.reindex(days), weights=hours_of_days(days)))


def _daily_curve(quotes: pd.DataFrame, days: Period) -> pd.Series:
    """The latest sessions' curve, with its holes filled from ever older ones."""
    daily = pd.Series(np.nan, days.dates())
    last_sessions = quotes.groupby(DELIVERY)["trade_date"].max().sort_values(ascending=False)
    for (first, last), session in last_sessions.items():
        if daily.loc[first:last].isna().any():
            known_then = quotes[quotes["trade_date"] <= session]
            daily = daily.fillna(_session_curve(_prices_of(_latest_sessions(known_then, FRESH_DAYS))))
    return daily


def _session_curve(quotes: Prices) -> pd.Series:
    """A price for each quoted day. What shorter quotes leave of a quarter or a year has one price."""
    days = _span(quotes)
    is_quoted = np.zeros(len(days), bool)
    for delivery in quotes:
        is_quoted[delivery.rows(days.first)] = True
    curve, _ = _fit_flat(quotes)
    return pd.Series(curve, days.dates()).where(is_quoted)


def _fit_flat(quotes: Prices) -> tuple[Floats, dict[Period, float]]:
    days = _span(quotes)
    return fit_to_quotes(np.zeros(len(days)), np.ones(len(days)), days, quotes)


def _latest_sessions(quotes: pd.DataFrame, days: int) -> pd.DataFrame:
    return quotes[quotes["trade_date"] >= quotes["trade_date"].max() - timedelta(days=days)]


def _prices_of(quotes: pd.DataFrame) -> dict[Period, float]:
    """Each delivery's latest price, shortest delivery first."""
    rows = quotes.sort_values("trade_date").itertuples()
    prices = {Period(row.first_day.date(), row.last_day.date()): row.value for row in rows}
    return {delivery: prices[delivery] for delivery in _shortest_first(prices)}


def _shortest_first(quotes: Prices) -> list[Period]:
    return sorted(quotes, key=lambda delivery: (len(delivery), delivery))


def _span(quotes: Prices) -> Period:
    return Period(min(delivery.first for delivery in quotes), max(delivery.last for delivery in quotes))


def _doubt_notices(doubtful: pd.DataFrame) -> list[Notice]:
    if doubtful.empty:
        return []
    cases = some_of(describe_doubts(doubtful), shown=2, all_up_to=3)
    return [Notice.warning("quotes", f"Left out of the forward curve: {cases}. Import the right price.")]


def _old_price_notices(daily: pd.Series, latest: Prices, day: date) -> list[Notice]:
    """Of the months after `day`'s that the latest sessions leave out. The month under way is never quoted."""
    next_month = Period(day, day).whole_months().last + DAY
    priced_days = daily.loc[pd.Timestamp(next_month) :].dropna().index
    old_days = priced_days.difference(_session_curve(latest).dropna().index)
    if old_days.empty:
        return []
    months = some_of(old_days.strftime("%Y-%m").unique())
    text = f"The latest sessions have no quote for {months}, so older ones give the price: import newer ones."
    return [Notice.warning("quotes", text)]


def _conflict_notices(session: Prices) -> list[Notice]:
    _, contradicted = _fit_flat(session)
    return [
        Notice.warning(
            "quotes",
            f"The quote for {delivery} is {session[delivery]:.2f}, but its shorter quotes average "
            f"{mean:.2f}. The curve follows the shorter ones: check them all.",
        )
        for delivery, mean in contradicted.items()
    ]
