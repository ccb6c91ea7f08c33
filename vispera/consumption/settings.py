"""The table `[consumption]` of the settings: the portfolio's keys, and those of the forecast and the bid."""

from typing import Annotated

from pydantic import ConfigDict, Field

from vispera.portfolio.settings import PortfolioSettings

LimitPrice = Annotated[float, Field(ge=-1_000, le=10_000)]  # EUR/MWh: wider than the auction has ever allowed


class ConsumptionSettings(PortfolioSettings):
    """`limit_price` is the most that a purchase pays, and `sale_limit_price` the least that a sale takes."""

    model_config = ConfigDict(extra="forbid")

    model: str = "gbm"
    least_cost: bool = False
    track_supply_points: bool = False
    bidding_unit: str = Field("", max_length=40, pattern=r"^[^\x00-\x1f]*$")
    limit_price: LimitPrice | None = None
    sale_limit_price: LimitPrice | None = None
