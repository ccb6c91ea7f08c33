"""The lowest and the highest price within ranges of the inputs.

Each period has its own best rates, so the two curves are bounds, not paths that the market could take.
"""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.outlook.simulation.chain import Chain, Change

Ranges = Mapping[tuple[str, str], tuple[float, float]]
SPREAD, TRIALS, ROUNDS = 1024, 64, 14


def envelope(chain: Chain, baseline: Sequence[Change], ranges: Ranges) -> pd.DataFrame:
    """Rows of `period`, `bound` (lowest or highest), `price`, and the rate that gives it for each range."""
    tables = []
    for bound, sign in (("lowest", 1), ("highest", -1)):
        price, rates = _extreme(chain, baseline, ranges, sign)
        columns = {f"{name} {kind}": rates[:, n] for n, (kind, name) in enumerate(ranges)}
        tables.append(pd.DataFrame({"period": chain.ahead, "bound": bound, "price": price} | columns))
    return pd.concat(tables, ignore_index=True)


def _extreme(chain: Chain, baseline: Sequence[Change], ranges: Ranges, sign: int) -> tuple[Floats, Floats]:
    """Try every corner and points all over the box, then close in on the best, for all periods at once."""
    low, high = np.array(list(ranges.values())).T
    random, period = np.random.default_rng(0), np.arange(len(chain.ahead))
    points = np.vstack([list(product(*ranges.values())), random.uniform(low, high, (SPREAD, len(low)))])
    trials = np.repeat(points[:, None], len(period), axis=1)  # (trials, periods, ranges)
    for reach in 0.3 * 0.65 ** np.arange(ROUNDS):
        changes = [Change(kind, name, trials[..., n]) for n, (kind, name) in enumerate(ranges)]
        prices = np.broadcast_to(chain.run([*baseline, *changes])[chain.model.price], trials.shape[:2])
        winner = np.argmin(sign * prices, axis=0)
        price, rates = prices[winner, period], trials[winner, period]
        steps = random.normal(0, reach, (TRIALS, 1, len(low))) * (high - low)
        trials = np.concatenate([rates[None], np.clip(rates + steps, low, high)])
    return price, rates
