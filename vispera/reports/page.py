"""A report as data, and its rendering to one HTML file that opens offline. All text is escaped."""

import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from vispera import __version__
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, worst_first
from vispera.market.calendar import MADRID
from vispera.reports.charts import THOUSANDS_MARK, Drawable, Panels

SIMULATED = "Simulated data: these are not market figures, and they say nothing about accuracy."

_THOUSANDS = r"(?<![\w'.,])\d{1,3}(,\d{3})+(?![\w']|,\d)"  # but not in quotes, where it is a user's cell
_FIGURE = re.compile(_THOUSANDS)
# A table's text may be a user's, so there a figure must fill the cell or have a unit.
_FIGURE_IN_A_CELL = re.compile(
    rf"(^|(?<=^[-+−])){_THOUSANDS}(?=(\.\d+)?$)|{_THOUSANDS}(?=(\.\d+)? ?(EUR|[kM]W|%))"
)


@dataclass(frozen=True)
class Headline:
    """One of the large figures at the top of a page."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Headlines:
    """Large figures inside a section."""

    headlines: Sequence[Headline]


@dataclass(frozen=True)
class PageTable:
    """The frame's columns, without its index. Floats get `decimals` places; `folded` starts closed.

    A cell may be a `PageLink`.
    """

    frame: pd.DataFrame
    caption: str = ""
    decimals: int = 2
    folded: bool = False


@dataclass(frozen=True)
class PageLink:
    text: str
    href: str


@dataclass(frozen=True)
class Preformatted:
    text: str


@dataclass(frozen=True)
class Folded:
    """Blocks that show when their `summary` is clicked."""

    summary: str
    blocks: Sequence["Block"]


Block: TypeAlias = str | Folded | Headlines | PageTable | PageLink | Preformatted | Drawable


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs, tables, links and charts. One that is `folded` starts closed."""

    title: str
    blocks: Sequence[Block]
    folded: bool = False


@dataclass(frozen=True)
class Page:
    """The answer first (`headlines`, `notices`, the first section), then the evidence.

    A flow's ending fills in the `notices`, so a function that builds a page leaves them out.
    """

    title: str
    subtitle: str
    headlines: Sequence[Headline] = ()
    sections: Sequence[Section] = ()
    notices: Sequence[Notice] = ()


def publish(home: Home, name: str, page: Page) -> Path:
    """Write `reports/<name>.html`, with a banner if the home's market is simulated."""
    return write_atomically(home.reports / f"{name}.html", render(page, simulated=home.simulated))


def render(page: Page, *, simulated: bool = False) -> str:
    environment = Environment(
        loader=PackageLoader("vispera.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"prose": _prose, "cell": partial(_prose, figures=_FIGURE_IN_A_CELL)}
    return environment.get_template("page.html").render(
        page=page,
        warnings=[notice for notice in worst_first(page.notices) if notice.severity > Severity.INFO],
        remarks=[notice.text for notice in worst_first(page.notices) if notice.severity == Severity.INFO],
        sections=[(section, [_block(block) for block in section.blocks]) for section in page.sections],
        banner=SIMULATED if simulated else "",
        footer=f"Víspera {__version__} · written {datetime.now(MADRID):%Y-%m-%d %H:%M} · Madrid time",
    )


def _prose(text: str, figures: re.Pattern[str] = _FIGURE) -> Markup:
    """A text for the terminal, as a page shows it: backticks as code, and thousands set off by a space."""
    text = figures.sub(lambda figure: figure[0].replace(",", THOUSANDS_MARK), str(text))
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _block(block: Block) -> dict[str, Any]:
    if isinstance(block, str):
        return {"kind": "text", "text": block}
    if isinstance(block, Folded):
        return {"kind": "folded", "summary": block.summary, "blocks": list(map(_block, block.blocks))}
    if isinstance(block, Headlines):
        return {"kind": "headlines", "headlines": block.headlines}
    if isinstance(block, Preformatted):
        return {"kind": "preformatted", "text": block.text}
    if isinstance(block, PageLink):
        return {"kind": "link", "link": block}
    if isinstance(block, PageTable):
        rows = block.frame.itertuples(index=False)
        return {
            "kind": "table",
            "table": block,
            "numeric": [pd.api.types.is_numeric_dtype(dtype) for dtype in block.frame.dtypes],
            "rows": [[_cell(value, block.decimals) for value in row] for row in rows],
        }
    from vispera.reports.charts.pictures import figure_of  # Matplotlib loads slowly

    return {"kind": "figure", "figure": figure_of(block), "panels": isinstance(block, Panels)}


def _cell(value: object, decimals: int) -> str | PageLink:
    if isinstance(value, PageLink):
        return value
    if pd.isna(value):
        return "–"
    if isinstance(value, float):
        return f"{round(value, decimals) + 0.0:,.{decimals}f}"
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return f"{value:,}"
    return str(value)
