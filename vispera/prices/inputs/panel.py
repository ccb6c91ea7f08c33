"""The store arranged by delivery day, from which each day's `PriceHistory` is cut."""

import hashlib
from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.errors import BadFile, NotEnoughData
from vispera.core.fingerprint import fingerprint
from vispera.core.notices import Notice
from vispera.market.calendar import DAY, delivery_days, epoch_seconds
from vispera.market.catalogue import OwnSeries, lookup
from vispera.market.grid import day_grid
from vispera.prices.inputs.by_day import MIN_HOURS, built_in_input
from vispera.prices.inputs.history import BUILT_IN_INPUTS, FORECASTS, FRONT_MONTH, PriceHistory
from vispera.prices.inputs.optional import front_month, own_inputs
from vispera.store.keyed.forwards import ForwardStore
from vispera.store.view import AsOfView

MIN_INPUT_DAYS = 28  # in the last year, for an input to be learnt from
LONG_GAP_DAYS = 31  # prices before a longer gap are dropped,
FRESH_START_DAYS = 35  # once this many days follow it: what `gbm` and `mlp` need


@dataclass(frozen=True)
class Panel:
    """Arrays with one row a day from `first_day`. A row uses nothing published later than its day.

    `observed` has the prices with NaN in gaps, `prices` has the gaps filled from earlier days, and
    `deviations` (days, 24, 4) has each quarter-hour less its hour's mean. Row i of an input is what was
    newest at day i's gate closure, or NaN if that was stale.
    """

    first_day: date
    observed: Floats
    prices: Floats
    deviations: Floats
    inputs: Mapping[str, Floats]
    notices: tuple[Notice, ...] = ()  # one for each input that could not be read
    own: Mapping[str, OwnSeries] = field(default_factory=dict)

    @classmethod
    def load(cls, view: AsOfView, last_origin: date, only: Collection[str] | None = None) -> "Panel":
        """With `only` some of the built-in inputs, it loads sooner."""
        rows = view.read("price_es")
        if rows.empty:
            raise NotEnoughData(
                f"There are no prices before {last_origin}: load at least 7 days, and better two years, "
                "with `vispera ingest` or `vispera import`."
            )
        first = delivery_days(rows["start"][:1])[0].item()
        observed = day_grid(rows, first, last_origin - DAY)
        try:
            own, notices = view.own_series(), []
        except BadFile as error:
            own, notices = {}, [Notice.degraded("inputs", f"Your own series are left out: {error}")]
        inputs, unread = _read_inputs(view, own, first, last_origin, only)
        deviations = _quarter_deviations(rows, first, observed)
        prices = _fill_from_the_past(observed)
        prices.flags.writeable = False  # models get views of it
        return cls(first, observed, prices, deviations, inputs, (*notices, *unread), own)

    def with_own_forecasts(self, leave_out: Collection[str]) -> "Panel":
        """The user's forecasts in place of REE's that they replace, on the days that they have."""
        forecasts = _copied_forecasts(self.inputs, days=len(self.observed) + 1)
        for name, series in self.own.items():
            if series.replaces and name in self.inputs and name not in leave_out:
                _replace_forecast(forecasts, series.replaces, self.inputs[name])
        return replace(self, inputs={**self.inputs, **_with_values(forecasts)})

    def row(self, day: date) -> int:
        return (day - self.first_day).days

    def history(
        self, origin: date, inputs: Collection[str], *, days_late: int = 0, guesses: Sequence[Floats] = ()
    ) -> PriceHistory:
        """What a bidder for `origin` knew, less the last `days_late` days of prices, plus `guesses`."""
        end = self.row(origin) - days_late
        start = max((row for row, usable_from in self._fresh_starts if usable_from <= end), default=0)
        prices = self.prices[start:end]
        if len(guesses):
            prices = np.vstack([prices, *guesses])
        stop = start + len(prices) + 1
        input_rows: slice | Integers = slice(start, stop)
        if stop > self.row(origin) + 1:  # days past the origin keep the origin's inputs
            input_rows = np.minimum(np.arange(start, stop), self.row(origin))
        filled_days = [self.first_day + row * DAY for row in self._filled_rows if start <= row < end]
        return PriceHistory(
            day=self.first_day + timedelta(days=stop - 1),
            prices=prices,
            inputs={name: self.inputs[name][input_rows] for name in sorted(inputs)},
            guessed=len(guesses),
            filled_days=frozenset(filled_days),
            own_units={name: series.unit for name, series in self.own.items()},
        )

    def days_late(self, origin: date) -> int:
        """How many days just before `origin` have no prices: 0, unless OMIE is down."""
        known = self.days_known(origin)
        if not known:
            return 0
        newest_priced_row = self._priced_rows[known - 1]
        return self.row(origin) - 1 - newest_priced_row

    def days_known(self, origin: date) -> int:
        """How many days before `origin` have prices."""
        return bisect_left(self._priced_rows, self.row(origin))

    def learnable(self, origin: date) -> frozenset[str]:
        """The inputs with enough values in the year before `origin` to learn from."""
        year = slice(max(self.row(origin) - 365, 0), max(self.row(origin), 0))
        return frozenset(name for name, has in self._has_input.items() if has[year].sum() >= MIN_INPUT_DAYS)

    def available(self, origin: date, day: date) -> frozenset[str]:
        """The inputs for `day` that a bidder for `origin` had. Forecasts end at `origin`."""
        row = self.row(min(origin, day))
        if row < 0:
            return frozenset()
        present = frozenset(name for name, has in self._has_input.items() if has[row])
        if day <= origin:
            return present
        own_forecasts = (name for name, series in self.own.items() if series.publication.lag_days <= 0)
        return present.difference(FORECASTS, own_forecasts)

    def fingerprint(self, origin: date, inputs: Collection[str]) -> str:
        """Changes with any price, or any value of `inputs`, that a bidder for `origin` knew."""
        row = self.row(origin)
        names = ["price_es", *sorted(inputs)]
        units = [self.own[name].unit for name in names if name in self.own]
        return fingerprint(str(self.first_day), *names, *units, *(self._digests[name][row] for name in names))

    @cached_property
    def _priced_rows(self) -> list[int]:
        priced_hours = (~np.isnan(self.observed)).sum(axis=1)
        return np.flatnonzero(priced_hours >= MIN_HOURS).tolist()

    @cached_property
    def _filled_rows(self) -> list[int]:
        return np.setdiff1d(np.arange(len(self.observed)), self._priced_rows).tolist()

    @cached_property
    def _fresh_starts(self) -> list[tuple[int, int]]:
        """The row after each long gap, and the row by which enough has followed to forget the rest."""
        rows = self._priced_rows
        after_gaps = np.flatnonzero(np.diff(rows) > LONG_GAP_DAYS + 1) + 1
        return [
            (rows[i], rows[i + FRESH_START_DAYS - 1] + 1)
            for i in after_gaps
            if i + FRESH_START_DAYS <= len(rows)
        ]

    @cached_property
    def _has_input(self) -> dict[str, Flags]:
        """For each input, the days that have it. A day has all of its hours or none, so the first tells."""
        first_values = {name: values.reshape(len(values), -1)[:, 0] for name, values in self.inputs.items()}
        return {name: ~np.isnan(values) for name, values in first_values.items()}

    @cached_property
    def _digests(self) -> dict[str, list[bytes]]:
        """A running hash of each series, row by row, so that a backtest need not hash it for every day."""
        digests: dict[str, list[bytes]] = {}
        known_prices = np.vstack([np.zeros(24), self.observed])
        for name, values in {"price_es": known_prices, **self.inputs}.items():
            running = hashlib.blake2b(digest_size=12)
            digests[name] = []
            for row in values:
                running.update(row.tobytes())
                digests[name].append(running.digest())
        return digests


