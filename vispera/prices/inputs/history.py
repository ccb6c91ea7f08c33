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
DAILY_LEVELS = ("gas_price", "gas_auction_price", "co2_price", "hydro_reserves")
BUILT_IN_INPUTS = (*FORECASTS, *OUTTURNS, *DAILY_LEVELS, "price_fr")
FRONT_MONTH = "forwards"  # the price of next month's baseload, out of the stored quotes
WEEK_DAYS = 7  # the longest forecast


def for_later_days(name: str) -> str:
    """The input that holds an own series' values for the days after the origin."""
    return f"{name} for later days"


@dataclass(frozen=True)
class PriceHistory:
    """The market at the gate closure of `day`, by day and clock hour. Row 0 is `first_day`.

    `prices` has shape (n, 24), ends on the eve of `day` and has no NaN: a gap holds an earlier price.
    Its last `guessed` rows are the model's own forecasts, when `day` is more than one day ahead.

    `inputs` have n + 1 rows, and row i is what a bidder for day i had:
    - for `FORECASTS`, the day's own forecast, shape (n + 1, 24);
    - for `OUTTURNS`, the last whole day, which is day i - 2, shape (n + 1, 24);
    - for `price_fr`, day i - 1, shape (n + 1, 24);
    - for `DAILY_LEVELS` and `FRONT_MONTH`, the latest value, shape (n + 1,);
    - for the user's series, which `own_units` names, day i's values or else the newest before it, shape
      (n + 1, 24) or (n + 1, 1). Those public for days i + 1 on are `for_later_days`, with an axis of days.
    Only inputs that are there for `day` are listed. Their earlier rows may be NaN.
    """

    day: date
    prices: Floats
    inputs: Mapping[str, Floats] = field(default_factory=dict)
    guessed: int = 0
    filled_days: frozenset[date] = frozenset()
    own_units: Mapping[str, str] = field(default_factory=dict)

    @property
    def own_inputs(self) -> list[str]:
        """The user's series that are among the inputs, in a fixed order."""
        return sorted(self.own_units.keys() & self.inputs.keys())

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
