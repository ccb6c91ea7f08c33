"""Series that the user declares in the settings, such as a bought wind forecast."""

import re
from datetime import time
from math import inf
from typing import Literal, Self

from pydantic import Field, RootModel, field_validator, model_validator

from vispera.core.home import Home
from vispera.core.settings import Table, load_settings
from vispera.market.catalogue import CATALOGUE, SERIES_NAME, OwnSeries, Publication, Series

MAX_OWN_SERIES = 30  # each adds columns to every fit
STALE_AFTER_DAYS = 5  # as for REE's outturns: enough to bridge a long weekend
RESERVED_NAMES = (
    *("timestamp", "date", "time", "hour", "day", "value", "place", "supply_point", "kwh", "price"),
    *("surplus", "surplus_kwh", "forwards", "weather", "tmax", "tmin", "tmax_forecast", "tmin_forecast"),
)
"""What other plain tables call their columns, and `export` its other tables."""
ONCE_FREE_NAMES = ("ancillary_price",)  # built in since homes could declare them, so they still may

_PUBLIC = re.compile(r"D\s*(?P<days>[+-]\s*\d{1,2})?\s+(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)", re.I)


class Declaration(Table):
    """`[series.<name>]`. `public` is when the values of day D come out, in Madrid time: `D-1 10:00`."""

    unit: str = Field(min_length=1, max_length=30)
    public: str
    step: Literal["intraday", "day"] = "intraday"
    low: float | None = None
    high: float | None = None
    replaces: Literal["demand_forecast", "wind_forecast", "solar_forecast", "wind_solar_forecast"] | None = (
        None
    )

    @field_validator("public")
    @classmethod
    def _names_a_day_and_a_time(cls, public: str) -> str:
        _publication(public)
        return public

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("low must be below high")
        return self

    @model_validator(mode="after")
    def _like_what_it_replaces(self) -> Self:
        in_time = _publication(self.public).lag_days <= 0
        if self.replaces and not (self.unit == "MW" and self.step == "intraday" and in_time):
            raise ValueError(
                f"to replace {self.replaces}, it must be in MW, intraday, and public by D-1 12:00"
            )
        return self

    def series(self, name: str) -> OwnSeries:
        low = -inf if self.low is None else self.low
        high = inf if self.high is None else self.high
        publication = _publication(self.public)
        return OwnSeries(
            name,
            self.unit,
            "imported table",
            self.step,
            publication,
            STALE_AFTER_DAYS,
            low,
            high,
            self.replaces,
        )


class Declarations(RootModel[dict[str, Declaration]]):
    """`[series]`."""

    @model_validator(mode="after")
    def _names_are_free(self) -> Self:
        if len(self.root) > MAX_OWN_SERIES:
            raise ValueError(f"declares {len(self.root)} series, and the limit is {MAX_OWN_SERIES}")
        for name in self.root:
            if not SERIES_NAME.fullmatch(name):
                raise ValueError(
                    f"'{name}' is no name for a series: write it like wind_bought, in up to 60 letters"
                )
            if name in RESERVED_NAMES or (name in CATALOGUE and name not in ONCE_FREE_NAMES):
                raise ValueError(f"the name '{name}' is taken: choose another")
        return self


def own_series(home: Home) -> dict[str, OwnSeries]:
    declared = load_settings(home, "series", Declarations).root
    return {name: declaration.series(name) for name, declaration in declared.items()}


def catalogue_of(home: Home) -> dict[str, Series]:
    """The built-in series, then the home's own."""
    return {**CATALOGUE, **own_series(home)}


def _publication(public: str) -> Publication:
    if not (match := _PUBLIC.fullmatch(public.strip())):
        raise ValueError('should be a day and a Madrid time, such as "D-1 10:00" or "D+1 08:00"')
    days_after = int((match["days"] or "0").replace(" ", ""))
    return Publication(days_after, time(int(match["hour"]), int(match["minute"])))
