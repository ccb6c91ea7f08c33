"""Every series Víspera knows, and when each becomes public."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import Literal

import numpy as np
import pandas as pd

from vispera.core.errors import VisperaError
from vispera.core.wording import hint
from vispera.market.calendar import DAY, GATE_CLOSURE, MADRID, delivery_days

SERIES_NAME = re.compile(r"(?=.{1,60}$)[a-z][a-z0-9]*(_[a-z0-9]+)*")  # it also names a file


@dataclass(frozen=True)
class Publication:
    """A value is public at `clock`, `days_after` the last Madrid day that it covers.

    Values that come out a `whole` month ("M") or year ("Y") at a time count from that period's last day.
    """

    days_after: int
    clock: time
    whole: Literal["M", "Y"] | None = None

    def last_public_day(self, moment: pd.Timestamp) -> date:
        local = moment.tz_convert(MADRID)
        still_to_come_today = local.time() < self.clock
        day = local.date() - timedelta(days=self.days_after + still_to_come_today)
        if self.whole:
            return pd.Period(day + DAY, self.whole).start_time.date() - DAY
        return day

    @property
    def lag_days(self) -> int:
        """A bidder for day D knows this series up to day D - `lag_days`."""
        after_gate_closure = self.clock > GATE_CLOSURE
        return 1 + self.days_after + after_gate_closure


@dataclass(frozen=True)
class Series:
    """`step` is what one value covers. Prices of a trading day and levels read on a date cover that day."""

    name: str
    unit: str
    publisher: str
    step: str  # "intraday", "day" or "quarter" (a quarter to a year)
    publication: Publication
    stale_after_days: int  # how far behind the newest public day the newest value may be

    def public(self, rows: pd.DataFrame, moment: pd.Timestamp) -> pd.DataFrame:
        """The rows that had been published by `moment`."""
        return rows[last_days(rows) <= np.datetime64(self.publication.last_public_day(moment))]


@dataclass(frozen=True)
class OwnSeries(Series):
    """A series that the user declared. A value outside `low` to `high` is impossible.

    It `replaces` that one of REE's forecasts in the price models, on the days that it has.
    """

    low: float
    high: float
    replaces: str | None


def last_days(rows: pd.DataFrame) -> np.ndarray:
    """The last Madrid day that each interval touches."""
    to_last_second = pd.to_timedelta(rows["minutes"].astype("int64") * 60 - 1, unit="s")
    return delivery_days(rows["start"] + to_last_second)


_AUCTION = Publication(-1, time(13, 20))
_MORNING_BEFORE = Publication(-1, time(11))
_SAME_EVENING = Publication(0, time(20))
_NEXT_MORNING = Publication(1, time(8))
_BEFORE_ITS_YEAR = Publication(-368, time(8), "Y")  # by about 28 December
_BEFORE_ITS_MONTH = Publication(-31, time(8), "M")
_AFTER_ITS_MONTH = Publication(5, time(20), "M")
_THIRD_SETTLEMENT = Publication(120, time(20), "M")

_SERIES = (
    Series("price_es", "EUR/MWh", "OMIE", "intraday", _AUCTION, 1),
    Series("price_pt", "EUR/MWh", "OMIE", "intraday", _AUCTION, 1),
    Series("price_fr", "EUR/MWh", "ESIOS", "intraday", _AUCTION, 2),
    Series("demand_forecast", "MW", "ESIOS", "intraday", _MORNING_BEFORE, 1),
    Series("wind_forecast", "MW", "ESIOS", "intraday", _MORNING_BEFORE, 1),
    Series("solar_forecast", "MW", "ESIOS", "intraday", _MORNING_BEFORE, 1),
    Series("wind_solar_forecast", "MW", "ESIOS", "intraday", _MORNING_BEFORE, 1),
    Series("demand", "MW", "ESIOS", "intraday", _NEXT_MORNING, 5),
    Series("wind_generation", "MW", "ESIOS", "intraday", _NEXT_MORNING, 5),
    Series("hydro_generation", "MW", "ESIOS", "intraday", _NEXT_MORNING, 5),
    Series("nuclear_generation", "MW", "ESIOS", "intraday", _NEXT_MORNING, 5),
    Series("combined_cycle_generation", "MW", "ESIOS", "intraday", _NEXT_MORNING, 5),
    # Announced ahead, but its history is rewritten after each outage, so it is treated as an outcome.
    Series("nuclear_availability", "MW", "ESIOS", "intraday", _NEXT_MORNING, 5),
    # The date may be the first of its week: allow the week, and two days for the bulletin.
    Series("hydro_reserves", "as imported", "imported table", "day", Publication(9, time(8)), 21),
    Series("imbalance_price_up", "EUR/MWh", "ESIOS", "intraday", _NEXT_MORNING, 7),
    Series("imbalance_price_down", "EUR/MWh", "ESIOS", "intraday", _NEXT_MORNING, 7),
    Series("final_price", "EUR/MWh", "ESIOS", "intraday", _NEXT_MORNING, 7),
    # What REE charges all demand for keeping the grid stable, at busbars.
    Series("ancillary_price", "EUR/MWh", "REE", "intraday", _NEXT_MORNING, 62),
    Series("renewable_generation", "MWh", "REData", "day", _NEXT_MORNING, 7),
    Series("nonrenewable_generation", "MWh", "REData", "day", _NEXT_MORNING, 7),
    Series("gas_price", "EUR/MWh", "MIBGAS", "day", _SAME_EVENING, 7),
    # The morning's auction of next-day gas, by trading day. The earliest that it is known to have been in the
    # workbook is 11:32, after the morning's run, so it counts as coming with the day's closing price.
    Series("gas_auction_price", "EUR/MWh", "MIBGAS", "day", _SAME_EVENING, 7),
    Series("co2_price", "EUR/t", "SENDECO2", "day", _SAME_EVENING, 14),
    Series("gdp", "million EUR", "INE", "quarter", Publication(31, time(9)), 150),
    Series("population", "persons", "INE", "day", Publication(45, time(9)), 400),
    # REE's load profiles, each hour's share of the year: the initial ones, and the final ones (PERFF).
    Series("p_2_0td", "share", "REE", "intraday", _BEFORE_ITS_YEAR, 366),
    Series("p_3_0td", "share", "REE", "intraday", _BEFORE_ITS_YEAR, 366),
    Series("p_3_0tdve", "share", "REE", "intraday", _BEFORE_ITS_YEAR, 366),
    Series("p_2_0td_final", "share", "REE", "intraday", _AFTER_ITS_MONTH, 366),
    Series("p_3_0td_final", "share", "REE", "intraday", _AFTER_ITS_MONTH, 366),
    Series("p_3_0tdve_final", "share", "REE", "intraday", _AFTER_ITS_MONTH, 366),
    # K, which multiplies a tariff's standard losses: as estimated beforehand, and as measured.
    Series("loss_factor", "factor", "REE", "intraday", _BEFORE_ITS_MONTH, 62),
    Series("loss_factor_final", "factor", "REE", "intraday", _THIRD_SETTLEMENT, 366),
    Series("consumption", "kWh", "meter files", "intraday", _NEXT_MORNING, 7),
)
CATALOGUE = {series.name: series for series in _SERIES}
MARKET_SERIES = tuple(name for name in CATALOGUE if name != "consumption")


def lookup(name: str, catalogue: Mapping[str, Series] = CATALOGUE) -> Series:
    if name not in catalogue:
        raise VisperaError(f"There is no series '{name}'{hint(name, catalogue)}.")
    return catalogue[name]
