"""Drawing charts with Matplotlib. Their titles and legends are left to the page, where they can wrap."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from vispera.core.arrays import Floats
from vispera.reports.charts import BLUE, GREY, ORANGE, Chart, Diagram, Heatmap, Mark
from vispera.reports.charts.axes import CHARACTER_PIXELS, XScale, set_label_ticks, set_number_ticks
from vispera.reports.charts.svg import FONT_PIXELS, svg_of

DASHES = {"solid": "-", "dot": (0, (1, 1.6)), "dash": (0, (4, 2))}
BAR_SHARE = 0.8  # of the room between two bars' positions
PIXELS_PER_Y_TICK = 40
TOP_PIXELS, BOTTOM_PIXELS, RIGHT_PIXELS = 8, 24, 20
COLOUR_SCALE_PIXELS = 50
DIAGRAM_ROW_PIXELS, ARROW_GAP_PIXELS = 64, 14


def chart_svg(chart: Chart, width: int, height: int) -> str:
    return svg_of(partial(_draw_chart, chart, width, height), width, height)


def heatmap_svg(heatmap: Heatmap, width: int, height: int) -> str:
    return svg_of(partial(_draw_heatmap, heatmap, width, height), width, height)


def diagram_svg(diagram: Diagram, width: int) -> str:
    rows = 1 + max(box.row for box in diagram.boxes)
    return svg_of(partial(_draw_diagram, diagram, rows), width, rows * DIAGRAM_ROW_PIXELS)


def _draw_chart(chart: Chart, width: int, height: int, figure: Figure) -> None:
    axes, scale = figure.add_axes((0, 0, 1, 1), frameon=False), XScale([mark.x for mark in chart.marks])
    marks = [mark for mark in chart.marks if len(mark.x)]
    _draw_bars(axes, scale, [mark for mark in marks if mark.kind == "bars"], chart.bars)
    _draw_areas(axes, scale, [mark for mark in marks if mark.kind == "area"])
    for mark in marks:
        _draw_mark(axes, scale.positions(mark.x), mark)

    axes.margins(x=0.01)
    if chart.from_zero:
        axes.update_datalim([(0, 0)], updatex=False)
    axes.autoscale_view()
    if chart.y_range:
        axes.set_ylim(chart.y_range)
    y_labels = set_number_ticks(axes.yaxis, max(height // PIXELS_PER_Y_TICK, 4))
    left = _label_pixels(y_labels)
    _place(axes, width, height, left, RIGHT_PIXELS)
    scale.set_ticks(axes, width - left - RIGHT_PIXELS)
    axes.grid(axis="y")
    axes.set_axisbelow(True)


def _draw_mark(axes: Axes, x: Floats, mark: Mark) -> None:
    y = _floats(mark.y)
    if mark.kind == "band":
        axes.fill_between(x, _floats(mark.low), y, color=mark.colour, alpha=mark.opacity, linewidth=0)
    elif mark.kind == "dots":
        # One path of strokes with no length and round ends: a tenth of the size of as many markers.
        breaks = np.full(len(x), np.nan)
        strokes = np.ravel([x, x, breaks], "F"), np.ravel([y, y, breaks], "F")
        (dots,) = axes.plot(
            *strokes, color=mark.colour, linewidth=mark.size, solid_capstyle="round", snap=False
        )
        dots.get_path().should_simplify = False
    elif mark.kind in ("line", "steps"):
        look: dict[str, Any] = {"color": mark.colour, "linewidth": mark.size, "linestyle": DASHES[mark.dash]}
        marker = "o" if np.isfinite(y).sum() == 1 else ""
        axes.plot(x, y, drawstyle="steps-mid" if mark.kind == "steps" else "default", marker=marker, **look)


def _draw_bars(axes: Axes, scale: XScale, marks: list[Mark], arrangement: str) -> None:
    if not marks:
        return
    places = np.unique(np.concatenate([scale.positions(mark.x) for mark in marks]))
    width = BAR_SHARE * (np.diff(places).min() if len(places) > 1 else 1)
    above, below = np.zeros(len(places)), np.zeros(len(places))
    for number, mark in enumerate(marks):
        x, heights = scale.positions(mark.x), np.nan_to_num(_floats(mark.y))
        left, bar_width, base = x - width / 2, width, np.zeros(len(x))
        if arrangement == "side by side":
            bar_width = width / len(marks)
            left = left + number * bar_width
        elif arrangement == "stacked":
            at = np.searchsorted(places, x)
            base = np.where(heights < 0, below[at], above[at])
            above[at] += heights.clip(min=0)
            below[at] += heights.clip(max=0)
        _draw_rectangles(axes, mark, left, left + bar_width, base, base + heights)


def _draw_rectangles(axes: Axes, mark: Mark, left: Floats, right: Floats, low: Floats, high: Floats) -> None:
    """As one path, which is far smaller and quicker than a shape for each bar."""
    corners = np.transpose([(left, low), (left, high), (right, high), (right, low)], (2, 0, 1))
    axes.update_datalim(corners.reshape(-1, 2))
    outline = Path.make_compound_path_from_polys(corners[low != high])
    axes.add_artist(PathPatch(outline, facecolor=mark.colour, alpha=mark.opacity, linewidth=0))


def _draw_areas(axes: Axes, scale: XScale, marks: list[Mark]) -> None:
    if marks:
        heights = [np.nan_to_num(_floats(mark.y)) for mark in marks]
        colours = [mark.colour for mark in marks]
        axes.stackplot(
            scale.positions(marks[0].x), heights, colors=colours, alpha=marks[0].opacity, linewidth=0
        )


def _draw_heatmap(heatmap: Heatmap, width: int, height: int, figure: Figure) -> None:
    axes, frame = figure.add_axes((0, 0, 1, 1), frameon=False), heatmap.frame
    colours = LinearSegmentedColormap.from_list("", [ORANGE, "white", BLUE])
    limits: dict[str, Any] = {"vmin": -heatmap.limit, "vmax": heatmap.limit}
    image = axes.imshow(frame.to_numpy(float), colours, aspect="auto", interpolation="none", **limits)
    left = _label_pixels(list(frame.index.astype(str)))
    _place(axes, width, height, left, COLOUR_SCALE_PIXELS + 10)
    set_label_ticks(axes.xaxis, frame.columns, width - left - COLOUR_SCALE_PIXELS)
    set_label_ticks(axes.yaxis, frame.index, height, label_pixels=2 * FONT_PIXELS)
    scale = figure.add_axes((0, 0, 1, 1))
    _place(scale, width, height, width - COLOUR_SCALE_PIXELS, COLOUR_SCALE_PIXELS - 10)
    figure.colorbar(image, scale, ticks=[-heatmap.limit, 0, heatmap.limit])


def _draw_diagram(diagram: Diagram, rows: int, figure: Figure) -> None:
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(rows - 0.5, -0.5))
    axes.set_axis_off()
    gap = ARROW_GAP_PIXELS / DIAGRAM_ROW_PIXELS
    for start, end in diagram.arrows:
        arrow = {"arrowstyle": "-|>", "color": GREY}
        axes.annotate("", (end.x, end.row - gap), (start.x, start.row + gap), arrowprops=arrow)
    for box in diagram.boxes:
        frame = {"boxstyle": "round,pad=0.4", "facecolor": box.fill, "edgecolor": GREY}
        axes.text(box.x, box.row, box.text, color=box.ink, ha="center", va="center", bbox=frame)


def _place(axes: Axes, width: int, height: int, left: int, right: int) -> None:
    """Leave so many pixels on each side. Matplotlib's own layout would take as long as the drawing."""
    inner_width, inner_height = width - left - right, height - TOP_PIXELS - BOTTOM_PIXELS
    axes.set_position((left / width, BOTTOM_PIXELS / height, inner_width / width, inner_height / height))


def _label_pixels(labels: list[str]) -> int:
    return CHARACTER_PIXELS * (max(map(len, labels), default=0) + 2)


def _floats(values: object) -> Floats:
    return pd.Series(values).to_numpy(float, na_value=np.nan)
