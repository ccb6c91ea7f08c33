"""A chart as data. A page says what to show, and `drawing` turns it into a picture."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

INK, GREY, BLUE, ORANGE, GREEN, RED = "#1c2430", "#8a94a3", "#1f5fa8", "#d97706", "#15803d", "#b91c1c"
PALE_GREY = "#c5ccd6"
PALETTE = (BLUE, ORANGE, GREEN, "#7c3aed", RED, "#0e7490", "#be185d", "#65a30d", GREY, "#92400e", INK)

THOUSANDS_MARK = "\N{NARROW NO-BREAK SPACE}"  # a Spanish reader takes 2,827 for a little under three

Kind = Literal["line", "steps", "dots", "band", "bars", "area"]
Dash = Literal["solid", "dot", "dash"]


@dataclass(frozen=True)
class Mark:
    """One thing in a chart. `x` holds numbers, times or labels. A band runs from `low` to `y`.

    Marks with one `name` share a legend entry, and one with an empty name has none.
    """

    kind: Kind
    x: pd.Index
    y: Any
    name: str
    colour: str
    low: Any = None
    size: float = 2
    dash: Dash = "solid"
    opacity: float = 1


@dataclass(eq=False)
class Chart:
    """The titles carry the units. Bars are stacked, unless `bars` says otherwise; so are areas.

    Times with a zone are shown in Madrid time. Labels keep the order in which they first appear.
    """

    x_title: str
    y_title: str
    height: int = 280
    title: str = ""
    bars: Literal["stacked", "side by side", "overlaid"] = "stacked"
    from_zero: bool = False
    y_range: tuple[float, float] | None = None
    marks: list[Mark] = field(default_factory=list)

    def add_line(
        self, x: Any, y: Any, name: str, colour: str | None = None, width: float = 2, dash: Dash = "solid"
    ) -> None:
        self._add("line", x, y, name, colour, size=width, dash=dash)

    def add_steps(self, x: Any, y: Any, name: str, colour: str | None = None, dash: Dash = "solid") -> None:
        """A line that is level around each `x`."""
        self._add("steps", x, y, name, colour, dash=dash)

    def add_dots(self, x: Any, y: Any, name: str, colour: str | None = None, size: float = 3) -> None:
        self._add("dots", x, y, name, colour, size=size)

    def add_band(
        self, x: Any, low: Any, high: Any, name: str, colour: str = BLUE, opacity: float = 0.15
    ) -> None:
        self._add("band", x, high, name, colour, low=low, opacity=opacity)

    def add_bars(self, x: Any, y: Any, name: str, colour: str | None = None, opacity: float = 1) -> None:
        self._add("bars", x, y, name, colour, opacity=opacity)

    def add_area(self, x: Any, y: Any, name: str, colour: str | None = None) -> None:
        self._add("area", x, y, name, colour, opacity=0.75)

    def _add(self, kind: Kind, x: Any, y: Any, name: str, colour: str | None, **look: Any) -> None:
        taken = {mark.colour for mark in self.marks if mark.kind != "band"}
        unused = (shade for shade in PALETTE if shade not in taken)
        colour = colour or next(unused, PALETTE[len(self.marks) % len(PALETTE)])
        self.marks.append(Mark(kind, pd.Index(x), y, name, colour, **look))


@dataclass(frozen=True, eq=False)
class Panels:
    """Small charts, each with a `title`, that share one legend and fill as many columns as fit."""

    charts: Sequence[Chart]


@dataclass(frozen=True, eq=False)
class Heatmap:
    """A cell for each value of `frame`, coloured from `-limit` (orange) to `limit` (blue)."""

    frame: pd.DataFrame
    x_title: str
    y_title: str
    scale_title: str
    limit: float
    height: int = 300


@dataclass(frozen=True)
class Box:
    """`x` runs from 0 to 1, and rows count from the top."""

    text: str
    x: float
    row: int
    fill: str
    ink: str = INK


@dataclass(frozen=True, eq=False)
class Diagram:
    """Boxes in rows, and arrows that each lead from one box to another."""

    boxes: Sequence[Box]
    arrows: Sequence[tuple[Box, Box]]


Drawable = Chart | Panels | Heatmap | Diagram
