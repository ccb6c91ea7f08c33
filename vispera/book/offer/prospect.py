"""What a prospect will use in each hour of the supply, from its curve, its SIPS or a year's energy."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

import numpy as np
import pandas as pd

from vispera.core.arrays import Floats
from vispera.core.errors import BadFile
from vispera.core.home import Home
from vispera.core.notices import Notice, Severity
from vispera.core.wording import counted
from vispera.hedging.demand.customers import customer_demand
from vispera.market.calendar import DAY, wall_clock
from vispera.market.catalogue.readings import Reading
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.tariffs import tariff_named, tariff_periods
from vispera.retailer.load.curves import on_real_hours
from vispera.retailer.load.unmetered import BUSINESSES, CHARGERS, HOMES, SERIES, Profiles
from vispera.retailer.register.reading import REGISTER
from vispera.retailer.register.terms import KWH_PER_MWH
from vispera.retailer.sips import YEAR, Bill, contracted_kw, read_sips
from vispera.retailer.snapshot import Snapshot
from vispera.sources import meters
from vispera.sources.reader import Parsed
from vispera.store.meters import MeterStore
from vispera.store.series import SeriesStore
from vispera.tables.choices import Choices
from vispera.tables.containers import unpack
from vispera.tables.document import Document
from vispera.tables.limits import read_path

ENOUGH_DAYS = 300


@dataclass(frozen=True)
class ProspectUse:
    """It holds no code, name or address.

    Attributes:
        source: What it was worked out from.
        mwh: At the meter, in each hour of the supply.
        description: The same source in words, with its days.
        power_kw: The contracted power of P1 to P6, if the source gives it.
        notices: The doubts about it.
    """

    source: Literal["curve", "sips", "annual"]
    mwh: Floats
    description: str
    power_kw: Floats | None = None
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Supply:
    """The `days` of a prospect's supply. `written_tariff` keeps the VE of those for charging vehicles."""

    snapshot: Snapshot
    written_tariff: str
    days: Period

    @property
    def tariff(self) -> str:
        return tariff_named(self.written_tariff)

    def profile(self, days: Period) -> Floats:
        """REE's share of a year in each hour of `days`; even, if the profile is not stored."""
        profiles = Profiles.load(self.snapshot.view, days.first, days.last)
        return on_real_hours(
            profiles.shares[self._profile], profiles.years.first, Horizon(days).starts
        ).astype(float)

    def from_annual_kwh(self, kwh: float) -> ProspectUse:
        """`kwh` is of the twelve months from the first day."""
        first = self.days.first
        year = Period(first, (pd.Timestamp(first) + pd.DateOffset(years=1)).date() - DAY)
        mwh = kwh / KWH_PER_MWH * self.profile(self.days) / self.profile(year).sum()
        return ProspectUse(
            "annual", mwh, f"{kwh:,.0f} kWh a year, on REE's profile", None, self._lacks_profile()
        )

    def from_sips(self, path: Path) -> ProspectUse:
        """Each calendar month's energy in each period, spread over that period's hours by the profile."""
        by_point = read_sips(path, self.snapshot.day, self.tariff)
        years = [self._billed_year(bills) for bills in by_point.values()]
        by_month = np.sum([kwh for kwh, _ in years], axis=0) / KWH_PER_MWH
        months = Horizon(self.days.whole_months())
        weights, clock = pd.Series(self.profile(months.period)), pd.DatetimeIndex(wall_clock(months.starts))
        periods = tariff_periods(self.tariff, months.starts) - 1
        share = weights / weights.groupby([clock.year, clock.month, periods]).transform("sum")
        mwh = (by_month[clock.month - 1, periods] * share.to_numpy())[months.hours(self.days)]

        newest, days_read = max(bills[-1].days.last for bills in by_point.values()), min(n for _, n in years)
        notices = [*self._lacks_profile(), *self._history_notices(len(by_point), days_read, newest)]
        if others := {bills[-1].tariff for bills in by_point.values()} - {self.tariff, None}:
            text = f"The extract is of {', '.join(sorted(map(str, others)))}: check --tariff."
            notices.append(Notice.warning("prospect", text))
        description = f"a SIPS extract of {counted(days_read, 'day')} up to {newest}, on REE's profile"
        return ProspectUse("sips", mwh, description, contracted_kw(path, set(by_point)), tuple(notices))

    def from_curve(self, path: Path) -> ProspectUse:
        """As the position moves a customer's curve, in a scratch home that is then deleted."""
        view, (curves, notices) = self.snapshot.view, _read_curves(path)
        with TemporaryDirectory() as folder:
            scratch = Home.at(folder)
            MeterStore(scratch).write([Reading("consumption", curves)])
            profiles = (
                Reading(name + end, view.read(name + end)) for name in SERIES for end in ("", "_final")
            )
            SeriesStore(scratch).write(reading for reading in profiles if len(reading.rows))
            (scratch.root / REGISTER.file_name).write_text(
                "\n".join(["supply_point", *curves["supply_point"].unique()])
            )
            settings = self.snapshot.settings.model_copy(
                update={"tariff": self.tariff, "register_file": None}
            )
            own = Snapshot.of(scratch, settings).at_noon(self.snapshot.day)
            if (spans := own.view.meters().spans()).empty:
                raise BadFile(str(path), f"has no reading before {own.day}, the day of pricing")
            newest = spans["last"].max()
            days_read = (
                own.view.meters().days_read(newest - YEAR + DAY, newest, spans.index).sum(axis=1).min()
            )
            demand = customer_demand(own, Horizon(self.days, settings.holidays), growth=0.0)
        notices += self._history_notices(len(spans), int(days_read), newest)
        description = (
            f"a curve up to {newest}, moved to like days ({demand.shares.metered:.0%} of it as read)"
        )
        return ProspectUse("curve", demand.consumption, description, None, tuple(notices))

    @property
    def _profile(self) -> int:
        if self.tariff == "2.0TD":
            return HOMES
        return CHARGERS if self.written_tariff.upper().endswith("VE") else BUSINESSES

    def _lacks_profile(self) -> tuple[Notice, ...]:
        if Profiles.load(self.snapshot.view, self.days.first, self.days.first).stored[self._profile]:
            return ()
        text = (
            f"REE's profile {SERIES[self._profile]} is not stored, so the energy is spread evenly: import it."
        )
        return (Notice.warning("profile", text),)

    def _billed_year(self, bills: Sequence[Bill]) -> tuple[Floats, int]:
        """kWh of shape (12 months, 6 periods) in the newest year, and how many of its days were billed.

        A later bill replaces an earlier one where they overlap. Days without one go by the profile.
        """
        year = Period(bills[-1].days.last - YEAR + DAY, bills[-1].days.last)
        span = Horizon(Period(min(year.first, *(bill.days.first for bill in bills)), year.last))
        weights, periods = self.profile(span.period), tariff_periods(self.tariff, span.starts) - 1
        kwh, misplaced = np.full(len(span), np.nan), np.zeros(6)
        for bill in bills:
            hours = span.hours(bill.days)
            period_weights = np.bincount(periods[hours], weights[hours], 6)
            kwh[hours] = bill.kwh[periods[hours]] * weights[hours] / period_weights[periods[hours]]
            misplaced += bill.kwh * (period_weights == 0)  # its days have no hour of that period
        is_billed = ~np.isnan(kwh)
        kwh[~is_billed] = weights[~is_billed] * kwh[is_billed].sum() / weights[is_billed].sum()
        kwh += misplaced[periods] * weights / np.bincount(periods, weights)[periods]

        hours, by_month = span.hours(year), np.zeros((12, 6))
        months = pd.DatetimeIndex(wall_clock(span.starts)).month.to_numpy() - 1
        np.add.at(by_month, (months[hours], periods[hours]), kwh[hours])
        return by_month, len(np.unique(span.day[hours][is_billed[hours]]))

    def _history_notices(self, points: int, days_read: int, newest: date) -> Iterator[Notice]:
        if points > 1:
            yield Notice.warning(
                "prospect",
                f"The file has {points:,} supply points, which are priced as one.",
            )
        if days_read < ENOUGH_DAYS:
            text = f"Only {counted(days_read, 'day')} of the prospect's year are known: ask for the rest."
            yield Notice.warning("prospect", text)
        if newest < self.snapshot.day - YEAR:
            yield Notice.warning("prospect", f"The prospect's readings end on {newest}: ask for newer ones.")


