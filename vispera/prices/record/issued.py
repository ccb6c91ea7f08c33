"""The record of issued price forecasts."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from vispera.core.home import Home
from vispera.core.notices import Notice, texts
from vispera.store.layout import recording
from vispera.store.revisions import Revision, RevisionLog

SAME_PRICE = 1e-6  # EUR/MWh: a smaller difference between two runs is rounding


class IssuedForecast(Revision):
    @property
    def provisional(self) -> bool:
        """Whether it was backfilled on incomplete data."""
        return bool(self.facts["provisional"])

    @property
    def kind(self) -> str:
        return "live" if self.is_live else "backfilled"

    @property
    def model(self) -> str:
        return str(self.table["model"].iloc[0])


class IssuedForecasts(RevisionLog[IssuedForecast]):
    def __init__(self, home: Home) -> None:
        super().__init__(home, "forecasts", IssuedForecast)

    def add(
        self,
        day: date,
        table: pd.DataFrame,
        notices: Sequence[Notice] = (),
        *,
        provisional: bool = False,
        now: pd.Timestamp | None = None,
    ) -> IssuedForecast:
        """Record a new revision, unless the latest already says the same."""
        with recording(self.home):
            latest = self.current(day)
            if latest and _adds_nothing(latest, table, provisional):
                return latest
            return self.append(day, table, {"provisional": provisional, "warnings": texts(notices)}, now)


def _adds_nothing(latest: IssuedForecast, table: pd.DataFrame, provisional: bool) -> bool:
    """A final forecast follows a provisional one even if its numbers are the same."""
    if latest.provisional and not provisional:
        return False
    if list(latest.table["model"]) != list(table["model"]):
        return False
    old_prices, new_prices = latest.table.select_dtypes("float"), table.select_dtypes("float")
    return np.allclose(old_prices, new_prices, rtol=0, atol=SAME_PRICE)
