"""The regulated rates, by the day of supply. Those that ship, and their sources, are in `rates.toml`."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from vispera.core.arrays import Dates, Floats
from vispera.core.notices import Notice
from vispera.core.settings import Table
from vispera.core.wording import some_of
from vispera.market.calendar import DAY, delivery_days
from vispera.market.periods import Period
from vispera.market.tariffs import STANDARD_LOSSES, TARIFFS, Tariff, tariff_periods

RateName = Literal["tolls", "capacity", "fees", "fund", "power"]
Rate = Annotated[float, Field(ge=0, le=1000)]


class RateRevision(Table):
    """The rates that change on one day. The others stay as they were.

    Attributes:
        tolls: Network tolls and system charges on energy, in EUR/MWh at the meter, by tariff and period.
        capacity: Capacity payments, in EUR/MWh at busbars, by tariff and period.
        fees: OMIE's and REE's fees together, in EUR/MWh at busbars.
        fund: The national energy efficiency fund, in EUR/MWh at the meter.
        power: Tolls and charges on contracted power, in EUR/kW a year, by tariff and period of power.
    """

    tolls: dict[Tariff, tuple[Rate, ...]] = Field(default_factory=dict)
    capacity: dict[Tariff, tuple[Rate, ...]] = Field(default_factory=dict)
    fees: Rate | None = None
    fund: Rate | None = None
    power: dict[Tariff, tuple[Rate, ...]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _cover_each_period(self) -> Self:
        for name in ("tolls", "capacity", "power"):
            for tariff, rates in getattr(self, name).items():
                if len(rates) != (periods := periods_of(name, tariff)):
                    raise ValueError(f"{name} of {tariff} needs {periods} figures, one for each period")
        return self

    def of(self, name: RateName, tariff: str) -> tuple[float, ...] | None:
        """By period; None if the rate does not change."""
        stated = getattr(self, name)
        if isinstance(stated, dict):
            return stated.get(tariff)
        return None if stated is None else (stated,) * periods_of(name, tariff)


@dataclass(frozen=True)
class Rates:
    """The rates that ship, and a home's `own`, which replace those of the same day.

    A rate is NaN before its first day. It is set for a calendar year, and the last one is kept after that.

    Example:
        >>> Rates({}).by_period("tolls", "2.0TD", np.array(["2025-06-01"], "datetime64[D]"))
        array([[92.539, 28.201,  2.994]])
    """

    own: Mapping[date, RateRevision]

    def by_period(self, name: RateName, tariff: str, days: Dates) -> Floats:
        """Shape (days, periods)."""
        changes = self._changes(name, tariff)
        in_force = np.searchsorted(np.array(list(changes), "datetime64[D]"), days, side="right")
        unknown = (np.nan,) * periods_of(name, tariff)
        return np.array([unknown, *changes.values()])[in_force]

    def at(self, name: RateName, instants: pd.DatetimeIndex) -> Floats:
        """A rate on energy, shape (`TARIFFS`, instants)."""
        days, each = delivery_days(instants), np.arange(len(instants))
        return np.stack(
            [
                self.by_period(name, tariff, days)[each, tariff_periods(tariff, instants) - 1]
                for tariff in TARIFFS
            ]
        )

    def notices(self, names: tuple[RateName, ...], tariffs: tuple[str, ...], days: Period) -> list[Notice]:
        """Of the rates that start after `days` do, and of those that run out before they end."""
        unknown, run_out = [], {}
        for name in names:
            changes = [list(self._changes(name, tariff)) for tariff in tariffs]
            if any(days.first < dates[0] for dates in changes):
                unknown.append(name)
            if lapsed := [dates[-1].year for dates in changes if dates[-1].year < days.last.year]:
                run_out[name] = date(min(lapsed), 12, 31)
        notices = []
        if unknown:
            text = f"No rate of {some_of(unknown, 5)} is known for {days.first}, so what needs it is empty"
            notices.append(Notice.degraded("rates", f"{text}: {_where_to_type(days.first)}"))
        if run_out:
            last_day = min(run_out.values())
            text = f"No rate of {some_of(run_out, 5)} is known after {last_day}, so the last is kept"
            notices.append(Notice.warning("rates", f"{text}: {_where_to_type(last_day + DAY)}"))
        return notices

    def _changes(self, name: RateName, tariff: str) -> dict[date, tuple[float, ...]]:
        revisions = [*_shipped().items(), *self.own.items()]
        stated = {since: rates for since, revision in revisions if (rates := revision.of(name, tariff))}
        return dict(sorted(stated.items()))


@cache
def _shipped() -> dict[date, RateRevision]:
    tables = tomllib.loads(files(__package__).joinpath("rates.toml").read_text(encoding="utf-8"))
    return {date.fromisoformat(since): RateRevision(**table) for since, table in tables.items()}


def periods_of(name: str, tariff: str) -> int:
    return 2 if (name, tariff) == ("power", "2.0TD") else len(STANDARD_LOSSES[tariff])


def _where_to_type(since: date) -> str:
    return f"type the rates in vispera.toml, under [costs.rates.{since}], as docs/costs.md shows."
