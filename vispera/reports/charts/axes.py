"""Where a chart's values stand along its axes, and the ticks that fit its width."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from vispera.core.arrays import Floats
from vispera.market.calendar import MADRID
from vispera.reports.charts import THOUSANDS_MARK

CHARACTER_PIXELS = 7
PIXELS_PER_TICK = 62
MAX_LABEL_CHARACTERS = 16
LABEL_STRIDES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 48, 96, 168)  # they keep to whole hours, days and years
_DATE_FORMATS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]  # for ticks of years, months, days...
_DATE_FORMATS_AT_ZERO = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]


class XScale:
    """Turns the `x` of a chart's marks into positions, whether they are numbers, times or labels."""

    def __init__(self, values: Sequence[pd.Index]) -> None:
        filled = [index for index in values if len(index)]
        kind = filled[0].inferred_type if filled else "integer"
        self.is_time = kind in ("datetime64", "datetime", "date")
        self.is_whole = kind == "integer"
        is_number = kind in ("integer", "floating", "mixed-integer-float")
        texts = (str(label) for index in filled for label in index)
        self.labels = None if self.is_time or is_number else pd.Index(dict.fromkeys(texts))

    def positions(self, x: pd.Index) -> Floats:
        if self.labels is not None:
            return self.labels.get_indexer(x.astype(str)).astype(float)
        if self.is_time:
            times = pd.DatetimeIndex(x)
            return dates.date2num(times.tz_convert(MADRID).tz_localize(None) if times.tz else times)
        return x.to_numpy(float)

    def set_ticks(self, axes: Axes, pixels: int) -> None:
        most = max(pixels // PIXELS_PER_TICK, 3)
        if self.labels is not None:
            set_label_ticks(axes.xaxis, self.labels, pixels)
        elif self.is_time:
            first, last = axes.get_xlim()
            whole_days_if_any = min(3, max(int(last - first), 1))
            locator = dates.AutoDateLocator(
                minticks=whole_days_if_any, maxticks=most + 2, interval_multiples=True
            )
            locator.intervald[dates.MONTHLY] = [1, 2, 3, 6, 12]
            formats: dict[str, Any] = {"formats": _DATE_FORMATS, "zero_formats": _DATE_FORMATS_AT_ZERO}
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False, **formats))
        else:
            set_number_ticks(axes.xaxis, min(most, 8), whole=self.is_whole)


def set_label_ticks(axis: Axis, labels: pd.Index, pixels: int, label_pixels: int | None = None) -> None:
    """As many of the labels, evenly spaced, as have room."""
    texts = [_clipped(str(label)) for label in labels]

    def have_room(shown: list[str]) -> bool:
        each = label_pixels or CHARACTER_PIXELS * (max(map(len, shown), default=0) + 2)
        return len(shown) * each <= pixels

    stride = next((stride for stride in LABEL_STRIDES if have_room(texts[::stride])), len(texts) // 2 + 1)
    axis.set_ticks(np.arange(0, len(texts), stride), texts[::stride])


def set_number_ticks(axis: Axis, most: int, *, whole: bool = False) -> list[str]:
    """Round numbers within the axis's present range. Gives their texts."""
    low, high = axis.get_view_interval()
    ticks = ticker.MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high)
    shown = [tick for tick in ticks if low <= tick <= high]
    in_millions = max(abs(low), abs(high)) >= 2e6
    texts = [_number_text(tick, in_millions=in_millions).replace(",", THOUSANDS_MARK) for tick in shown]
    axis.set_ticks(shown, texts)
    return texts


def _number_text(number: float, *, in_millions: bool) -> str:
    if in_millions and number:
        return f"{number / 1e6:z,.10g}M"
    return f"{round(number, 10):z,.10g}"


def _clipped(label: str) -> str:
    return label if len(label) <= MAX_LABEL_CHARACTERS else f"{label[: MAX_LABEL_CHARACTERS - 1]}…"
