"""How much of an energy rests on readings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shares:
    """Parts of 1. `filled` comes from a point's own pattern, and `profiled` is of points without a curve."""

    metered: float
    filled: float
    profiled: float

    @classmethod
    def of(cls, metered: float, filled: float, profiled: float) -> "Shares":
        """From the three energies. All are 0 if there is none."""
        total = metered + filled + profiled or 1.0
        return cls(float(metered / total), float(filled / total), float(profiled / total))

    def __str__(self) -> str:
        return f"{self.metered:.0%} metered, {self.filled:.0%} filled, {self.profiled:.0%} profiled"
