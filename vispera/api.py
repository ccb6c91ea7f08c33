"""The Python API, for notebooks. Nothing else in the package is public.

These functions start neither Prefect nor MLflow. `home` defaults as `--home` does. Days are dates or
`YYYY-MM-DD`. Tables have the columns of the commands' CSV, with `timestamp` in Madrid time. What a command
would print as a warning is a `VisperaWarning`, and a mistake raises `VisperaError`.
"""

import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from vispera.bidding.bid import BidState
from vispera.bidding.daily import DailyBid
from vispera.bidding.record import FILE_COLUMNS
from vispera.bidding.sent import record_sent
from vispera.book.close.engine import close_month, month_to_close
from vispera.book.offer.engine import OfferRequest, price_offer
from vispera.book.position import open_position
from vispera.consumption.forecasting.backtest import backtest_load
from vispera.consumption.forecasting.engine import forecast_days, note_delays
from vispera.consumption.forecasting.history import LoadHistory
from vispera.consumption.forecasting.result import long_tables
from vispera.consumption.models.base import ConsumptionModel, FittedLoadModel
from vispera.core.days import parse_day
from vispera.core.errors import VisperaError
from vispera.core.home import Home
from vispera.core.notices import Notice, texts
from vispera.core.parallel import Mapper, in_process, on_all_cores
from vispera.core.settings import Table
from vispera.hedging.engine import optimise_hedge
from vispera.ingestion.importing import import_paths
from vispera.ingestion.inbox import load_inbox
from vispera.ingestion.options import checked_choices
from vispera.market.calendar import DAY, MADRID, today
from vispera.market.periods import Period
from vispera.outlook.engine import price_outlook
from vispera.prices.forecasting import engine
from vispera.prices.inputs.history import PriceHistory
from vispera.prices.models.base import FittedModel, Prediction, PriceModel
from vispera.prices.models.recipe import recipes_of
from vispera.prices.record import backtesting, scoring
from vispera.retailer.settings import ConsumptionSettings
from vispera.retailer.snapshot import Snapshot
from vispera.store.kinds import exported

__all__ = [
    "ConsumptionModel",
    "FittedLoadModel",
    "FittedModel",
    "LoadHistory",
    "Prediction",
    "PriceHistory",
    "PriceModel",
    "VisperaError",
    "VisperaWarning",
    "backtest",
    "bid",
    "close",
    "consumption_backtest",
    "consumption_forecast",
    "errors",
    "forecast",
    "hedge",
    "import_files",
    "offer",
    "outlook",
    "position",
    "series",
]

Day = date | str
Folder = str | Path | None
LoadModels = str | ConsumptionModel | Sequence[str | ConsumptionModel]
PriceModels = str | PriceModel | Sequence[str | PriceModel]


class VisperaWarning(UserWarning):
    """An input left out, a fallback, simulated data: something to know about a result."""


def import_files(
    *paths: str | Path,
    series: str | None = None,
    supply_point: str | None = None,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    times: str | None = None,
    decimal: str | None = None,
    keep_last: bool = False,
    sheet: str | None = None,
    place: str | None = None,
    home: Folder = None,
) -> None:
    """Load files, folders or archives. The good ones load even if others are refused, which then raises.

    The options are those of `vispera import`; `columns` maps a heading to its name.
    """
    target = Home.at(home)
    choices = checked_choices(
        target,
        series=series,
        supply_point=supply_point,
        columns=[f"{heading}={name}" for heading, name in (columns or {}).items()],
        unit=unit,
        timezone=timezone,
        times=times,
        decimal=decimal,
        keep_last=keep_last,
        sheet=sheet,
        place=place,
    )
    result = import_paths(target, map(Path, paths), choices)
    _warn(home, result.notices)
    if result.refused:
        raise VisperaError("\n".join(map(str, result.refused)))


def series(
    name: str, first: Day | None = None, last: Day | None = None, *, home: Folder = None
) -> pd.DataFrame:
    """A stored series, as `vispera export` gives it."""
    parts = list(exported(Home.at(home), name, _day(first) if first else None, _day(last) if last else None))
    _warn(home, ())
    table = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    return _local(table) if "timestamp" in table else table


def forecast(day: Day, days: int = 1, models: PriceModels = (), *, home: Folder = None) -> pd.DataFrame:
    """Prices and quantiles for `days` days from `day`, as of noon on its eve."""
    place = Home.at(home)
    results = engine.forecast(place, recipes_of(place, _listed(models)), _day(day), days, _mapper(models))
    _warn(home, engine.merged_notices(results))
    return _local(pd.concat([result.table for result in results]))


def backtest(
    first: Day, last: Day, models: PriceModels = (), *, days: int | None = None, home: Folder = None
) -> pd.DataFrame:
    """Each day's forecast beside the `actual` price. With `days`, those of each `lead` up to it."""
    place = Home.at(home)
    chosen = recipes_of(place, _listed(models))
    result = backtesting.backtest(place, chosen, _day(first), _day(last), _mapper(models), days)
    _warn(home, result.notices)
    return _local(result.table)


def errors(table: pd.DataFrame) -> pd.DataFrame:
    """The error measures of a `backtest` table, or of some of its rows: one row a model, and lead if any.

    A table without quantiles gets the point errors alone.
    """
    if missing := [name for name in ("timestamp", "model", "forecast", "actual") if name not in table]:
        raise VisperaError(f"The table lacks the column '{missing[0]}': give one that `backtest` returned.")
    in_utc = table.assign(timestamp=pd.to_datetime(table["timestamp"], utc=True))
    groups = in_utc.groupby(["model", "lead"] if "lead" in table else "model", sort=False)
    scores = {key: scoring.score(rows).metrics for key, rows in groups}
    return pd.DataFrame.from_dict(scores, orient="index")


