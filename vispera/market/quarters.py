"""From hours to quarter-hours, and from quarter-hours to the periods of the auction."""

from datetime import date

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.market.calendar import auction_minutes

QUARTERS = 4
STEPS_PER_MW = 10  # OMIE takes power in steps of 0.1 MW
_ROUNDING_SLACK = 1e-9  # keeps an exact half from falling just short in floating point
_HOURS_FROM_CENTRE = np.array([-3, -1, 1, 3]) / 8  # where the middle of each quarter lies


def quarter_power(hourly_kwh: Floats) -> Floats:
    """Mean kW in each quarter-hour, from consecutive hours along the first axis. No value may be negative.

    The quarters lie on the straight lines between the hours' centres, scaled so that each hour keeps its
    energy.
    """
    before = np.concatenate([hourly_kwh[:1], hourly_kwh[:-1]])
    after = np.concatenate([hourly_kwh[1:], hourly_kwh[-1:]])
    on_line = np.stack(
        [
            hourly_kwh + abs(offset) * ((before if offset < 0 else after) - hourly_kwh)
            for offset in _HOURS_FROM_CENTRE
        ],
        axis=1,
    )
    line_kwh = on_line.mean(axis=1)
    scale = np.divide(hourly_kwh, line_kwh, out=np.zeros_like(line_kwh), where=line_kwh > 0)
    return (on_line * scale[:, None]).reshape(QUARTERS * len(hourly_kwh), *hourly_kwh.shape[1:])


def on_quarters(rows: pd.DataFrame, quarters: pd.DatetimeIndex) -> pd.Series:
    """A series' value in each quarter-hour, from its rows by the hour or by the quarter; NaN in gaps."""
    values = rows.set_index("start")["value"]
    hourly = values[rows["minutes"].to_numpy() == 60]
    of_the_hour = pd.Series(hourly.reindex(quarters.floor("h")).to_numpy(), quarters)
    return values.reindex(quarters).fillna(of_the_hour)


def by_auction_period(power: pd.DataFrame, day: date) -> pd.DataFrame:
    """The mean power in each period of the auction, from the day's quarter-hours."""
    return power.groupby(power.index.floor(f"{auction_minutes(day)}min")).mean()


def round_to_step(mw: pd.Series) -> pd.Series:
    """Halves go away from zero, where `round` would go to the even step."""
    steps = np.floor(mw.abs() * STEPS_PER_MW + 0.5 + _ROUNDING_SLACK)
    return np.sign(mw) * steps / STEPS_PER_MW + 0.0
