"""The forward curve by the hour: each quoted price, spread as prices lay over the last twelve months."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats, Integers
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.market.calendar import delivery_days, hours_of_days, wall_clock
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.tariffs import is_day_off

YEARS_BACK = 3  # in which a stand-in is sought for a month that is not stored
WHOLE_MONTH = 0.9  # of its hours
LOWEST_MEAN = 5.0  # EUR/MWh; a ratio to a lower mean says nothing
_CELLS = (12, 2, 24)


def last_twelve_months(hourly: pd.Series, day: date) -> pd.Series:
    """The hours of each calendar month's latest whole month before `day`'s. `hourly` is by UTC start."""
    hourly = hourly.dropna()
    months = delivery_days(hourly.index).astype("datetime64[M]")
    stored, hours = np.unique(months, return_counts=True)
    latest = {}
    for month, count in zip(stored.tolist(), hours, strict=True):
        is_whole = count >= WHOLE_MONTH * hours_of_days(Period(month, month).whole_months().dates()).sum()
        if is_whole and date(day.year - YEARS_BACK, day.month, 1) <= month < day.replace(day=1):
            latest[month.month] = month
    return hourly[np.isin(months, np.array(list(latest.values()), "datetime64[M]"))]


def cell_means(past: pd.Series, hours: pd.DatetimeIndex) -> Floats:
    """For each of `hours`, the mean of `past` in its cell; NaN if that is empty.

    A cell is a calendar month, a kind of day (a day off of the tariffs, or not) and a clock hour.
    """
    return past.groupby(_cell_of(past.index)).mean().reindex(_cell_of(hours)).to_numpy(float)


def _cell_of(hours: pd.Index) -> Integers:
    clock = pd.DatetimeIndex(wall_clock(hours))
    return np.ravel_multi_index((clock.month - 1, is_day_off(clock).astype(int), clock.hour), _CELLS)


@dataclass(frozen=True)
class PriceShape:
    """How each past hour's price stood to its month's mean.

    Attributes:
        ratios: Price over mean, by UTC start. A month with a mean near zero has none.
        differences: Price less mean, in EUR/MWh.
    """

    ratios: pd.Series
    differences: pd.Series

    @classmethod
    def of(cls, hourly_prices: pd.Series, day: date) -> "PriceShape":
        """From the last twelve whole months before `day`'s."""
        prices = last_twelve_months(hourly_prices, day)
        means = prices.groupby(delivery_days(prices.index).astype("datetime64[M]")).transform("mean")
        return cls((prices / means)[means >= LOWEST_MEAN], prices - means)

    @property
    def notices(self) -> list[Notice]:
        unknown = 12 - pd.DatetimeIndex(wall_clock(self.differences.index)).month.nunique()
        text = (
            f"price_es lacks {counted(unknown, 'month')} of the year, whose hours all take one price. "
            "That overvalues solar energy: load the last twelve months."
        )
        return [Notice.warning("prices", text)] if unknown else []

    def spread(self, daily: pd.Series, days: Period, cut: date | None = None) -> Floats:
        """A price for each hour of `days`, from a `ForwardCurve.daily`; NaN where that has none.

        The hours of each run of days that share a month and a price average that price, so every quote is
        kept. A run also starts on `cut`, such as the first day whose auction is still to come.
        Half of an hour's price goes by the ratio and half by the difference, which erred less than either.
        """
        horizon = Horizon(days.whole_months())
        dates = horizon.period.dates()
        levels = daily.reindex(dates).to_numpy(float)
        starts_a_run = (dates.day == 1) | (dates.date == cut) | ~np.isclose(levels, np.roll(levels, 1))
        run, level = starts_a_run.cumsum()[horizon.day], levels[horizon.day]

        def run_mean(values: Floats) -> Floats:
            return pd.Series(values).groupby(run).transform("mean").to_numpy()

        ratio = cell_means(self.ratios, horizon.starts)
        difference = np.nan_to_num(cell_means(self.differences, horizon.starts))
        by_difference = level + difference - run_mean(difference)
        has_ratio = run_mean(np.isnan(ratio)) == 0
        has_ratio &= run_mean(ratio) > 0
        by_ratio = np.divide(level * ratio, run_mean(ratio), out=by_difference.copy(), where=has_ratio)
        return ((by_ratio + by_difference) / 2)[horizon.hours(days)]
