"""One row of the register."""

from dataclasses import dataclass, field
from datetime import date


@dataclass(frozen=True)
class SupplyContract:
    """Both days are days of supply. `local_holidays` are `YYYY-MM-DD`, or `MM-DD` for every year.

    `region` is the code of its holidays. `place` is where its weather is: a province's code, or any name.
    `period_kwh` is the year's energy in P1 to P6, and adds up to `annual_kwh`. `charges_vehicles` marks the
    tariffs that end in VE. `line` is its line in the register.
    """

    supply_point: str
    tariff: str | None = None
    region: str | None = None
    local_holidays: frozenset[str] = frozenset()
    first_day: date = date.min
    last_day: date = date.max
    annual_kwh: float | None = None
    place: str | None = None
    period_kwh: tuple[float, ...] | None = None
    charges_vehicles: bool = False
    line: int = field(default=0, compare=False)

    def overlaps(self, other: "SupplyContract") -> bool:
        return self.first_day <= other.last_day and other.first_day <= self.last_day
