"""All that a price model is allowed to see."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from vispera.core.arrays import Flags, Floats, Integers

FORECASTS = ("demand_forecast", "wind_forecast", "solar_forecast", "wind_solar_forecast")
OUTTURNS = (
    "demand",
    "wind_generation",
    "hydro_generation",
    "nuclear_generation",
    "combined_cycle_generation",
    "nuclear_availability",
)
DAILY_LEVELS = ("gas_price", "co2_price", "hydro_reserves")


@dataclass(frozen=True)
class PriceHistory:
    """The market at the gate closure of `day`, by day and clock hour. Row 0 is `first_day`.

    `prices` has shape (n, 24), ends on the eve of `day` and has no NaN: a gap holds an earlier price.
    Its last `guessed` rows are the model's own forecasts, when `day` is more than one day ahead.

    `inputs` have n + 1 rows, and row i is what a bidder for day i had:
    - for `FORECASTS`, the day's own forecast, shape (n + 1, 24);
    - for `OUTTURNS`, the last whole day, which is day i - 2, shape (n + 1, 24);
    - for `DAILY_LEVELS`, the latest value, shape (n + 1,).
    Only inputs that are there for `day` are listed. Their earlier rows may be NaN.
    """

    day: date
    prices: Floats
    inputs: Mapping[str, Floats] = field(default_factory=dict)
    guessed: int = 0
    filled_days: frozenset[date] = frozenset()

    @property
    def first_day(self) -> date:
        return self.day - timedelta(days=len(self.prices))

    @property
    def weekdays(self) -> Integers:
        """Shape (n + 1,); Monday is 0."""
        return (self.first_day.weekday() + np.arange(len(self.prices) + 1)) % 7

    @property
    def observed_days(self) -> Flags:
        """Shape (n,): False for `filled_days`, from which nothing should be learnt."""
        filled_rows = [(day - self.first_day).days for day in self.filled_days]
        return ~np.isin(np.arange(len(self.prices)), filled_rows)

    def last(self, days: int) -> "PriceHistory":
        """The same, with at most `days` days of prices."""
        inputs = {name: values[-days - 1 :] for name, values in self.inputs.items()}
        return replace(self, prices=self.prices[-days:], inputs=inputs)
