"""The store arranged by delivery day, from which each day's `PriceHistory` is cut."""

import hashlib
from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from vispera.core.arrays import Flags, Floats, Integers
from vispera.core.errors import BadFile, NotEnoughData
from vispera.core.fingerprint import fingerprint
from vispera.core.notices import Notice
from vispera.market.calendar import DAY, delivery_days, epoch_seconds
from vispera.market.catalogue import lookup
from vispera.market.grid import day_grid
from vispera.market.readings import no_intervals
from vispera.prices.inputs.history import DAILY_LEVELS, FORECASTS, OUTTURNS, PriceHistory
from vispera.store.view import AsOfView

MIN_HOURS = 20  # an input's day counts when it has this many hours; the rest are interpolated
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

    @classmethod
    def load(cls, view: AsOfView, last_origin: date) -> "Panel":
        rows = view.read("price_es")
        if rows.empty:
            raise NotEnoughData(
                f"There are no prices before {last_origin}: load at least 7 days, and better two years, "
                "with `vispera ingest` or `vispera import`."
            )
        first = delivery_days(rows["start"][:1])[0].item()
        observed = day_grid(rows, first, last_origin - DAY)
        inputs, notices = {}, []
        for name in (*FORECASTS, *OUTTURNS, *DAILY_LEVELS):
            try:
                stored = view.read(name)
            except BadFile as error:
                stored = no_intervals()
                notices.append(Notice.warning(name, f"{error}."))
            inputs[name] = _input_by_day(stored, name, first, last_origin)
        _complete_renewables(inputs)
        inputs = {name: values for name, values in inputs.items() if not np.isnan(values).all()}
        deviations = _quarter_deviations(rows, first, observed)
        prices = _fill_from_the_past(observed)
        for values in (prices, *inputs.values()):
            values.flags.writeable = False  # models get views of these
        return cls(first, observed, prices, deviations, inputs, tuple(notices))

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
        """The inputs for `day` that a bidder for `origin` had. REE's forecasts end at `origin`."""
        row = self.row(min(origin, day))
        if row < 0:
            return frozenset()
        present = frozenset(name for name, has in self._has_input.items() if has[row])
        return present if day <= origin else present.difference(FORECASTS)

    def fingerprint(self, origin: date, inputs: Collection[str]) -> str:
        """Changes with any price, or any value of `inputs`, that a bidder for `origin` knew."""
        row = self.row(origin)
        names = ["price_es", *sorted(inputs)]
        return fingerprint(str(self.first_day), *names, *(self._digests[name][row] for name in names))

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


def _input_by_day(rows: pd.DataFrame, name: str, first: date, last: date) -> Floats:
    """For each delivery day, the newest values of a series that were public at its gate closure."""
    series = lookup(name)
    lag = timedelta(days=series.publication.lag_days)
    grid = pd.DataFrame(day_grid(rows, first - lag, last - lag))
    if name in DAILY_LEVELS:
        return grid.mean(axis=1).ffill(limit=series.stale_after_days).to_numpy()
    if name in ("demand", "demand_forecast"):
        grid = grid.where(grid > 0)  # feeds write 0 for "unknown"
    elif name in FORECASTS:
        grid.loc[grid.max(axis=1) <= 0] = np.nan  # no real day is without wind, or without sun
    hours = grid.count(axis=1)
    holed = hours.between(MIN_HOURS, 23)
    grid.loc[holed] = grid[holed].interpolate(axis=1, limit_direction="both")
    grid.loc[hours < MIN_HOURS] = np.nan
    if name not in FORECASTS:
        grid = grid.ffill(limit=series.stale_after_days)
    return grid.to_numpy(copy=True)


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
