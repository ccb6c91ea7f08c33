"""The keys of `[consumption]` that describe the portfolio."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, ConfigDict, Field

from vispera.core.home import Home
from vispera.core.settings import Table, load_settings
from vispera.market.calendar import today
from vispera.market.holidays import holidays_of
from vispera.market.tariffs import tariff_named

Tariff = Annotated[str, AfterValidator(tariff_named)]


class PortfolioSettings(Table):
    """`holidays` and `tariff` apply to the supply points for which the register gives none.

    The table's other keys are passed over here. `ConsumptionSettings` adds them, and refuses unknown ones.
    """

    model_config = ConfigDict(extra="ignore")

    holidays: str = "ES"
    tariff: Tariff = "3.0TD"
    register_file: Path | None = None
    lag_days: int = Field(2, ge=2, le=60)
    silent_days: int = Field(21, ge=1, le=90)

    @classmethod
    def of(cls, home: Home, **options: object) -> Self:
        """The home's settings, overridden by each of the command's `options` that is not None."""
        given = {key: value for key, value in options.items() if value is not None}
        settings = load_settings(home, "consumption", cls).model_copy(update=given)
        holidays_of(settings.holidays, today().year)  # refuses an unknown calendar
        return settings
