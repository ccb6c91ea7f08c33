"""The diagram of influences: what each variable of an outlook depends on."""

import numpy as np

from vispera.core.arrays import Floats, Integers
from vispera.outlook.model.schema import OutlookModel
from vispera.outlook.result import Outlook
from vispera.reports.charts import BLUE, Box, Diagram

Point = tuple[float, int]
Links = list[tuple[str, str]]
"""Each arrow, as its cause and its effect."""

BOX_WIDTH = 0.15  # as a share of the chart's width
ARROW_CLEARANCE = BOX_WIDTH * 0.6
SLOTS = np.linspace(0.08, 0.92, 22)  # where a box may stand in its row
SWEEPS = 3
OVERLAP_WEIGHT, OFF_CENTRE_WEIGHT = 100, 0.1  # an arrow through a box counts 1
PALE_BLUE, PALE_GREY = "#e3edf9", "#f1f3f6"


def influence_diagram(outlook: Outlook) -> Diagram:
    """Causes above their effects. Blue boxes have a history, and grey ones are computed from others."""
    model = outlook.model
    links = [(cause, name) for name, variable in model.variables.items() for cause in variable.inputs]
    boxes = {}
    for name, (x, row) in _layout(model, links).items():
        if name == model.price:
            boxes[name] = Box(name, x, row, BLUE, ink="white")
        else:
            boxes[name] = Box(name, x, row, PALE_BLUE if name in outlook.fits else PALE_GREY)
    return Diagram(list(boxes.values()), [(boxes[cause], boxes[effect]) for cause, effect in links])


def _layout(model: OutlookModel, links: Links) -> dict[str, Point]:
    """x from 0 to 1, and the row. Each box in turn moves along its row to where it causes least clutter."""
    rows = _rows(model, links)
    names = list(rows)
    y = np.array(list(rows.values()))
    x = _evenly_spaced(y)
    causes = np.array([names.index(cause) for cause, _ in links], int)
    effects = np.array([names.index(effect) for _, effect in links], int)
    for _ in range(SWEEPS):
        for box in range(len(names)):
            moves = [np.where(np.arange(len(x)) == box, slot, x) for slot in SLOTS]
            x = min(moves, key=lambda moved: _clutter(moved, y, causes, effects))
    return {name: (x[box], y[box]) for box, name in enumerate(names)}


def _evenly_spaced(rows: Integers) -> Floats:
    x = np.zeros(len(rows))
    for row in np.unique(rows):
        count = np.sum(rows == row)
        x[rows == row] = np.arange(1, count + 1) / (count + 1)
    return x


def _rows(model: OutlookModel, links: Links) -> dict[str, int]:
    """A variable is below all its causes, and just above its first effect."""
    rows: dict[str, int] = {}
    for name in model.causal_order():
        rows[name] = max((rows[cause] + 1 for cause in model.variables[name].inputs), default=0)
    for name in reversed(model.causal_order()):
        rows[name] = min((rows[effect] - 1 for cause, effect in links if cause == name), default=rows[name])
    return rows


def _clutter(x: Floats, y: Integers, causes: Integers, effects: Integers) -> float:
    """Boxes that overlap are worst, then arrows through boxes, then slanting arrows."""
    same_row = y == y[:, None]
    overlap = np.maximum(BOX_WIDTH - np.abs(x - x[:, None]), 0)[same_row].sum()
    slant = x[effects] - x[causes]
    # (boxes, arrows): how far along each arrow is when it crosses each box's row, and how close it comes.
    along = (y[:, None] - y[causes]) / (y[effects] - y[causes])
    distance = np.abs(x[causes] + along * slant - x[:, None])
    arrows_through_boxes = ((along > 0) & (along < 1) & (distance < ARROW_CLEARANCE)).sum()
    off_centre = np.sum((x - 0.5) ** 2)
    return OVERLAP_WEIGHT * overlap + arrows_through_boxes + np.sum(slant**2) + OFF_CENTRE_WEIGHT * off_centre
