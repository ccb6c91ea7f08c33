"""Matplotlib figures of a given size in pixels, and the small inline SVG that they become."""

import io
import re
import threading
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from vispera.reports.charts import INK

POINTS_PER_INCH = 72  # so that a point of the figure is a pixel of the page
FONT_PIXELS = 12
SOFT_INK, GRID = "#5b6675", "#e8ebf0"
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text, in the page's own font
    "text.parse_math": False,  # a user's $ is a dollar
    "font.size": FONT_PIXELS,
    "text.color": INK,
    "axes.edgecolor": GRID,
    "axes.formatter.useoffset": False,
    "xtick.labelcolor": SOFT_INK,
    "ytick.labelcolor": SOFT_INK,
    "xtick.color": "#c5ccd6",
    "ytick.major.size": 0,
    "grid.color": GRID,
    "path.simplify_threshold": 0.3,  # pixels
}

_ONE_AT_A_TIME = threading.Lock()  # Matplotlib's style is global
_UNUSED = re.compile(r'<metadata>.*?</metadata>|<style.*?</style>| id="(?:[a-zA-Z][\w.]*_\d+)"', re.DOTALL)
_FONT = re.compile(r"font-family: [^;\"]*;? ?")
_TAG = re.compile(r"<[^>]+>")
_GEOMETRY = re.compile(r' (?:d|x|y|width|height)="[^"]*"')
_FINE_DECIMALS = re.compile(r"(\.\d)\d+")
_NO_ROTATION = re.compile(r' transform="rotate\(-0 [^"]*"')


def svg_of(draw: Callable[[Figure], None], width: int, height: int) -> str:
    """What `draw` puts on a figure, as an `<svg>` element that scales with its container."""
    text = io.StringIO()
    with _ONE_AT_A_TIME, mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser has the letters that Matplotlib lacks
        figure = Figure((width / POINTS_PER_INCH, height / POINTS_PER_INCH), frameon=False)
        draw(figure)
        FigureCanvasSVG(figure).print_svg(text)
    _, _, body = text.getvalue().partition('version="1.1">')
    body = _TAG.sub(lambda tag: _shortened(tag[0]), _UNUSED.sub("", body))
    body = re.sub(r">\s+<", "><", body)
    return f'<svg viewBox="0 0 {width} {height}" stroke-linejoin="round">{body.strip()}'


def _shortened(tag: str) -> str:
    """Without fonts, line breaks, or positions finer than a tenth of a pixel."""
    tag = _NO_ROTATION.sub("", _FONT.sub("", " ".join(tag.split())))
    return _GEOMETRY.sub(lambda geometry: _FINE_DECIMALS.sub(r"\1", geometry[0]), tag)
