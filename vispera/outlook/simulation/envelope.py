"""The lowest and the highest price within ranges of the inputs.

Each period has its own best rates, so the two curves are bounds, not paths that the market could take.
"""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.outlook.simulation.chain import Chain, Change

RateRanges = Mapping[tuple[str, str], tuple[float, float]]
"""The lowest and highest rate in %, by kind of change and variable."""

# The search starts from random points. Each round then tries steps around the best, ever shorter.
FIRST_POINTS, STEPS_PER_ROUND, ROUNDS = 1024, 64, 14
FIRST_STEP_SIZE, STEP_DECAY = 0.3, 0.65  # a step's size is a share of each range


def envelope(chain: Chain, baseline: Sequence[Change]) -> pd.DataFrame | None:
    """Rows of `period`, `bound` (lowest or highest), `price`, and the rate that gives it for each range.

    None if the model has no range for any variable that the price depends on.
    """
    stated = chain.model.envelope
    drivers = chain.model.with_ancestors(chain.model.price)
    ranges = {(kind, name): ends for (kind, name), ends in stated.ranges.items() if name in drivers}
    if not ranges:
        return None
    tables = []
    for bound, sign in (("lowest", 1), ("highest", -1)):
        price, rates = _minimise(chain, baseline, ranges, sign)
        columns = {f"{name} {kind}": rates[:, n] for n, (kind, name) in enumerate(ranges)}
        tables.append(pd.DataFrame({"period": chain.ahead, "bound": bound, "price": price} | columns))
    bounds = pd.concat(tables, ignore_index=True)
    return bounds[bounds["period"] <= pd.Timestamp(stated.until or chain.ahead[-1])]


def _minimise(
    chain: Chain, baseline: Sequence[Change], ranges: RateRanges, sign: int
) -> tuple[Floats, Floats]:
    """The prices (periods,) and the rates (periods, ranges) at which `sign` × price is least."""
    low, high = np.array(list(ranges.values())).T
    random = np.random.default_rng(0)
    periods = np.arange(len(chain.ahead))
    corners = list(product(*ranges.values()))
    points = np.vstack([corners, random.uniform(low, high, (FIRST_POINTS, len(ranges)))])
    trials = np.repeat(points[:, None], len(periods), axis=1)  # (trials, periods, ranges)
    for step_size in FIRST_STEP_SIZE * STEP_DECAY ** np.arange(ROUNDS):
        changes = [Change(kind, name, trials[..., n]) for n, (kind, name) in enumerate(ranges)]
        values = chain.run([*baseline, *changes])
        prices = np.broadcast_to(values[chain.model.price], trials.shape[:2])
        best = np.argmin(sign * prices, axis=0)
        best_prices, best_rates = prices[best, periods], trials[best, periods]
        steps = random.normal(0, step_size, (STEPS_PER_ROUND, 1, len(ranges))) * (high - low)
        trials = np.concatenate([best_rates[None], np.clip(best_rates + steps, low, high)])
    return best_prices, best_rates
