"""The plan file. docs/hedging.md describes each key."""

from collections import Counter
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from vispera.core.arrays import Floats
from vispera.core.errors import VisperaError
from vispera.core.settings import Table, read_toml, validate
from vispera.core.wording import hint
from vispera.hedging.plan.values import (
    Amount,
    DayShape,
    File,
    Growth,
    Hour,
    Measure,
    Name,
    Price,
    Share,
    WrittenPeriod,
)
from vispera.market.calendar import DAY, today
from vispera.market.periods import Period, Split, next_twelve_months
from vispera.market.profiles import LOAD, STANDARD_PROFILES

PROFILES = (*STANDARD_PROFILES, LOAD)
MAX_DAYS = 1096  # three years
EARLIEST_DAY, LATEST_DAY = date(1990, 1, 1), date(2096, 12, 31)  # of a decision


class PlanFault(VisperaError):
    """A plan that reads well and cannot be carried out. The engine adds the plan's name."""


class Shape(Table):
    """MWh for each MW bought, by hour. Saturday defaults to `working`, and Sunday to Saturday."""

    working: DayShape
    saturday: DayShape | None = None
    sunday_holiday: DayShape | None = None

    def by_day_type(self) -> Floats:
        saturday = self.saturday or self.working
        return np.array([self.working, saturday, self.sunday_holiday or saturday], float)


class DemandPlan(Table):
    forecast: File | None = None
    history: File | None = None
    monthly_mwh: Annotated[list[Amount], Field(min_length=12, max_length=12)] | None = None
    profile: str = "baseload"
    growth: Growth = "median"
    losses: bool = False
    uplift: Annotated[float, Field(gt=0, le=1000)] = 1
    indexed_share: Annotated[float, Field(ge=0, lt=1)] = 0
    errors: bool = False
    sale_price: Price = 0
    imbalance_cost: Price = 0

    @property
    def is_of_stored_customers(self) -> bool:
        return not (self.forecast or self.history or self.monthly_mwh)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.forecast and self.monthly_mwh:
            raise ValueError("give forecast or monthly_mwh, not both")
        if "profile" in self.model_fields_set and not self.monthly_mwh:
            raise ValueError("profile spreads monthly_mwh over the hours: give both or neither")
        if "growth" in self.model_fields_set and (self.forecast or self.monthly_mwh):
            raise ValueError("growth applies only to a forecast made from history: use uplift instead")
        if self.losses and not self.is_of_stored_customers:
            raise ValueError("losses follow the stored customers' tariffs: for other demand, use uplift")
        return self


class Driver(Table):
    """An hour whose price follows dX = (aX + c) dt + (bX + d) dW."""

    hour: Hour
    a: Annotated[float, Field(ge=-10, lt=0)]
    b: Annotated[float, Field(ge=-2, le=2)] = 0
    c: Price
    d: Price


class Link(Table):
    """Hours whose price is `factor` times that of the hour `driver`."""

    hours: list[Hour]
    driver: Hour
    factor: Annotated[float, Field(ge=0, le=100)] = 1


class GivenDiffusion(Table):
    """Independent diffusions with stated parameters, simulated by Euler's method."""

    drivers: Annotated[list[Driver], Field(min_length=1, max_length=24)]
    x0: Price
    floor: Price | None = None
    delta: Annotated[float, Field(gt=0, le=1)] = 0.25
    steps_per_day: Annotated[int, Field(ge=1, le=48)] = 4

    @model_validator(mode="after")
    def _distinct_and_stable(self) -> Self:
        if len({driver.hour for driver in self.drivers}) < len(self.drivers):
            raise ValueError("two drivers have the same hour: keep one")
        for driver in self.drivers:
            variance_kept_per_step = (1 + driver.a * self.delta) ** 2 + driver.b**2 * self.delta
            if variance_kept_per_step >= 1:
                raise ValueError(f"hour {driver.hour} would spread without limit: lower its b, or delta")
        return self


class PricePlan(Table):
    file: File | None = None
    diffusion: GivenDiffusion | None = None
    links: list[Link] = Field(default_factory=list)
    seasonal: bool = True
    slow_factor: bool = True
    ignore: list[WrittenPeriod] = Field(default_factory=list)
    quotes_file: File | None = None
    quotes: dict[WrittenPeriod, Price] = Field(default_factory=dict)
    premium: Price = 0
    volatility: Annotated[float, Field(ge=0, le=10)] = 1
    scenarios: Annotated[int, Field(ge=20, le=20_000)] = 2000
    seed: Annotated[int, Field(ge=0)] = 0

    @field_validator("quotes", mode="wrap")
    @classmethod
    def _one_quote_a_period(cls, written: Any, read: Callable[[Any], dict[Period, float]]) -> object:
        if len(quotes := read(written)) < len(written):
            twice, _ = Counter(map(Period.parse, written)).most_common(1)[0]
            raise ValueError(f"{twice} is quoted twice, in different spellings: keep one")
        return quotes

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and self.diffusion:
            raise ValueError("give file or diffusion, not both")
        estimated_only = {"seasonal", "slow_factor", "ignore"}
        if self.file:
            source, unused = "a file", estimated_only | {"scenarios"}
        elif self.diffusion:
            source, unused = "a given diffusion", estimated_only
        else:
            source, unused = "stored prices", {"links"}
        if stray := sorted(unused & self.model_fields_set):
            raise ValueError(f"{stray[0]} does not apply to scenarios from {source}: remove it")
        return self


