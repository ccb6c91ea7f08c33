"""The retailer's settings: `[consumption]` for the customers and the bid, and `[costs]`."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator

from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.settings import Table, load_settings
from vispera.market.calendar import today
from vispera.market.holidays import holidays_of
from vispera.market.rates import RateRevision
from vispera.market.tariffs import STANDARD_LOSSES, Losses, Tariff

LEAST_LOSSES = 1.3  # %: under those of any tariff, and over any fraction or factor
LEAST_LIMIT_PRICE = 10  # EUR/MWh: a lower one is in EUR/kWh, or has a point for thousands

LimitPrice = Annotated[float, Field(ge=-1_000, le=10_000)]  # EUR/MWh: wider than the auction has ever allowed
Percent = Annotated[float, Field(ge=0, le=100)]
EurMwh = Annotated[float, Field(ge=-1_000, le=1_000)]
PlaceInPrice = Literal["before_losses", "after_losses", "after_tax"]


class ByTable(Table):
    """`[columns]` and `[words]`: for each table, what a heading or a cell's text stands for."""

    supply_points: dict[str, str] = Field(default_factory=dict)
    contracts: dict[str, str] = Field(default_factory=dict)
    adjustments: dict[str, str] = Field(default_factory=dict)


class ConsumptionSettings(Table):
    """`holidays` and `tariff` apply to the supply points for which the register gives none.

    `losses` holds revised loss coefficients, by the day from which they apply. `limit_price` is the most that
    a purchase pays, and `sale_limit_price` the least that a sale takes.
    """

    holidays: str = "ES"
    tariff: Tariff = "3.0TD"
    register_file: Path | None = None
    lag_days: int = Field(2, ge=2, le=60)
    silent_days: int = Field(21, ge=1, le=90)
    losses: dict[date, dict[Tariff, tuple[Percent, ...]]] = Field(default_factory=dict)
    model: str = "gbm"
    models: dict[str, dict[str, Any]] = Field(default_factory=dict)  # the settings of installed ones, by name
    least_cost: bool = False
    reserve_charge: float = Field(0, ge=0, le=1_000)  # EUR on each MWh of imbalance, of either sign
    track_supply_points: bool = False
    bidding_unit: str = Field("", max_length=40, pattern=r"^[^\x00-\x1f]*$")
    limit_price: LimitPrice | None = None
    sale_limit_price: LimitPrice | None = None

    @field_validator("losses")
    @classmethod
    def _cover_each_period(cls, revisions: dict[date, Losses]) -> dict[date, Losses]:
        for losses in revisions.values():
            for tariff, percents in losses.items():
                periods = len(STANDARD_LOSSES[tariff])
                if len(percents) != periods:
                    raise ValueError(f"{tariff} needs {periods} percentages, one for each period")
        return revisions

    def losses_notices(self) -> Iterator[Notice]:
        for since, losses in self.losses.items():
            if slips := [tariff for tariff, percents in losses.items() if 0 < max(percents) < LEAST_LOSSES]:
                text = f"The losses of {', '.join(slips)} from {since} are under {LEAST_LOSSES}%"
                yield Notice.degraded("settings", f"{text}: write 6.7 for 6.7%, and not 0.067 or 1.067.")

    def limit_price_notices(self, low: float, high: float) -> Iterator[Notice]:
        """`low` and `high` are the auction's own limits, in EUR/MWh."""
        for key, price in (("limit_price", self.limit_price), ("sale_limit_price", self.sale_limit_price)):
            if price is not None and not low <= price <= high:
                text = f"{key} is {price} EUR/MWh, and the auction takes prices from {low:g} to {high:g}"
                yield Notice.degraded("settings", f"{text}. Correct it, or the bid will be turned down.")
        if self.limit_price is not None and low <= self.limit_price < LEAST_LIMIT_PRICE:
            text = f"limit_price is {self.limit_price:g} EUR/MWh, at which little would be bought"
            yield Notice.degraded("settings", f"{text}. Write it in EUR/MWh, and a thousand as 1000.")

    @classmethod
    def of(cls, home: Home, **options: object) -> Self:
        """The home's settings, overridden by each of the command's `options` that is not None."""
        given = {key: value for key, value in options.items() if value is not None}
        settings = load_settings(home, "consumption", cls).model_copy(update=given)
        holidays_of(settings.holidays, today().year)  # refuses an unknown calendar
        return settings


class CostSettings(Table):
    """What a MWh costs beyond the market, and how contracts pass it on. Money is in EUR/MWh at busbars.

    Attributes:
        imbalance: The allowance for imbalances, in prices and on days without a scored bid.
        extra: Guarantees of origin and the like. It is shown with the fees.
        ancillary: The last stand-in for ancillary services. The default is their mean of 2025.
        ancillary_uplift: Added to last year's ancillary services for the hours to come.
        municipal_tax_pct: The tax on revenue less tolls.
        tax_rule: A price recovers the tax by dividing by 0.985, which is exact, or multiplying by 1.015.
        fund_goes: Where a price adds the efficiency fund.
        margin_goes: Where a price adds the margin.
        language: Of the headings in the close's workbook.
        rates: The home's own regulated rates, by the day from which they apply.
    """

    imbalance: EurMwh = 1.0
    extra: EurMwh = 0.0
    ancillary: EurMwh = 17.0
    ancillary_uplift: EurMwh = 0.0
    municipal_tax_pct: float = Field(1.5, ge=0, le=10)
    tax_rule: Literal["divide", "multiply"] = "divide"
    fund_goes: PlaceInPrice = "after_losses"
    margin_goes: PlaceInPrice = "after_losses"
    language: Literal["en", "es"] = "en"
    rates: dict[date, RateRevision] = Field(default_factory=dict)
