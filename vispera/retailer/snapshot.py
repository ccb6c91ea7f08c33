"""The retailer as of one moment: all that a job may know of the business and of the market."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np

from vispera.core.arrays import Floats
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.settings import load_settings
from vispera.market.calendar import DAY, MADRID, gate_closure, today
from vispera.market.catalogue.expectations import MarketSettings
from vispera.market.forwards.curve import ForwardCurve
from vispera.market.forwards.hourly import YEARS_BACK, PriceShape
from vispera.market.grid import hourly_means
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.retailer.adjustments import ADJUSTMENTS, Adjustments
from vispera.retailer.contracts import CONTRACTS, Contracts
from vispera.retailer.load.panel import LoadPanel
from vispera.retailer.register import Register
from vispera.retailer.register.reading import REGISTER
from vispera.retailer.settings import ByTable, ConsumptionSettings, CostSettings
from vispera.store.meters import MeterStore
from vispera.store.series import SeriesStore
from vispera.store.view import HINDSIGHT, AsOfView
from vispera.tables.schema import Glossary, Schema

SCHEMAS = (REGISTER, CONTRACTS, ADJUSTMENTS)


@dataclass(frozen=True)
class OwnFiles:
    """The user's settings and three tables. Each is parsed once, and only if a job reads it."""

    home: Home
    given_settings: ConsumptionSettings | None = None

    @cached_property
    def settings(self) -> ConsumptionSettings:
        return self.given_settings or ConsumptionSettings.of(self.home)

    @cached_property
    def market_settings(self) -> MarketSettings:
        return load_settings(self.home, "market", MarketSettings)

    @cached_property
    def cost_settings(self) -> CostSettings:
        return load_settings(self.home, "costs", CostSettings)

    @cached_property
    def register(self) -> Register:
        named = self.settings.register_file
        files = [self.home.root / named.expanduser()] if named else REGISTER.kept_in(self.home.root)
        return Register.read(files, self.glossary(REGISTER))

    @cached_property
    def contracts_file(self) -> Path | None:
        return CONTRACTS.only_file_in(self.home.root)

    @cached_property
    def contracts(self) -> Contracts:
        return Contracts.read(self.contracts_file, self.glossary(CONTRACTS))

    @cached_property
    def adjustments(self) -> Adjustments:
        return Adjustments.read(ADJUSTMENTS.only_file_in(self.home.root), self.glossary(ADJUSTMENTS))

    def glossary(self, schema: Schema) -> Glossary:
        """What `[columns]` and `[words]` say of a table."""
        columns, words = (
            getattr(load_settings(self.home, name, ByTable), schema.stem) for name in ("columns", "words")
        )
        return schema.glossary(columns, words, str(self.home.settings_file))

    @property
    def has_customers(self) -> bool:
        """A row in the register is enough, or a curve of any days."""
        return bool(self.register.contracts) or not MeterStore(self.home).summary().empty


@dataclass(frozen=True)
class Snapshot:
    """What is known at `view.moment`. A job takes one, and opens no store and no file of the user's.

    A run makes one with `of`, and each job narrows it to its own moment. It cannot be widened again, and all
    the snapshots of a run share their parsed files.

    Attributes:
        files: The settings, the register, the contracts and the adjustments, as they are written.
        view: The market, the weather and the meters, as published by the moment.

    Example:
        >>> snapshot = Snapshot.of(home).for_delivery(date(2026, 3, 12))
        >>> snapshot.day, snapshot.view.meters().last_day, snapshot.contracts.held
        (datetime.date(2026, 3, 11), datetime.date(2026, 3, 10), ())
    """

    files: OwnFiles
    view: AsOfView

    @classmethod
    def of(cls, home: Home, settings: ConsumptionSettings | None = None) -> "Snapshot":
        """With hindsight. `settings` replace the home's."""
        return cls(OwnFiles(home, settings), AsOfView(SeriesStore(home), HINDSIGHT))

    def for_delivery(self, day: date) -> "Snapshot":
        """As a bidder for `day` knew it, at noon on its eve."""
        return replace(self, view=self.view.back_to(gate_closure(day)))

    def at_noon(self, day: date) -> "Snapshot":
        return self.for_delivery(day + DAY)

    @property
    def home(self) -> Home:
        return self.files.home

    @property
    def day(self) -> date:
        """The Madrid day of its moment."""
        return self.view.moment.tz_convert(MADRID).date()

    @property
    def settings(self) -> ConsumptionSettings:
        return self.files.settings

    @property
    def cost_settings(self) -> CostSettings:
        return self.files.cost_settings

    @property
    def adjustments(self) -> Adjustments:
        return self.files.adjustments

    @cached_property
    def contracts(self) -> Contracts:
        """Those traded by its day."""
        return self.files.contracts.known_on(self.day)

    def limit_price_notices(self, day: date) -> list[Notice]:
        """Of the settings' limit prices, as the auction for `day` would take them."""
        low, high = self.files.market_settings.limits_on(np.array([day], "datetime64[D]"))[0]
        return list(self.settings.limit_price_notices(low, high))

    @cached_property
    def price_shape(self) -> PriceShape:
        """What spreads the forward curve over the hours."""
        prices = self.view.read("price_es", date(self.day.year - YEARS_BACK, 1, 1))
        return PriceShape.of(hourly_means(prices), self.day)

    def forward_prices(self, curve: ForwardCurve | None, days: Period) -> Floats:
        """The curve in each hour of `days`, in EUR/MWh; NaN where no quote reaches."""
        if curve is None:
            return np.full(len(Horizon(days)), np.nan)
        return self.price_shape.spread(curve.daily, days, cut=self.day + DAY)

    def register(self, known_until: date = date.max) -> Register:
        """Matched to the curves that were read up to `known_until`."""
        spans = self.view.meters().spans()
        last_read = {
            point: min(last, known_until) for point, first, last in spans.itertuples() if first <= known_until
        }
        register = self.files.register.matched(last_read, self.settings.holidays, min(known_until, today()))
        return replace(register, notices=[*register.notices, *self.settings.losses_notices()])

    def panel(self, days: Period, known_until: date | None = None) -> LoadPanel:
        """The load for work on `days`, from the readings up to `known_until`, by default their last."""
        known_until = known_until or days.last
        return LoadPanel.of(self.view, self.settings, self.register(known_until), days, known_until)
