"""Deciding whether a challenger replaces the champion."""

from dataclasses import dataclass

from vispera.prices.record.backtesting import PriceBacktest

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Verdict:
    """`winner` is the `champion`, unless a challenger beat it with a `p_value` under `significance`."""

    champion: str
    winner: str
    champion_mae: float
    winner_mae: float
    p_value: float
    significance: float


def judge(backtest: PriceBacktest, champion: str) -> Verdict:
    """The winner is the most accurate of the challengers that are significantly better than the champion.

    The significance level is divided among the challengers (Bonferroni), so that adding more of them does
    not raise the chance of a lucky win.
    """
    challengers = [
        forecast.recipe.name for forecast in backtest.forecasts if forecast.recipe.name != champion
    ]
    significance = SIGNIFICANCE / max(len(challengers), 1)
    p_values = backtest.p_values()[champion]
    mae = backtest.metrics["mae"]
    better = [name for name in challengers if p_values[name] < significance]
    winner = min(better, key=lambda name: mae[name], default=champion)
    return Verdict(champion, winner, mae[champion], mae[winner], p_values[winner], significance)
