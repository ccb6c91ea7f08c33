"""A chart as the page's template takes it: its words, its legend, and a drawing for each width of screen."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from vispera.reports.charts import Chart, Diagram, Drawable, Heatmap, Mark, Panels
from vispera.reports.charts.drawing import chart_svg, diagram_svg, heatmap_svg

WIDE_PIXELS, NARROW_PIXELS, DIAGRAM_PIXELS = 900, 330, 760
MAX_NARROW_HEIGHT, PANEL_HEIGHT = 230, 160


@dataclass(frozen=True)
class Picture:
    """`wide` is for a desk or paper and `narrow` for a phone. With only one, it serves both."""

    wide: str = ""
    narrow: str = ""
    title: str = ""
    x_title: str = ""
    y_title: str = ""


@dataclass(frozen=True)
class Figure:
    pictures: Sequence[Picture]
    legend: Sequence[Mark] = ()


_drawn: WeakKeyDictionary[Drawable, Figure] = WeakKeyDictionary()


def figure_of(block: Drawable) -> Figure:
    """Each is drawn once, though a page is rendered again for sharing, and when its notices change."""
    if block not in _drawn:
        _drawn[block] = _draw(block)
    return _drawn[block]


def _draw(block: Drawable) -> Figure:
    if isinstance(block, Diagram):
        return Figure([Picture(wide=diagram_svg(block, DIAGRAM_PIXELS))])
    if isinstance(block, Panels):
        return Figure([_panel(chart) for chart in block.charts], _legend(block.charts))
    sizes = (WIDE_PIXELS, block.height), (NARROW_PIXELS, min(block.height, MAX_NARROW_HEIGHT))
    if isinstance(block, Heatmap):
        wide, narrow = (heatmap_svg(block, *size) for size in sizes)
        return Figure([Picture(wide, narrow, block.scale_title, block.x_title, block.y_title)])
    wide, narrow = (chart_svg(block, *size) for size in sizes)
    return Figure([Picture(wide, narrow, block.title, block.x_title, block.y_title)], _legend([block]))


def _panel(chart: Chart) -> Picture:
    return Picture(
        "", chart_svg(chart, NARROW_PIXELS, PANEL_HEIGHT), chart.title, chart.x_title, chart.y_title
    )


def _legend(charts: Iterable[Chart]) -> list[Mark]:
    return list(
        {mark.name: mark for chart in charts for mark in chart.marks if mark.name and len(mark.x)}.values()
    )
