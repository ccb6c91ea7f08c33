"""A report as data, and its rendering to one HTML file that opens offline. All text is escaped."""

import html
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from vispera import __version__
from vispera.core.files import write_atomically
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity, texts
from vispera.market.calendar import MADRID

SIMULATED = "Simulated data: these are not market figures, and they say nothing about accuracy."


@dataclass(frozen=True)
class Headline:
    """One of the large figures at the top of a page."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Table:
    """The frame's columns, without its index. Floats get `decimals` places; `folded` starts closed.

    A cell may be a `Link`.
    """

    frame: pd.DataFrame
    caption: str = ""
    decimals: int = 2
    folded: bool = False


@dataclass(frozen=True)
class Link:
    text: str
    href: str


@dataclass(frozen=True)
class Preformatted:
    text: str


Block: TypeAlias = str | Table | Link | Preformatted | go.Figure


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs, tables, links and charts."""

    title: str
    blocks: Sequence[Block]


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
        loader=PackageLoader("vispera.reports"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    sections = [(section.title, [_block(b, simulated) for b in section.blocks]) for section in page.sections]
    has_charts = any(block["kind"] == "chart" for _, blocks in sections for block in blocks)
    return environment.get_template("page.html").render(
        page=page,
        warnings=texts(page.notices),
        remarks=[notice.text for notice in page.notices if notice.severity == Severity.INFO],
        sections=sections,
        banner=SIMULATED if simulated else "",
        plotly=get_plotlyjs() if has_charts else "",
        footer=f"Víspera {__version__} · written {datetime.now(MADRID):%Y-%m-%d %H:%M} · Madrid time",
    )


def chart_text(text: object) -> str:
    """Users' text for a chart's labels, which Plotly would otherwise read as markup."""
    return html.escape(str(text), quote=False)


def _block(block: Block, simulated: bool) -> dict[str, Any]:
    if isinstance(block, str):
        return {"kind": "text", "text": block}
    if isinstance(block, Preformatted):
        return {"kind": "preformatted", "text": block.text}
    if isinstance(block, Link):
        return {"kind": "link", "link": block}
    if isinstance(block, Table):
        rows = block.frame.itertuples(index=False)
        return {
            "kind": "table",
            "table": block,
            "numeric": [pd.api.types.is_numeric_dtype(dtype) for dtype in block.frame.dtypes],
            "rows": [[_cell(value, block.decimals) for value in row] for row in rows],
        }
    if simulated:  # inside the chart, so that it survives a screenshot
        corner = {"xref": "paper", "yref": "paper", "x": 1, "y": 0, "showarrow": False}
        block = go.Figure(block).add_annotation(text="simulated", font={"color": "#b45309"}, **corner)
    return {"kind": "chart", "json": block.to_json().replace("<", "\\u003c")}


def _cell(value: object, decimals: int) -> str | Link:
    if isinstance(value, Link):
        return value
    if pd.isna(value):
        return "–"
    if isinstance(value, float):
        return f"{round(value, decimals) + 0.0:,.{decimals}f}"
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and abs(int(value)) >= 10_000:
        return f"{value:,}"
    return str(value)
