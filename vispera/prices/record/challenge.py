"""Deciding whether a challenger replaces the champion."""

from dataclasses import dataclass

from vispera.prices.record.backtesting import Backtest

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Verdict:
    winner: str
    reason: str


def judge(result: Backtest, champion: str) -> Verdict:
    """The most accurate challenger that is significantly better, the level being shared among them all."""
    challengers = [f.recipe.name for f in result.forecasts if f.recipe.name != champion]
    level = SIGNIFICANCE / max(len(challengers), 1)
    p_values, errors = result.p_values()[champion], result.metrics["mae"]
    if better := [name for name in challengers if p_values[name] < level]:
        winner = min(better, key=errors.__getitem__)
        figures = f"MAE {errors[winner]:.2f} against {errors[champion]:.2f}, p = {p_values[winner]:.4f}"
        return Verdict(winner, f"{winner} is the new champion ({figures}).")
    return Verdict(champion, f"No challenger is significantly better (p < {level:.3g}): the champion stays.")