def _read_curves(path: Path) -> tuple[pd.DataFrame, list[Notice]]:
    """The consumption in a meter file that `import` would read, or in an archive of them, and its doubts."""
    rows, notices = [], []
    for file in unpack(Document(path.name, read_path(path), str(path))):
        if isinstance(file, BadFile):
            raise file
        parsed = _parse(file)
        rows += [reading.rows for reading in parsed.readings if reading.series == "consumption"]
        doubts = (notice for notice in parsed.notices if notice.severity > Severity.INFO)
        notices += [
            Notice.warning("curve", f"In the curve, {_without_options(each.text)}.") for each in doubts
        ]
    if not sum(map(len, rows)):
        raise BadFile(str(path), "has no readings of consumption")
    curves = pd.concat(rows, ignore_index=True)
    return curves.assign(supply_point=pd.factorize(curves["supply_point"])[0].astype(str)), notices


def _parse(file: Document) -> Parsed:
    """A prospect's curve need not name its supply point."""
    refusal = BadFile(file.label, "is not a meter curve: it needs a column of times, and one of kWh")
    for attempt in (file, replace(file, choices=Choices(supply_point="prospect"))):
        if reader := next((reader for reader in meters.READERS if reader.recognises(attempt)), None):
            try:
                return reader.parse(attempt)
            except BadFile as fault:
                refusal = BadFile(fault.file, _without_options(fault.cause), fault.line)
                if "--supply-point" not in fault.cause:
                    break
    raise refusal


def _without_options(text: str) -> str:
    """An offer has none of the options of `import`, so the cure is in the file."""
    cure = ": write the unit in its heading" if "--unit" in text else ""
    return re.sub(r"[:;][^:;]* --\w.*", cure, text)
