"""What a replay of the archive changes in one stored series, and what the archive cannot account for."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Integers
from vispera.core.home import Home
from vispera.market.calendar import delivery_days
from vispera.store.base import Scope
from vispera.store.kinds import store_of

_SHORTEST_DAY = 23 * 60
_DAY_BITS = 20
_DAY_OF_A_TABLE = ("trade_date", "place", "date", "measure")  # a session, or one measure of a place's day
_HAD_DAYS_TOO_MANY = (
    "renewable_generation",
    "nonrenewable_generation",
)  # REData adds a part day to an answer


@dataclass
class Difference:
    """Counts of values. `unarchived` are stored rows that no archived file gives or explains."""

    added: int = 0
    revised: int = 0
    removed: int = 0
    unarchived: list[pd.DataFrame] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.added or self.revised or self.removed)


def compare(name: str, stored: Home, replayed: Home, undone: Home, scope: Scope | None = None) -> Difference:
    """`undone` holds the values of the files that were taken back. A damaged store raises `BadFile`."""
    difference = Difference()
    others = [store_of(home, name) for home in (replayed, undone)]
    for old, new, taken_back in store_of(stored, name).beside(others, scope):
        if old.equals(new):
            continue
        key = [column for column in old if column != "value"]
        new_values = old[key].merge(new, on=key, how="left")["value"].to_numpy()
        is_missing = np.isnan(new_values)
        archived = pd.concat([new, taken_back])
        if "start" in old:
            is_explained = _on_archived_days(name, old, archived)
        else:
            day = [column for column in _DAY_OF_A_TABLE if column in old]
            is_explained = pd.MultiIndex.from_frame(old[day]).isin(pd.MultiIndex.from_frame(archived[day]))
        difference.added += len(new) - int((~is_missing).sum())
        difference.revised += int((~is_missing & (new_values != old["value"].to_numpy())).sum())
        difference.removed += int((is_missing & is_explained).sum())
        if (is_unarchived := is_missing & ~is_explained).any():
            difference.unarchived.append(old[is_unarchived])
    return difference


def _on_archived_days(name: str, old: pd.DataFrame, archived: pd.DataFrame) -> Flags:
    """Rows on a day that the archive has, or on a part day beside one, where misread times spilled over."""
    day, archived_days = _day_keys(old), np.unique(_day_keys(archived))
    is_beside = np.isin(day - 1, archived_days) | np.isin(day + 1, archived_days)
    is_part_day = old["minutes"].groupby(day).transform("sum").to_numpy() < _SHORTEST_DAY
    return np.isin(day, archived_days) | (is_beside & (is_part_day | (name in _HAD_DAYS_TOO_MANY)))


def _day_keys(rows: pd.DataFrame) -> Integers:
    """One integer for each Madrid day of each supply point."""
    point = rows["supply_point"].cat.codes.to_numpy(np.int64) if "supply_point" in rows else 0
    return (point << _DAY_BITS) + delivery_days(rows["start"]).astype(np.int64)
