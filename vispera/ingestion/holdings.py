"""What the home holds of each thing that a download keeps up to date, and which days it still wants."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import date, time, timedelta

from vispera.core.home import Home
from vispera.ingestion.planning import Window, complete_days
from vispera.market.calendar import DAY, days_between
from vispera.market.catalogue import Publication, last_days, lookup
from vispera.sources.download import Publisher
from vispera.sources.weather.places import FORECASTS, OBSERVATIONS, series_at
from vispera.store.keyed.forwards import ForwardStore
from vispera.store.keyed.weather import FORECAST, OBSERVATION_PUBLICATION, OBSERVED, WeatherStore
from vispera.store.series import SeriesStore

_DAYS_AHEAD = Publication(-2, time(0))  # so tomorrow's weather forecast is never merely awaited
_REISSUED_WITHIN_DAYS, _YEAR_AND_MONTH_DAYS = 62, 397


class Holding(ABC):
    """`name` is its key in the days that a publisher's plan is given."""

    def __init__(self, name: str, publication: Publication, window: Window) -> None:
        self.name, self.window = name, window
        self.last_to_ask = window.last_to_ask(publication)
        self.last_due = window.last_due(publication)

    @abstractmethod
    def stored_days(self) -> set[date]:
        """The days that are stored whole. It reads the store anew each time."""

    def wanted_days(self) -> list[date]:
        stored = self.stored_days()
        return [day for day in days_between(self.window.first, self.last_to_ask) if day not in stored]

    def staleness(self) -> str | None:
        """What to say, after the publisher's name, if it has stopped publishing this."""
        return None


def holdings_of(
    home: Home, publisher: Publisher, series: Sequence[str], provinces: Sequence[str], window: Window
) -> list[Holding]:
    """One for each series and, of a weather service's, for each province."""
    holdings: list[Holding] = []
    weather = WeatherDays(home)
    for name in series:
        if name == OBSERVATIONS:
            holdings += [ObservedWeather(weather, province, window) for province in provinces]
        elif name == FORECASTS:
            holdings += [ForecastWeather(weather, province, window, publisher) for province in provinces]
        elif name == ForwardStore.name:
            holdings.append(ForwardQuotes(home, window))
        elif name in publisher.reissued_series:
            holdings.append(ReissuedSeries(home, publisher, name, window))
        else:
            holdings.append(MarketSeries(home, publisher, name, window))
    return holdings


class MarketSeries(Holding):
    def __init__(self, home: Home, publisher: Publisher, name: str, window: Window) -> None:
        super().__init__(name, lookup(name).publication, window)
        self._store = SeriesStore(home)
        self._revisable_days = publisher.revisable_days[name]
        self._restated_by = publisher.restated_by.get(name)

    def stored_days(self) -> set[date]:
        return complete_days(self._store, self.name, self.window.first, self.last_to_ask)

    def wanted_days(self) -> list[date]:
        """The missing days, and those stored that the publisher may have changed since."""
        stored = self.stored_days()
        days = days_between(self.window.first, self.last_to_ask)
        missing = set(days) - stored
        outdated = self._maybe_revised(stored) | self._restated(missing)
        return [day for day in days if day in missing or day in outdated]

    def _maybe_revised(self, stored: set[date]) -> set[date]:
        """The newest stored days. A routine run asks for them only along with a newer one: once a day."""
        newest = max(stored, default=self.last_to_ask)
        if self.window.routine and newest == self.last_to_ask:
            return set()
        return {newest - timedelta(days=back) for back in range(self._revisable_days)}

    def _restated(self, missing: set[date]) -> set[date]:
        """Last month is asked for once more, along with the day by which it has been restated."""
        month_ends = (day.replace(day=1) - DAY for day in missing if day.day == self._restated_by)
        return {day for end in month_ends for day in days_between(end.replace(day=1), end)}

    def staleness(self) -> str | None:
        """A publisher goes on serving a series that was closed or rebased."""
        if (rows := self._store.read(self.name)).empty:
            return f" has no values of {self.name}."
        newest = last_days(rows).max().item()
        if (self.last_to_ask - newest).days <= lookup(self.name).stale_after_days:
            return None
        return (
            f"'s {self.name} is stale: it ends on {newest}. "
            "It may have been closed or replaced: import newer values as a plain table."
        )


class ReissuedSeries(MarketSeries):
    """Every day of a run that names its first. A routine one asks for the last year's gaps and two months."""

    def wanted_days(self) -> list[date]:
        days = days_between(self.window.first, self.last_to_ask)
        if not self.window.routine:
            return days
        settled = self.stored_days() - set(days[-_REISSUED_WITHIN_DAYS:])
        return [day for day in days[-_YEAR_AND_MONTH_DAYS:] if day not in settled]


class ForwardQuotes(Holding):
    def __init__(self, home: Home, window: Window) -> None:
        super().__init__(ForwardStore.name, ForwardStore.publication, window)
        self._store = ForwardStore(home)

    def stored_days(self) -> set[date]:
        return self._store.stored_days()


class WeatherDays:
    """The stored days of each place. Every province asks, so the table is read once until it changes."""

    def __init__(self, home: Home) -> None:
        self._store = WeatherStore(home)
        self._read_at: int | None = None
        self._days: dict[tuple[str, str], set[date]] = {}

    def of(self, place: str, measures: Sequence[str]) -> set[date]:
        file = self._store.path
        if file.exists() and (changed_at := file.stat().st_mtime_ns) != self._read_at:
            rows = self._store.read()
            self._days = rows["date"].dt.date.groupby([rows["place"], rows["measure"]]).apply(set).to_dict()
            self._read_at = changed_at
        return set().union(*(self._days.get((place, measure), ()) for measure in measures))


class ObservedWeather(Holding):
    def __init__(self, weather: WeatherDays, province: str, window: Window) -> None:
        super().__init__(series_at(OBSERVATIONS, province), OBSERVATION_PUBLICATION, window)
        self._weather, self._province = weather, province

    def stored_days(self) -> set[date]:
        return self._weather.of(self._province, OBSERVED)


class ForecastWeather(Holding):
    """Every run that reaches today asks for the present issue. Few services keep the past ones."""

    def __init__(self, weather: WeatherDays, province: str, window: Window, publisher: Publisher) -> None:
        super().__init__(series_at(FORECASTS, province), _DAYS_AHEAD, window)
        self._kept_since = publisher.forecasts_since
        self._weather, self._province = weather, province

    def stored_days(self) -> set[date]:
        return self._weather.of(self._province, FORECAST)

    def wanted_days(self) -> list[date]:
        past = [day for day in super().wanted_days() if self._kept_since <= day < self.window.today]
        return [*past, self.last_to_ask] if self.last_to_ask >= self.window.today else past
