"""Bidding for the forecast consumption."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from tasks.consumption import forecast_consumption
from tasks.tracking.consumption import forecast_run
from tasks.tracking.runs import Run
from vispera.consumption.settings import ConsumptionSettings
from vispera.core.errors import NotEnoughData
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.reports.consumption.forecast import bid_section, forecast_lines
from vispera.reports.page import Section
from vispera.store.meters import MeterStore
from vispera.tables.writing import write_csv


@dataclass(frozen=True)
class DailyBid:
    """What the bid adds to the morning's terminal text, notices, page and MLflow run."""

    lines: Sequence[str] = ()
    notices: Sequence[Notice] = ()
    sections: Sequence[Section] = ()
    runs: Sequence[Run] = ()


def daily_bid(home: Home, day: date, name: str) -> DailyBid:
    """Write `<name>-bid.csv` and `<name>-consumption.csv` under reports/, if the home has meter curves."""
    if MeterStore(home).summary().empty:
        return DailyBid()
    settings = ConsumptionSettings.of(home)
    try:
        result = forecast_consumption(home, settings, day, [])
    except NotEnoughData as error:
        notices = [Notice.failure("bid", f"There is no bid. {error}")]
        return DailyBid(notices=notices, runs=[Run(f"consumption {day}", notices=notices)])
    bid = write_csv(result.bid, home.reports / f"{name}-bid.csv")
    by_point = result.forecasts.write(home.reports / f"{name}-consumption.csv")
    run = forecast_run(result, [bid, by_point] if settings.track_supply_points else [bid])
    lines = [*forecast_lines(result), f"Bid file: {bid}"]
    return DailyBid(lines, result.notices, [bid_section(result)], [replace(run, notices=result.notices)])
