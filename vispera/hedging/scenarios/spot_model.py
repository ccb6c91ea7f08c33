"""Spanish spot prices, estimated from history: a slow level, a seasonal shape, and a diffusion for each hour.

    price + shift = (level + shift) × (1 + (shape + tilts + X) / scale)

The shape, its tilts and the diffusions X are in EUR/MWh at `scale`: last year's mean price plus the shift.
"""

from dataclasses import asdict, dataclass
from datetime import date

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats, Integers
from vispera.core.errors import NotEnoughData
from vispera.hedging.scenarios.diffusion import Diffusion, Estimate, estimate
from vispera.hedging.scenarios.level import Level, fit_level, shifted_level, window_variance
from vispera.hedging.scenarios.sampling import latin_normals, mixing_matrix
from vispera.hedging.scenarios.shape import FLAT, NO_TILTS, SeasonalShape, Tilts
from vispera.market.calendar import DAY
from vispera.market.horizon import Horizon
from vispera.market.periods import Period

MIN_DAYS = 350  # a year, with a few days missing
MIN_CONSECUTIVE_DAYS = MIN_DAYS * 0.8  # a diffusion is fitted to pairs of consecutive days
MIN_TYPICAL_PRICE = 10.0  # EUR/MWh; keeps the shift positive after a year of prices near zero
MEAN_CORRECTIONS = 3  # rounds; what is left after them is subtracted
SHIFT_SHARE = 0.5  # of the last year's mean price
DIFFUSION_DAYS = 730
WARM_UP_DAYS = 60  # a diffusion has forgotten where it started after this


@dataclass(frozen=True)
class SpotModel:
    """`state` is each hour's X on the last day of `history`.

    Below zero, offers are dense and prices move little: they are compressed on the scale `negative_depth`.
    """

    history: Period
    level: Level
    scale: float
    shape: SeasonalShape
    tilts: Tilts
    estimates: tuple[Estimate, ...]
    correlation: Floats
    state: Floats
    negative_depth: float

    @property
    def diffusions(self) -> Diffusion:
        """Those of the 24 hours, stacked."""
        return Diffusion.stack([hour.diffusion for hour in self.estimates])

    def curve(self, last: date) -> Floats:
        """The expected mean price of each day from the end of the history to `last`."""
        ahead = Period(self.history.last + DAY, last)
        diffusions = self.diffusions
        decay = np.exp(diffusions.a * np.arange(1, len(ahead) + 1))
        expected_state = diffusions.mean + (self.state - diffusions.mean) * decay
        swing = (self.shape.on(ahead) + expected_state.T).mean(axis=1) / self.scale
        return self.level.expected(ahead.dates()) * (1 + swing) - self.level.shift

    def simulate(self, horizon: Horizon, curve: Floats, count: int, random: np.random.Generator) -> Floats:
        """Prices, shape (count, hours). Their mean on each day of the horizon is that day's in `curve`."""
        diffusions, mixing = self.diffusions, mixing_matrix(self.correlation)
        days_skipped = (horizon.period.first - self.history.last).days - 1
        factors = self.level.factors(random, days_skipped + len(curve), count)[days_skipped:]
        tilts = self.tilts.weights(random, len(curve), count)
        state = self.state
        for _ in range(min(days_skipped, WARM_UP_DAYS)):
            state = diffusions.next_day(state, mixing @ latin_normals(random, 24, count))
        prices = np.empty((len(horizon), count))
        for day, shape in enumerate(self.shape.on(horizon.period)):
            state = diffusions.next_day(state, mixing @ latin_normals(random, 24, count))
            rows = horizon.day == day
            swing = shape[:, None] + self.tilts.patterns @ tilts[day] + state
            relative = factors[day] * (1 + swing / self.scale)
            prices[rows] = self._prices_with_mean(relative[horizon.clock[rows]], curve[day])
        return prices.T

    def parameters(self) -> pd.DataFrame:
        """A row for each hour, 1 to 24: its diffusion, the standard errors, and whether to doubt it."""
        rows = [
            {"hour": hour}
            | asdict(fitted.diffusion)
            | {f"{name}_error": error for name, error in zip("abcd", fitted.errors, strict=True)}
            | {"doubtful": fitted.doubtful}
            for hour, fitted in enumerate(self.estimates, 1)
        ]
        return pd.DataFrame(rows)

    def _prices_with_mean(self, relative: Floats, mean: float) -> Floats:
        """Compressing negative prices raises the mean, so the level is lowered until it is right again."""
        shift, depth = self.level.shift, self.negative_depth
        level = mean + shift
        for _ in range(MEAN_CORRECTIONS):
            level = max(level, shift / 4)
            prices = level * relative - shift
            below = prices < 0
            prices[below] = -depth * np.log1p(-prices[below] / depth)
            excess = prices.mean() - mean
            level -= excess / max(np.mean(relative * ~below), 0.5)
        return prices - excess


