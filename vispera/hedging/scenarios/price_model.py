"""Spanish spot prices, estimated from history: a slow level, a seasonal shape, and a diffusion for each hour.

    price + shift = (level + shift) × (1 + (shape + tilts + X) / scale)

The shape, its tilts and the diffusions X are in EUR/MWh at `scale`: last year's mean price plus the shift.
"""

from dataclasses import asdict, dataclass
from datetime import date

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import NotEnoughData
from vispera.hedging.plan.horizon import Horizon, Period
from vispera.hedging.scenarios.diffusion import Diffusion, Estimate, estimate
from vispera.hedging.scenarios.level import Level, fit_level, shifted_level, window_variance
from vispera.hedging.scenarios.sampling import latin_normals, mixing_matrix
from vispera.hedging.scenarios.shape import FLAT, NO_TILTS, SeasonalShape, Tilts
from vispera.market.calendar import DAY

FEWEST_DAYS = 350
SHIFT_SHARE = 0.5  # of the last year's mean price
DIFFUSION_DAYS = 730
WARM_UP_DAYS = 60  # a diffusion has forgotten where it started after this


@dataclass(frozen=True)
class PriceModel:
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
    def hours(self) -> Diffusion:
        return Diffusion.stack([hour.diffusion for hour in self.estimates])

    def curve(self, last: date) -> Floats:
        """The expected mean price of each day from the end of the history to `last`."""
        ahead = Period(self.history.last + DAY, last)
        hours = self.hours
        fading = hours.mean + (self.state - hours.mean) * np.exp(hours.a * np.arange(1, len(ahead) + 1))
        swing = (self.shape.on(ahead) + fading.T).mean(axis=1) / self.scale
        return self.level.expected(ahead.dates()) * (1 + swing) - self.level.shift

    def simulate(self, horizon: Horizon, curve: Floats, count: int, random: np.random.Generator) -> Floats:
        """Prices, shape (count, hours). Their mean on each day of the horizon is that day's in `curve`."""
        hours, mixing = self.hours, mixing_matrix(self.correlation)
        gap = (horizon.period.first - self.history.last).days - 1
        factors = self.level.factors(random, gap + len(curve), count)[gap:]
        tilts = self.tilts.weights(random, len(curve), count)
        state = self.state
        for _ in range(min(gap, WARM_UP_DAYS)):
            state = hours.next_day(state, mixing @ latin_normals(random, 24, count))
        prices = np.empty((len(horizon), count))
        for day, shape in enumerate(self.shape.on(horizon.period)):
            state = hours.next_day(state, mixing @ latin_normals(random, 24, count))
            rows = horizon.day == day
            swing = shape[:, None] + self.tilts.patterns @ tilts[day] + state
            relative = factors[day] * (1 + swing / self.scale)
            prices[rows] = self._prices_with_mean(relative[horizon.clock[rows]], curve[day])
        return prices.T

    def parameters(self) -> pd.DataFrame:
        """A row for each hour, 1 to 24: its diffusion, the standard errors, and whether to doubt it."""
        rows = [
            {"hour": hour}
            | asdict(found.diffusion)
            | {f"{name}_error": error for name, error in zip("abcd", found.errors, strict=True)}
            | {"doubtful": found.doubtful}
            for hour, found in enumerate(self.estimates, 1)
        ]
        return pd.DataFrame(rows)

    def _prices_with_mean(self, relative: Floats, mean: float) -> Floats:
        """Compressing negative prices raises the mean, so the level is lowered until it is right again."""
        shift, depth = self.level.shift, self.negative_depth
        level = mean + shift
        for _ in range(3):
            level = max(level, shift / 4)
            prices = level * relative - shift
            below = prices < 0
            prices[below] = -depth * np.log1p(-prices[below] / depth)
            excess = prices.mean() - mean
            level -= excess / max(np.mean(relative * ~below), 0.5)
        return prices - excess


def fit_prices(grid: Floats, last: date, *, seasonal: bool = True, slow_factor: bool = True) -> PriceModel:
    """`grid` holds prices by day and clock hour up to `last`, with NaN in gaps. Only whole days are used."""
    whole = np.flatnonzero(np.isfinite(grid).all(axis=1))
    usable = np.count_nonzero(whole >= whole[-1] - DIFFUSION_DAYS) if len(whole) else 0
    if usable < FEWEST_DAYS or np.count_nonzero(np.diff(whole[-usable:]) == 1) < FEWEST_DAYS * 0.8:
        raise NotEnoughData(
            f"Price scenarios need a year of price_es up to {last}, and {usable} usable days are stored: "
            "load them with `vispera import` or `vispera ingest`, or give the plan a scenario file."
        )
    history = Period(*(last - DAY * int(len(grid) - 1 - row) for row in whole[[0, -1]]))
    last_year, grid = grid[whole[-365:]], grid[whole[0] : whole[-1] + 1]
    daily = pd.Series(grid.mean(axis=1), history.dates())
    typical = max(float(last_year.mean()), 10.0)
    shift, scale = SHIFT_SHARE * typical, (1 + SHIFT_SHARE) * typical

    past_level = shifted_level(daily, shift).to_numpy() if slow_factor else np.full(len(grid), scale)
    swings = scale * ((grid + shift) / past_level[:, None] - 1)
    swings[daily.isna()] = np.nan
    shape = SeasonalShape.fit(swings, history) if seasonal else FLAT
    residuals = (swings - shape.on(history))[-DIFFUSION_DAYS:].T

    estimates = tuple(estimate(series) for series in residuals)
    hours = Diffusion.stack([hour.diffusion for hour in estimates])
    correlation = pd.DataFrame(hours.shocks(residuals).T).corr().fillna(0).to_numpy(copy=True)
    np.fill_diagonal(correlation, 1)
    level, tilts = Level(shift, np.log(scale)), NO_TILTS
    if slow_factor:
        fast = np.nanvar(residuals.mean(axis=0) / scale) * window_variance(np.exp(hours.a).mean())
        level = fit_level(daily, shift, seasonal=seasonal, fast_variance=fast)
        tilts = Tilts.fit(swings)
    negative = last_year[last_year < 0]
    depth = max(-negative.mean(), 1.0) if len(negative) else 1.0
    return PriceModel(history, level, scale, shape, tilts, estimates, correlation, residuals[:, -1:], depth)
