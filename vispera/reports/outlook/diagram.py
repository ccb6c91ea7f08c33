"""The diagram of influences: what each variable of an outlook depends on."""

import numpy as np
import plotly.graph_objects as go

from vispera.core.arrays import Floats
from vispera.outlook.engine import Outlook
from vispera.outlook.model.schema import Model
from vispera.reports.charts import BLUE, GREY, INK, chart
from vispera.reports.page import chart_text

Point = tuple[float, float]
Links = list[tuple[str, str]]
ROW_PIXELS, BOX_WIDTH = 80, 0.15
SLOTS, SWEEPS = np.linspace(0.08, 0.92, 22), 3


def influence_diagram(outlook: Outlook) -> go.Figure:
    """Causes above their effects. Blue boxes have a history, and grey ones are computed from others."""
    model = outlook.model
    links = [(cause, name) for name, variable in model.variables.items() for cause in variable.inputs]
    place = _layout(model, links)
    rows = 1 + int(max(y for _, y in place.values()))
    boxes = [_box(name, at, name in outlook.fits, name == model.price) for name, at in place.items()]
    return chart("", "", height=ROW_PIXELS * rows + 20).update_layout(
        annotations=[*(_arrow(place[cause], place[effect]) for cause, effect in links), *boxes],
        xaxis={"visible": False, "range": [0, 1], "fixedrange": True},
        yaxis={"visible": False, "range": [rows - 0.5, -0.5], "fixedrange": True},
        margin={"l": 0, "r": 0, "t": 10, "b": 10},
    )


def _layout(model: Model, links: Links) -> dict[str, Point]:
    """x from 0 to 1, and the row. Each box in turn moves along its row to where it causes least clutter."""
    rows = _rows(model, links)
    names, y = list(rows), np.array(list(rows.values()))
    x = np.array([(np.sum(y[:n] == row) + 1) / (np.sum(y == row) + 1) for n, row in enumerate(y)])
    ends = np.array([[names.index(name) for name in link] for link in links], int).reshape(-1, 2).T
    for n in list(range(len(names))) * SWEEPS:
        moves = [np.where(np.arange(len(x)) == n, slot, x) for slot in SLOTS]
        x = min(moves, key=lambda moved: _clutter(moved, y, *ends))
    return {name: (x[n], y[n]) for n, name in enumerate(names)}


def _rows(model: Model, links: Links) -> dict[str, int]:
    """A variable is below all its causes, and just above its first effect."""
    rows: dict[str, int] = {}
    for name in model.order():
        rows[name] = max((rows[cause] + 1 for cause in model.variables[name].inputs), default=0)
    for name in reversed(model.order()):
        rows[name] = min((rows[effect] - 1 for cause, effect in links if cause == name), default=rows[name])
    return rows


def _clutter(x: Floats, y: np.ndarray, cause: np.ndarray, effect: np.ndarray) -> float:
    """Boxes that touch are worst, then arrows through boxes, then slanting arrows."""
    touching = np.maximum(BOX_WIDTH - np.abs(x - x[:, None]), 0)[y == y[:, None]].sum()
    along = (y[:, None] - y[cause]) / (y[effect] - y[cause])  # (boxes, arrows)
    miss = np.abs(x[cause] + along * (x[effect] - x[cause]) - x[:, None])
    pierced = ((along > 0) & (along < 1) & (miss < BOX_WIDTH * 0.6)).sum()
    return 100 * touching + pierced + np.sum((x[effect] - x[cause]) ** 2) + 0.1 * np.sum((x - 0.5) ** 2)


def _arrow(start: Point, end: Point) -> dict[str, object]:
    gap = 15 / ROW_PIXELS
    tail = {"ax": start[0], "ay": start[1] + gap, "axref": "x", "ayref": "y"}
    return tail | {
        "x": end[0],
        "y": end[1] - gap,
        "text": "",
        "arrowhead": 2,
        "arrowwidth": 1.4,
        "arrowcolor": GREY,
    }


def _box(name: str, at: Point, observed: bool, target: bool) -> dict[str, object]:
    fill = BLUE if target else "#e3edf9" if observed else "#f1f3f6"
    look = {"bgcolor": fill, "bordercolor": BLUE if observed else GREY, "borderpad": 5}
    text = {"text": chart_text(name), "font": {"color": "white" if target else INK}}
    return {"x": at[0], "y": at[1], "showarrow": False} | look | text
