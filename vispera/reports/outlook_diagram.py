"""The diagram of influences: what each variable of an outlook depends on."""

from collections import defaultdict
from statistics import mean

import plotly.graph_objects as go

from vispera.outlook.engine import Outlook
from vispera.outlook.model import Model
from vispera.reports.charts import BLUE, GREY, INK, chart
from vispera.reports.page import chart_text

Point = tuple[float, float]
ROW_PIXELS = 80


def influence_diagram(outlook: Outlook) -> go.Figure:
    """Causes above their effects. Blue boxes have a history, and grey ones are computed from others."""
    model = outlook.model
    place = _layout(model)
    rows = 1 + int(max(y for _, y in place.values()))
    links = [(cause, name) for name, variable in model.variables.items() for cause in variable.inputs]
    boxes = [_box(name, at, name in outlook.fits, name == model.price) for name, at in place.items()]
    return chart("", "", height=ROW_PIXELS * rows + 20).update_layout(
        annotations=[*(_arrow(place[cause], place[effect]) for cause, effect in links), *boxes],
        xaxis={"visible": False, "range": [0, 1], "fixedrange": True},
        yaxis={"visible": False, "range": [rows - 0.5, -0.5], "fixedrange": True},
        margin={"l": 0, "r": 0, "t": 10, "b": 10},
    )


def _layout(model: Model) -> dict[str, Point]:
    """x from 0 to 1, and the row. A variable sits just above its first effect, and near its effects."""
    order = model.order()
    effects = {name: [other for other in order if name in model.variables[other].inputs] for name in order}
    row: dict[str, int] = {}
    for name in order:
        row[name] = max((row[cause] + 1 for cause in model.variables[name].inputs), default=0)
    rows = defaultdict(list)
    for name in reversed(order):
        row[name] = min((row[effect] - 1 for effect in effects[name]), default=row[name])
        rows[row[name]].insert(0, name)
    place: dict[str, Point] = {}
    for y in sorted(rows, reverse=True):
        names = sorted(rows[y], key=lambda name: mean([place[e][0] for e in effects[name]] or [1.0]))
        stagger = 0.07 * (y % 3 - 1) / len(names) ** 0.5  # so that long arrows miss the boxes between
        place |= {name: ((n + 1) / (len(names) + 1) + stagger, y) for n, name in enumerate(names)}
    return place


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