def fit_spot_model(grid: Floats, last: date, *, seasonal: bool = True, slow_factor: bool = True) -> SpotModel:
    """`grid` holds prices by day and clock hour up to `last`, with NaN in gaps. Only whole days are used."""
    whole_days = np.flatnonzero(np.isfinite(grid).all(axis=1))
    _check_enough_days(whole_days, last)
    first_row, last_row = int(whole_days[0]), int(whole_days[-1])
    origin = last - DAY * (len(grid) - 1)
    history = Period(origin + DAY * first_row, origin + DAY * last_row)
    last_year = grid[whole_days[-365:]]
    grid = grid[first_row : last_row + 1]
    daily = pd.Series(grid.mean(axis=1), history.dates())
    typical_price = max(float(last_year.mean()), MIN_TYPICAL_PRICE)
    shift, scale = SHIFT_SHARE * typical_price, (1 + SHIFT_SHARE) * typical_price

    # A swing is a price's distance from its level, as it would be at `scale`.
    past_level = shifted_level(daily, shift).to_numpy() if slow_factor else np.full(len(grid), scale)
    swings = scale * ((grid + shift) / past_level[:, None] - 1)
    swings[daily.isna()] = np.nan
    shape = SeasonalShape.fit(swings, history) if seasonal else FLAT
    residuals = (swings - shape.on(history))[-DIFFUSION_DAYS:].T

    estimates = tuple(estimate(series) for series in residuals)
    diffusions = Diffusion.stack([hour.diffusion for hour in estimates])
    level, tilts = Level(shift, np.log(scale)), NO_TILTS
    if slow_factor:
        daily_variance = np.nanvar(residuals.mean(axis=0) / scale)
        fast_variance = daily_variance * window_variance(np.exp(diffusions.a).mean())
        level = fit_level(daily, shift, seasonal=seasonal, fast_variance=fast_variance)
        tilts = Tilts.fit(swings)
    return SpotModel(
        history=history,
        level=level,
        scale=scale,
        shape=shape,
        tilts=tilts,
        estimates=estimates,
        correlation=_correlation_between_hours(diffusions.shocks(residuals)),
        state=residuals[:, -1:],
        negative_depth=_negative_depth(last_year),
    )


def _check_enough_days(whole_days: Integers, last: date) -> None:
    recent = whole_days[whole_days >= whole_days.max(initial=0) - DIFFUSION_DAYS]
    consecutive = np.count_nonzero(np.diff(recent) == 1)
    if len(recent) < MIN_DAYS or consecutive < MIN_CONSECUTIVE_DAYS:
        raise NotEnoughData(
            f"Price scenarios need a year of price_es up to {last}, and {len(recent)} usable days are "
            "stored: load them with `vispera import` or `vispera ingest`, or give the plan a scenario file."
        )


def _correlation_between_hours(shocks: Floats) -> Floats:
    """`shocks` has shape (24, days), with NaN in gaps. An hour that never moved is unrelated to the rest."""
    correlation = pd.DataFrame(shocks.T).corr().fillna(0).to_numpy(copy=True)
    np.fill_diagonal(correlation, 1)
    return correlation


def _negative_depth(prices: Floats) -> float:
    """How far below zero the negative prices were on average; at least 1 EUR/MWh."""
    negative = prices[prices < 0]
    return max(-negative.mean(), 1.0) if len(negative) else 1.0