def consumption_forecast(
    day: Day, models: LoadModels = (), *, days: int = 1, holidays: str | None = None, home: Folder = None
) -> pd.DataFrame:
    """kWh by hour and supply point for `days` days from `day`; the total is the supply point `portfolio`."""
    place = Home.at(home)
    settings = ConsumptionSettings.of(place, holidays=holidays)
    results = forecast_days(Snapshot.of(place, settings), _day(day), days, _listed(models))
    _warn(home, [notice for result in results for notice in result.notices])
    return _local(pd.concat(long_tables(results)))


def bid(
    day: Day | None = None,
    days: int = 1,
    *,
    sent: str | Path | None = None,
    reason: str = "",
    home: Folder = None,
) -> pd.DataFrame:
    """Make, check and record the bids of `days` days from `day`, by default tomorrow, as `vispera bid` does.

    A bid to check first says so in a warning. With `sent`, that file is recorded as what was sent instead.
    """
    snapshot, first = Snapshot.of(Home.at(home)), _day(day) if day else today() + DAY
    if sent:
        sending = record_sent(snapshot, first, Path(sent), reason)
        _warn(home, sending.notices)
        return _local(sending.sent.table.assign(period=sending.sent.table.index + 1)[FILE_COLUMNS[:-1]])
    notices = [*load_inbox(snapshot.home).notices]
    forecasts = forecast_days(snapshot, first, days)
    note_delays(snapshot.home, forecasts[0])
    tables = []
    for result in forecasts:
        issued = DailyBid.issue(snapshot, result)
        notices += issued.notices
        if issued.state == BidState.IN_DOUBT:
            notices.append(Notice.degraded("bid", f"Check first: the bid for {result.day} is in doubt."))
        tables += [issued.made.table[FILE_COLUMNS]] if issued.made else []
    _warn(home, notices)
    return _local(pd.concat(tables))


def consumption_backtest(
    first: Day, last: Day, models: LoadModels = (), *, holidays: str | None = None, home: Folder = None
) -> pd.DataFrame:
    """Each day's `consumption_forecast` beside the `actual` kWh, by the given models or by all."""
    place = Home.at(home)
    snapshot = Snapshot.of(place, ConsumptionSettings.of(place, holidays=holidays))
    result = backtest_load(snapshot, _day(first), _day(last), _listed(models), _mapper(models))
    _warn(home, result.notices)
    return _local(pd.concat(long_tables([result.forecasts], with_actual=True)))


def position(day: Day | None = None, *, home: Folder = None) -> pd.DataFrame:
    """Demand, hedged and open energy, price and value by month, as known at noon on `day` or today."""
    result = open_position(Snapshot.of(Home.at(home)), _day(day) if day else None)
    _warn(home, result.notices)
    return result.months


def hedge(plan: str | Path | None = None, *, day: Day | None = None, home: Folder = None) -> dict[str, Any]:
    """What to buy forward, as the JSON of `vispera hedge`: under a plan file, or for the home's own book."""
    result = optimise_hedge(plan, Snapshot.of(Home.at(home)), _day(day) if day else None)
    _warn(home, result.notices)
    return json.loads(result.to_json())


def close(month: Day | None = None, *, home: Folder = None) -> pd.DataFrame:
    """Each supply point's costs, revenue and margin in a `month`, else the last. It is not recorded."""
    result = close_month(Snapshot.of(Home.at(home)), month_to_close(month))
    _warn(home, result.notices)
    return result.output()


def offer(
    tariff: str,
    first: Day,
    last: Day,
    margin: float,
    *,
    annual_kwh: float | None = None,
    curve: str | Path | None = None,
    sips: str | Path | None = None,
    day: Day | None = None,
    home: Folder = None,
) -> pd.DataFrame:
    """A prospect's price for each tariff period, with `margin` in EUR/MWh, as of noon on `day` or today."""
    days, files = Period(_day(first), _day(last)), [Path(file) if file else None for file in (curve, sips)]
    request = OfferRequest(
        tariff, days, margin, _day(day) if day else today(), annual_kwh, files[0], files[1]
    )
    result = price_offer(Snapshot.of(Home.at(home)), request)
    _warn(home, result.notices)
    return result.output()


def outlook(model: str | Path | None = None, *, home: Folder = None) -> pd.DataFrame:
    """Long-term prices by period and scenario, from a model file or the default model."""
    result = price_outlook(model, home)
    _warn(home, result.notices)
    return result.prices


def _day(day: Day) -> date:
    return day.date() if isinstance(day, datetime) else parse_day(str(day))


def _listed(models: Any) -> list[Any]:
    return [models] if isinstance(models, str | type | Table) else list(models)


def _mapper(models: Any) -> Mapper:
    """A model object runs in this process, where its class is defined and its prints show."""
    return on_all_cores if all(isinstance(model, str) for model in _listed(models)) else in_process


def _local(table: pd.DataFrame) -> pd.DataFrame:
    local = pd.to_datetime(table["timestamp"], utc=True).dt.tz_convert(MADRID)
    return table.assign(timestamp=local).reset_index(drop=True)


def _warn(home: Folder, notices: Iterable[Notice]) -> None:
    simulated = ["Simulated data: these are not market figures."] if Home.at(home).simulated else []
    for text in (*simulated, *texts(notices)):
        warnings.warn(text, VisperaWarning, stacklevel=3)