class Contract(Table):
    """`delivery` defaults to the horizon."""

    name: Name | None = None
    profile: str = "baseload"
    delivery: WrittenPeriod | None = None


class Product(Contract):
    each: Split | None = None
    price: Price | None = None
    min_mw: Amount = 0
    max_mw: Amount | None = None
    lot_mw: Annotated[float, Field(ge=0.001, le=1e6)] | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_mw is not None and self.min_mw > self.max_mw:
            raise ValueError(f"min_mw ({self.min_mw:g}) is above max_mw ({self.max_mw:g}): swap them")
        return self


class Position(Contract):
    mw: Annotated[float, Field(ge=-1e6, le=1e6)]
    price: Price


class RiskPlan(Table):
    measure: Measure = "terminal"
    confidence: Annotated[float, Field(ge=0.5, lt=1)] = 0.95
    weight: Share = 1
    budget: float | None = None
    cost_floor: float | None = None
    frontier_points: Annotated[int, Field(ge=2, le=50)] = 7

    @property
    def tail(self) -> str:
        """The share of scenarios that the CVaR averages, such as `5%`."""
        return f"{(1 - self.confidence) * 100:g}%"


class Plan(Table):
    title: Annotated[str, Field(max_length=200)] = "Purchase portfolio"
    currency: Annotated[str, Field(min_length=1, max_length=8)] = "EUR"
    as_of: Annotated[date, Field(ge=EARLIEST_DAY, le=LATEST_DAY)] | None = None
    horizon: WrittenPeriod = Field(
        default_factory=lambda keys: next_twelve_months(keys.get("as_of") or today())
    )
    from_home: bool | None = None
    holidays: str = "ES"
    resale: bool = True
    resale_spread: Annotated[Price, Field(ge=0)] = 0
    demand: DemandPlan = DemandPlan()
    prices: PricePlan = PricePlan()
    risk: RiskPlan = RiskPlan()
    shapes: dict[str, Shape] = Field(default_factory=dict)
    products: list[Product] = Field(default_factory=list)
    positions: list[Position] = Field(default_factory=list)

    @property
    def decision_day(self) -> date:
        return self.as_of or min(today(), self.horizon.first - DAY)

    @property
    def remaining(self) -> Period:
        """The days of the horizon whose prices are not yet known."""
        return Period(max(self.horizon.first, self.decision_day + DAY), self.horizon.last)

    @property
    def stands_alone(self) -> bool:
        """Whether it is complete in itself, and so takes no contracts, quotes or products from the home."""
        if self.from_home is not None:
            return not self.from_home
        prices = self.prices
        has_own_market = bool(prices.file or prices.diffusion or prices.quotes or prices.quotes_file)
        all_priced = all(product.price is not None for product in self.products)
        has_own_trades = bool(self.products or self.positions) and all_priced
        return "horizon" in self.model_fields_set and (has_own_market or has_own_trades)

    @property
    def shape_arrays(self) -> dict[str, Floats]:
        return {name: shape.by_day_type() for name, shape in self.shapes.items()}

    @property
    def files(self) -> list[Path]:
        """The tables that it points to."""
        return [value for _, value in (*self.demand, *self.prices) if isinstance(value, Path)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.decision_day >= self.horizon.last:
            raise ValueError(f"as_of should be a day before the horizon ends, on {self.horizon.last}")
        if len(self.horizon) > MAX_DAYS:
            raise ValueError("the horizon is longer than the limit of three years: shorten it")
        if self.resale_spread and (not self.resale or self.risk.cost_floor is not None):
            raise ValueError("resale_spread needs resale = true and no risk.cost_floor")
        if taken := sorted(set(self.shapes) & set(PROFILES)):
            raise ValueError(f"the shape '{taken[0]}' has the name of a built-in profile: rename it")
        if self.demand.profile == LOAD:
            raise ValueError("demand.profile cannot be 'demand': name a shape")
        profiles = [*PROFILES, *self.shapes]
        contracts = [*self.products, *self.positions]
        for profile in [self.demand.profile, *(contract.profile for contract in contracts)]:
            if profile not in profiles:
                raise ValueError(f"there is no profile '{profile}'{hint(profile, profiles)}")
        return self


def read_plan(path: Path | None, as_of: date | None = None) -> Plan:
    """The plan, with its tables' paths taken from its own folder; without a file, the defaults.

    `as_of` overrides the plan's own.
    """
    overrides = {"as_of": as_of} if as_of else {}
    if path is None:
        return validate(Plan, overrides, "the hedge")
    plan = validate(Plan, read_toml(path) | overrides, str(path))
    demand, prices = _with_paths_from(path.parent, plan.demand), _with_paths_from(path.parent, plan.prices)
    return plan.model_copy(update={"demand": demand, "prices": prices})


def _with_paths_from(folder: Path, table: Table) -> Table:
    files = {key: folder / value for key, value in table if isinstance(value, Path)}
    return table.model_copy(update=files)
