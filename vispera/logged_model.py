"""What MLflow calls to open a logged price model. Logged models name this module, so it must never move."""

import warnings
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from vispera.api import VisperaWarning
from vispera.core.home import Home
from vispera.prices.stored.model import StoredModel


@dataclass(frozen=True)
class LoadedModel:
    """`predict({"home": ..., "day": ..., "days": 1})` gives the table of `vispera forecast`."""

    stored: StoredModel

    def predict(self, model_input: Any, params: Any = None) -> pd.DataFrame:
        asked = model_input.iloc[0] if isinstance(model_input, pd.DataFrame) else model_input
        day = date.fromisoformat(str(asked["day"]))
        table, refits = self.stored.forecast(Home.at(asked.get("home")), day, int(asked.get("days", 1)))
        for text in refits:
            warnings.warn(text, VisperaWarning, stacklevel=2)
        return table


def _load_pyfunc(folder: str) -> LoadedModel:
    return LoadedModel(StoredModel.read(Path(folder)))