def quarter_of_hour(starts: pd.Series | pd.DatetimeIndex) -> Integers:
    """0 for a period that starts on the hour, up to 3 for one that starts at a quarter to."""
    return epoch_seconds(starts) % 3600 // 900


def _quarter_deviations(rows: pd.DataFrame, first: date, hourly: Floats) -> Floats:
    """Each quarter-hour's price less its hour's, shape (days, 24, 4); NaN on hourly days."""
    quarterly = rows[rows["minutes"] == 15]
    quarters = quarter_of_hour(quarterly["start"])
    last = first + (len(hourly) - 1) * DAY
    grids = [day_grid(quarterly[quarters == quarter], first, last) for quarter in range(4)]
    return np.stack(grids, axis=2) - hourly[:, :, None]


def _read_inputs(
    view: AsOfView, own: Mapping[str, OwnSeries], first: date, last: date, only: Collection[str] | None
) -> tuple[dict[str, Floats], list[Notice]]:
    """Each input that has values, and a warning for each that cannot be read."""
    inputs, notices = {}, []
    built_in = [name for name in (*BUILT_IN_INPUTS, FRONT_MONTH) if only is None or name in only]
    for name in (*built_in, *own):
        try:
            if name == FRONT_MONTH:
                inputs[name] = front_month(view.table(ForwardStore), first, last)
            elif name in own:
                inputs |= own_inputs(view.read(name), own[name], first, last)
            else:
                inputs[name] = built_in_input(view.read(name), lookup(name), first, last)
        except BadFile as error:
            notices.append(Notice.warning(name, f"{error}."))
    forecasts = _copied_forecasts(inputs, days=(last - first).days + 1)
    _complete_renewables(forecasts)
    return _with_values(inputs | forecasts), notices


def _copied_forecasts(inputs: Mapping[str, Floats], days: int) -> dict[str, Floats]:
    """Each of REE's forecasts, to write in; one that is absent is all NaN."""
    return {name: inputs.get(name, np.full((days, 24), np.nan)).copy() for name in FORECASTS}


def _with_values(inputs: Mapping[str, Floats]) -> dict[str, Floats]:
    """Those that have any, made read-only, as models get views of them."""
    kept = {name: values for name, values in inputs.items() if not np.isnan(values).all()}
    for values in kept.values():
        values.flags.writeable = False
    return kept


def _replace_forecast(inputs: dict[str, Floats], name: str, own: Floats) -> None:
    np.copyto(inputs[name], own, where=~np.isnan(own))
    both = inputs["wind_forecast"] + inputs["solar_forecast"]
    if name in ("wind_forecast", "solar_forecast"):
        np.copyto(inputs["wind_solar_forecast"], both, where=~np.isnan(own + both))
    _complete_renewables(inputs)


def _complete_renewables(inputs: dict[str, Floats]) -> None:
    """Any two of wind, solar and their sum give the third."""
    wind, solar, both = (inputs[f"{name}_forecast"] for name in ("wind", "solar", "wind_solar"))
    np.copyto(both, wind + solar, where=np.isnan(both))
    np.copyto(wind, both - solar, where=np.isnan(wind))
    np.copyto(solar, both - wind, where=np.isnan(solar))


def _fill_from_the_past(observed: Floats) -> Floats:
    """A missing hour takes the price of a week before; in the first week, the latest price there is."""
    prices = observed.copy()
    for row in np.flatnonzero(np.isnan(observed).any(axis=1)):
        if row == 0:
            earlier = np.nanmean(observed[0])
        else:
            days_back = 7 if row >= 7 else 1
            earlier = prices[row - days_back]
        np.copyto(prices[row], earlier, where=np.isnan(prices[row]))
    return prices
