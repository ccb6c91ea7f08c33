"""The four models of Torres Ponce (2021), in which each hour of the day is a daily series of its own."""

from typing import ClassVar

from pydantic import Field

from vispera.prices.inputs.history import PriceHistory
from vispera.prices.models.base import FittedModel, PriceModel


class Sarima(PriceModel):
    """A weekly SARIMA for each hour, with differences chosen by unit-root tests and orders by AIC."""

    name = "sarima"
    min_days = 28
    wavelets: ClassVar[bool] = False
    garch: ClassVar[bool] = False

    refit_days: int = Field(default=28, ge=1, le=366)
    window_days: int = Field(default=728, ge=28, le=3660)

    def fit(self, history: PriceHistory) -> FittedModel:
        from vispera.prices.timeseries.hourly import fit_hours  # seconds to import

        return fit_hours(history, self.window_days, self.wavelets, self.garch)


class SarimaGarch(Sarima):
    """`sarima` with GARCH or GJR-GARCH errors, and its coefficients estimated again under them."""

    name = "sarima-garch"
    garch = True


class DwtSarima(Sarima):
    """The sum of four SARIMAs for each hour, one for each of its wavelet parts."""

    name = "dwt-sarima"
    wavelets = True

    refit_days: int = Field(default=56, ge=1, le=366)


class DwtSarimaGarch(DwtSarima):
    """`dwt-sarima` with GARCH or GJR-GARCH errors on the three details."""

    name = "dwt-sarima-garch"
    garch = True
