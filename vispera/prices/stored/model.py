"""A price model as it is stored: its settings as plain data and, apart from them, its fits."""

import json
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Self

import pandas as pd

from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.prices.forecasting.engine import PriceForecast, forecast
from vispera.prices.models.base import FittedModel
from vispera.prices.models.recipe import Recipe, stored_recipe
from vispera.prices.stored.unpickling import unpickle

SETTINGS_FILE, FIT_FILE = "model.json", "fit-{}.pickle"
ALL_FITS_FILE = "fits.pickle"  # as version 0.2 wrote them

FitsByName = Mapping[tuple[str, frozenset[str]], FittedModel]  # by the member's name and its inputs


@dataclass(frozen=True)
class StoredModel:
    """`first_day` is the first whose prices the fits have not seen. `fault` says why `fits` is empty."""

    recipe: Recipe
    first_day: date
    fits: FitsByName
    fault: str = ""

    @classmethod
    def of(cls, result: PriceForecast) -> Self:
        fits = {(member.name, inputs): fitted for (member, inputs), fitted in result.fits.items()}
        return cls(result.recipe, result.last_origin, fits)

    def write(self, folder: Path) -> None:
        """Each fit gets a file, so that one which has not changed since yesterday has the same bytes."""
        description = {
            "first_day": self.first_day.isoformat(),
            "settings": self.recipe.settings,
            "fits": [[name, sorted(inputs)] for name, inputs in self.fits],
        }
        (folder / SETTINGS_FILE).write_text(json.dumps(description, indent=2), encoding="utf-8")
        for number, fitted in enumerate(self.fits.values()):
            (folder / FIT_FILE.format(number)).write_bytes(pickle.dumps(fitted))

    @classmethod
    def read(cls, folder: Path) -> Self:
        description = json.loads((folder / SETTINGS_FILE).read_bytes())
        first_day = date.fromisoformat(description["first_day"])

        def read_fits() -> FitsByName:
            if "fits" not in description:
                return unpickle((folder / ALL_FITS_FILE).read_bytes())
            return {
                (name, frozenset(inputs)): unpickle((folder / FIT_FILE.format(number)).read_bytes())
                for number, (name, inputs) in enumerate(description["fits"])
            }

        return cls.restore(description["settings"], first_day, read_fits)

    @classmethod
    def restore(
        cls, settings: Mapping[str, Any], first_day: date, read_fits: Callable[[], FitsByName]
    ) -> Self:
        """With its fits if they still open, and else without."""
        recipe = stored_recipe(settings, "the stored model's settings")
        try:
            return cls(recipe, first_day, read_fits())
        except Exception as error:  # an old pickle can fail in any way
            return cls(recipe, first_day, {}, fault=f"{type(error).__name__}: {error}")

    def forecast(self, home: Home, day: date, days: int) -> tuple[pd.DataFrame, list[str]]:
        """The forecast's table, and a warning if a member had to be fitted again."""
        if day < self.first_day:
            raise VisperaError(
                f"This model has seen the prices before {self.first_day}: ask for that day or a later one."
            )
        members = {member.name: member for member in self.recipe.members}
        given = {(members[name], inputs): fit for (name, inputs), fit in self.fits.items() if name in members}
        fault = self.fault
        try:
            result = forecast(home, [self.recipe], day, days, given=given)[0]
            if failed := sorted({member.name for member, _ in given} - result.weights.keys()):
                raise VisperaError(f"{', '.join(failed)} gave no forecast")
        except Exception as error:  # if the fits are not the cause, the second try raises it again
            result, fault = forecast(home, [self.recipe], day, days)[0], str(error)
        if fault:
            cause = fault.splitlines()[0]
            return result.table, [f"The stored fit cannot be used ({cause}): refitted from its settings."]
        reused = {member.name for member, _ in result.fits.keys() & given.keys()}
        return result.table, [
            f"The stored fit of {name} needs other inputs than this day has: refitted from its settings."
            for name in result.weights
            if name in members and name not in reused
        ]
