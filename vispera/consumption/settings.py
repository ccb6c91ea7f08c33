"""The table `[consumption]` of the settings: the portfolio's keys, and those of the forecast and the bid."""

from datetime import date
from typing import Annotated

from pydantic import ConfigDict, Field, field_validator

from vispera.market.tariffs import STANDARD_LOSSES, Losses
from vispera.portfolio.settings import PortfolioSettings, Tariff

Percent = Annotated[float, Field(ge=0, le=100)]
LimitPrice = Annotated[float, Field(ge=-1_000, le=10_000)]  # EUR/MWh: wider than the auction has ever allowed


class ConsumptionSettings(PortfolioSettings):
    """`losses` holds revised loss coefficients, by the day from which they apply.

    `limit_price` is the most that a purchase pays, and `sale_limit_price` the least that a sale takes.
    """

    model_config = ConfigDict(extra="forbid")

    model: str = "gbm"
    least_cost: bool = False
    losses: dict[date, dict[Tariff, tuple[Percent, ...]]] = Field(default_factory=dict)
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
