"""The catalogue of functional forms.

Every function broadcasts, and accepts complex parameters: that is how `Equation` differentiates it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

TINY = 1e-12  # stands in for zero under a division, a logarithm or a power
MAX_EXPONENT = 300  # the square of e^300 is still a finite float

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Form:
    """`function(x, **parameters)` is linear in its `amplitudes` and not in its `shapes`.

    `ranges(low, high)` bounds the shapes for an argument seen between `low` and `high`, so that a fit
    can neither be a spike on one point nor the far tail of a curve. `defaults` are given unless the model
    asks for them to be fitted.
    """

    function: Callable[..., Any]
    amplitudes: tuple[str, ...]
    shapes: tuple[str, ...] = ()
    ranges: Callable[[float, float], Ranges] = lambda low, high: {}
    defaults: Mapping[str, float] = field(default_factory=dict)

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.amplitudes + self.shapes


def safe_exp(x: Any) -> Any:
    """An exponential that cannot overflow."""
    return np.exp(np.where(np.real(x) > MAX_EXPONENT, MAX_EXPONENT, x))


def _gaussian(x: Any, height: Any, centre: Any, sharpness: Any) -> Any:
    return height * safe_exp(-sharpness * (x - centre) ** 2)


def _gaussian_ranges(low: float, high: float) -> Ranges:
    span = high - low
    narrowest, widest = span / 25, span  # as standard deviations
    return {"centre": _widened(low, high), "sharpness": (0.5 / widest**2, 0.5 / narrowest**2)}


def _logistic(x: Any, height: Any, centre: Any, rate: Any, odds: Any) -> Any:
    return height / (1 + odds * safe_exp(-rate * (x - centre)))


def _arctan(x: Any, height: Any, centre: Any, rate: Any) -> Any:
    return height * np.arctan(rate * (x - centre))


def _step_ranges(low: float, high: float) -> Ranges:
    span = high - low
    gentlest, steepest = 1 / span, 50 / span
    return {"centre": _widened(low, high), "rate": (gentlest, steepest), "odds": (0.01, 100)}


def _waves(x: Any, sin: Any, cos: Any, centre: Any, sin_rate: Any, cos_rate: Any) -> Any:
    return sin * np.sin(sin_rate * (x - centre)) ** 2 + cos * np.cos(cos_rate * (x - centre)) ** 2


def _waves_ranges(low: float, high: float) -> Ranges:
    rates = (np.pi / (high - low), 6 * np.pi / (high - low))  # one to six waves in the range seen
    return {"centre": (low, high), "sin_rate": rates, "cos_rate": rates}


def _season(x: Any, cos: Any, sin: Any, cycles: Any) -> Any:
    angle = 2 * np.pi * cycles * (x % 1)
    return cos * np.cos(angle) + sin * np.sin(angle)


def _widened(low: float, high: float) -> tuple[float, float]:
    margin = (high - low) / 4
    return low - margin, high + margin


FORMS = {
    "constant": Form(lambda x, level: level * x, ("level",)),  # its argument is the empty product, 1
    "linear": Form(lambda x, slope: slope * x, ("slope",)),
    "log": Form(lambda x, slope: slope * np.log(np.maximum(x, TINY)), ("slope",)),
    "power": Form(
        lambda x, slope, exponent: slope * np.maximum(x, TINY) ** exponent,
        ("slope",),
        ("exponent",),
        lambda low, high: {"exponent": (0.25, 4)},
    ),
    "gaussian": Form(_gaussian, ("height",), ("centre", "sharpness"), _gaussian_ranges),
    "logistic": Form(_logistic, ("height",), ("centre", "rate", "odds"), _step_ranges, {"odds": 1}),
    "arctan": Form(_arctan, ("height",), ("centre", "rate"), _step_ranges),
    "waves": Form(_waves, ("sin", "cos"), ("centre", "sin_rate", "cos_rate"), _waves_ranges),
    "season": Form(_season, ("cos", "sin"), ("cycles",), lambda low, high: {"cycles": (1, 6)}, {"cycles": 1}),
}
