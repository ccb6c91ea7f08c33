"""The table `[consumption]` of the settings: the customers, their forecast and the bid."""

from datetime import date
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator

from vispera.core.home import Home
from vispera.core.settings import Table, load_settings
from vispera.market.calendar import today
from vispera.market.holidays import holidays_of
from vispera.market.tariffs import STANDARD_LOSSES, Losses, tariff_named

Tariff = Annotated[str, AfterValidator(tariff_named)]
LimitPrice = Annotated[float, Field(ge=-1_000, le=10_000)]  # EUR/MWh: wider than the auction has ever allowed
Percent = Annotated[float, Field(ge=0, le=100)]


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

    @classmethod
    def of(cls, home: Home, **options: object) -> Self:
        """The home's settings, overridden by each of the command's `options` that is not None."""
        given = {key: value for key, value in options.items() if value is not None}
        settings = load_settings(home, "consumption", cls).model_copy(update=given)
        holidays_of(settings.holidays, today().year)  # refuses an unknown calendar
        return settings
