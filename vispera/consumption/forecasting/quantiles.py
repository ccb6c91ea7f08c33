"""Quantiles of the portfolio's use, from a model's own recent errors.

They are measured on the total, since the quantiles of supply points do not add up to the portfolio's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.inputs import LoadInputs
from vispera.core.arrays import Floats
from vispera.retailer.load.curves import Curves

ERROR_DAYS = 28
MIN_ERROR_DAYS = 7
MAX_EXTRA_DAYS = 60  # by which the errors reach further back when the curves come late
MOST_POINTS = 0.9  # the errors reach back until this share of the points has been read
POOLED_HOURS = 3  # each clock hour pools its errors with this many on either side
# A day's hours err together, so four weeks are few errors, and their own quantiles hold too little of the
# next day's. Chosen on Lleida, where it takes the 80% band from about 76 to 80%.
WIDENING = 1.12
MAX_SAMPLING_SHARE = 0.6  # of the errors' variance may be put down to sampling
_POOLS = (np.arange(24)[:, None] + np.arange(-POOLED_HOURS, POOLED_HOURS + 1)) % 24


@dataclass(frozen=True)
class RecentTotals:
    """Forecast and metered kWh of the same points, shape (days, 24), from `first_day`.

    False readings are left out, and an hour is NaN unless half of its forecast energy has been read. In a
    large portfolio both are estimated from a sample, and `sampling_variance` is that of their difference.
    """

    first_day: date
    forecast: Floats
    metered: Floats
    sampling_variance: Floats

    @classmethod
    def known_for(
        cls, day: date, inputs: LoadInputs, kwh: Curves, first_forecast_day: date
    ) -> "RecentTotals":
        """The last `ERROR_DAYS` read when `day` is forecast. `kwh` has shape (points, days, 24)."""
        represents = inputs.represents
        first, days = first_error_day(day, inputs), ERROR_DAYS + _extra_days(day, inputs)
        forecast = kwh[:, (first - first_forecast_day).days :][:, :days]
        metered = inputs.block.believed(inputs.panel.day_number(first), days, days - inputs.days_late(day))

        def total(values: Curves, weights: Floats = represents) -> Floats:
            return np.nansum(weights[:, None, None] * values, axis=0)

        error = metered - forecast
        compared = total(np.where(np.isnan(error), np.nan, forecast))
        compared[compared <= total(forecast) / 2] = np.nan
        days_read = np.flatnonzero(~np.isnan(compared).all(axis=1))
        start = max(int(days_read.max(initial=0)) + 1 - ERROR_DAYS, 0)
        kept = slice(start, start + ERROR_DAYS)
        variance = total(error**2, represents * (represents - 1))  # Horvitz and Thompson's
        return cls(
            first + timedelta(days=start), compared[kept], (compared + total(error))[kept], variance[kept]
        )

    def table(self) -> pd.DataFrame:
        """`forecast` and `actual`, by Madrid clock time."""
        clock = pd.date_range(self.first_day, periods=self.metered.size, freq="h")
        return pd.DataFrame({"forecast": self.forecast.ravel(), "actual": self.metered.ravel()}, clock)

    def factors(self, levels: Sequence[float]) -> Floats:
        """What turns a forecast into each quantile, shape (24, levels); NaN when too few errors are known."""
        errors = self.metered / self.forecast - 1
        days_with_errors = (~np.isnan(errors)).any(axis=1).sum()
        if days_with_errors < MIN_ERROR_DAYS:
            return np.full((24, len(levels)), np.nan)
        errors = errors * self._share_not_from_sampling(errors)
        factors = np.ones((24, len(levels)))
        for hour, pooled_hours in enumerate(_POOLS):
            pool = errors[:, pooled_hours].ravel()
            pool = pool[~np.isnan(pool)]
            if len(pool):
                median = np.median(pool)
                factors[hour] += median + WIDENING * (np.quantile(pool, levels) - median)
        return factors.clip(0)

    def _share_not_from_sampling(self, errors: Floats) -> float:
        """A sample errs by more than the portfolio, in which more of the points' own errors cancel."""
        from_sampling = float(np.nanmean(self.sampling_variance / self.forecast**2))
        if not from_sampling:
            return 1.0
        return float(np.sqrt(1 - min(from_sampling / float(np.nanmean(errors**2)), MAX_SAMPLING_SHARE)))


def first_error_day(day: date, inputs: LoadInputs) -> date:
    """The first of the days whose errors give the quantiles of `day`."""
    last_due_day = inputs.horizon.morning(day) - timedelta(days=inputs.panel.settings.lag_days)
    return last_due_day - timedelta(days=ERROR_DAYS + _extra_days(day, inputs) - 1)


def _extra_days(day: date, inputs: LoadInputs) -> int:
    return min(int(np.quantile(inputs.days_late(day), MOST_POINTS, method="higher")), MAX_EXTRA_DAYS)
