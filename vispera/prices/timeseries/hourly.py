"""One time-series model for each clock hour, or for each wavelet part of each hour."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.notices import Notice
from vispera.prices.inputs.history import PriceHistory
from vispera.prices.models.base import FittedModel, Prediction
from vispera.prices.timeseries.arima import Arima, Differencing, Orders
from vispera.prices.timeseries.garch import Garch, GarchFailed, fit_garch
from vispera.prices.timeseries.search import FitFailed, auto_arima, reweighted
from vispera.prices.timeseries.wavelets import SMOOTH_PART, wavelet_parts

LAST_WEEK = Arima(Differencing(weekly=1), Orders(), np.zeros(0))
MIN_VARIANCE = 1e-4  # (EUR/MWh)²: prices are quoted to the cent


@dataclass(frozen=True)
class SeriesModel:
    """The model of one daily series. `variance` is that of its residuals; `fallback` says what failed."""

    arima: Arima
    variance: float
    garch: Garch | None = None
    fallback: str = ""

    def forecast_variance(self, series: Floats, steps: int) -> float:
        """The variance of the error `steps` days ahead."""
        shocks = np.full(steps, self.variance)
        if self.garch:
            shocks = self.garch.variances(self.arima.residuals(series), steps)[-steps:]
        return float(self.arima.impulse_response(steps)[::-1] ** 2 @ shocks)


@dataclass(frozen=True)
class FittedHours(FittedModel):
    """`parts` has 24 models for each name that `price_parts` gives.

    `training_series` has what each part was fitted on, of shape (days, 24). A fit of version 0.1 lacks it.
    """

    window_days: int
    wavelets: bool
    with_spread: bool
    parts: Mapping[str, tuple[SeriesModel, ...]]
    training_series: Mapping[str, Floats] | None = None

    def predict(self, history: PriceHistory) -> Prediction:
        steps = history.guessed + 1
        prices, variances = np.zeros(24), np.zeros(24)
        for name, part in price_parts(history, self.window_days, self.wavelets).items():
            for hour, (model, series) in enumerate(zip(self.parts[name], part.T, strict=True)):
                prices[hour] += model.arima.forecast(series, steps)[-1]
                if self.with_spread:
                    variances[hour] += model.forecast_variance(series, steps)
        return Prediction(prices, np.sqrt(variances + MIN_VARIANCE) if self.with_spread else None)

    @property
    def notices(self) -> tuple[Notice, ...]:
        hours: dict[str, set[int]] = {}
        for models in self.parts.values():
            for hour, model in enumerate(models):
                if model.fallback:
                    hours.setdefault(model.fallback, set()).add(hour)
        return tuple(
            Notice.warning("SARIMA", f"{_at_hours(where)}, {fallback}.") for fallback, where in hours.items()
        )

    @property
    def diagnostics(self) -> Mapping[str, float]:
        models = [model for part in self.parts.values() for model in part]
        figures = {
            "mean_parameters": float(np.mean([sum(model.arima.orders) for model in models])),
            "differenced_series": sum(any(model.arima.differencing) for model in models),
            "fallback_series": sum(bool(model.fallback) for model in models),
        }
        if self.with_spread:
            asymmetries = [model.garch.gamma for model in models if model.garch]
            figures["garch_series"] = asymmetries.count(0.0)
            figures["gjr_series"] = len(asymmetries) - asymmetries.count(0.0)
        return figures

    def tables(self) -> Mapping[str, pd.DataFrame]:
        """`fits` has a row for each part and hour, and `coefficients` one for each of their terms."""
        from vispera.prices.timeseries.fit_tables import describe_fit  # a second to import

        if self.training_series is None:
            return {}
        fits, coefficients = [], []
        for name, models in self.parts.items():
            for hour, (model, series) in enumerate(zip(models, self.training_series[name].T, strict=True)):
                figures, terms = describe_fit(model.arima, series)
                garch = (
                    {f"garch_{key}": value for key, value in asdict(model.garch).items()}
                    if model.garch
                    else {}
                )
                chosen = {"orders": str(model.arima), "mean": model.arima.mean, "fallback": model.fallback}
                fits.append({"part": name, "hour": hour, **chosen, **figures, **garch})
                coefficients += [{"part": name, "hour": hour, **term} for term in terms.to_dict("records")]
        return {"fits": pd.DataFrame(fits), "coefficients": pd.DataFrame(coefficients)}


def fit_hours(history: PriceHistory, window_days: int, wavelets: bool, garch: bool) -> FittedHours:
    """With `garch`, every series but the smooth wavelet part may get GARCH errors."""
    parts, training_series = {}, price_parts(history, window_days, wavelets)
    for name, part in training_series.items():
        with_garch = garch and name != SMOOTH_PART
        parts[name] = tuple(fit_series(series, with_garch) for series in part.T)
    return FittedHours(window_days, wavelets, garch, parts, training_series)


def price_parts(history: PriceHistory, window_days: int, wavelets: bool) -> dict[str, Floats]:
    """The window's real prices as parts of shape (days, 24) that add up to them.

    Wavelets look both ways, so the window is cut first and decomposed again at every origin.
    """
    real_prices = history.prices[: len(history.prices) - history.guessed]
    window = real_prices[-window_days:]
    return wavelet_parts(window) if wavelets else {"price": window}


def fit_series(series: Floats, with_garch: bool) -> SeriesModel:
    try:
        arima = auto_arima(series)
    except FitFailed as failure:
        fallback = f"no SARIMA fits because {failure}: last week's values stand in"
        return SeriesModel(LAST_WEEK, float(np.mean(LAST_WEEK.residuals(series) ** 2)), fallback=fallback)
    residuals = arima.residuals(series)
    variance = float(np.mean(residuals**2))
    try:
        garch = fit_garch(residuals) if with_garch else None
    except GarchFailed:
        return SeriesModel(arima, variance, fallback="GARCH did not converge: the variance is constant")
    if garch:
        arima = reweighted(arima, series, garch.variances(residuals))
    return SeriesModel(arima, variance, garch)


def _at_hours(hours: Collection[int]) -> str:
    if len(hours) == 24:
        return "At every hour"
    return "At " + ", ".join(f"{hour:02}:00" for hour in sorted(hours))
