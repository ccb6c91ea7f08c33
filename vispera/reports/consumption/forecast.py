"""The page of one day's consumption. The bid puts its own section, with the day's chart, at the top."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from vispera.consumption.forecasting.quantiles import ERROR_DAYS
from vispera.consumption.forecasting.result import LoadForecast
from vispera.consumption.models import MODELS
from vispera.core.wording import counted
from vispera.market.calendar import DAY, MADRID
from vispera.reports.charts import BLUE, GREEN, INK, PALETTE, Chart
from vispera.reports.consumption.details import points_section, regression_sections
from vispera.reports.page import Block, Headline, Page, PageTable, Section

POINT_HEADINGS = {
    "kwh": "Forecast, kWh",
    "surplus_kwh": "Surplus, kWh",
    "like_day_kwh": "Last like day, kWh",
    "note": "Note",
}
BASES = {"metered": "Curves that are up to date", "filled": "Curves that are late", "profiled": "No curve"}


def forecast_page(forecast: LoadForecast, *, with_points: bool) -> Page:
    """Only a page `with_points` names supply points."""
    sections = [
        _basis_section(forecast),
        *_recent_sections(forecast),
        *regression_sections(forecast),
    ]
    if with_points:
        points = forecast.points if forecast.has_surplus else forecast.points.drop(columns="surplus_kwh")
        points = points.rename(columns=POINT_HEADINGS)
        sections.append(points_section(points, forecast))
    subtitle = f"As of noon on {forecast.issued_for - DAY}." if forecast.lead else "As of noon on the eve."
    title = f"Consumption on {forecast.day:%A} {forecast.day}"
    return Page(title, subtitle, _headlines(forecast), sections)


def with_later_days(page: Page, forecasts: Sequence[LoadForecast]) -> Page:
    """The page, led by a section on all the days if there are several."""
    if len(forecasts) == 1:
        return page
    hours = pd.concat([forecast.totals[forecast.model] for forecast in forecasts])
    clock = hours.index.tz_convert(MADRID).tz_localize(None)
    chart = Chart("Madrid time", "kWh")
    if hours["q10"].notna().all():
        chart.add_band(clock, hours["q10"], hours["q90"], "80% band")
    chart.add_line(clock, hours["forecast"], "Forecast", BLUE)
    table = pd.DataFrame(
        {
            "Day": [f"{forecast.day:%A} {forecast.day}" for forecast in forecasts],
            "Use, kWh": [forecast.kwh() for forecast in forecasts],
            "Surplus, kWh": [forecast.surplus.sum() for forecast in forecasts],
            "Recent error at this distance, %": [forecast.recent_error_pct() for forecast in forecasts],
        }
    )
    if not table["Surplus, kWh"].any():
        table = table.drop(columns="Surplus, kWh")
    text = "All are forecast as of the first day's eve. Forecast a later day again on its own eve if you can."
    days = Section(f"The {len(forecasts)} days", [text, PageTable(table, decimals=1), chart])
    return replace(page, sections=[days, *page.sections])


def day_chart(forecast: LoadForecast) -> Chart:
    """Each model's hours, and the band of the first."""
    total = forecast.totals[forecast.model]
    hours = clock_labels(total.index.to_series())
    chart = Chart("Hour from, Madrid time", "kWh")
    if total["q10"].notna().all():
        chart.add_band(hours, total["q10"], total["q90"], "80% band")
    for (model, its_total), colour in zip(forecast.totals.items(), cycle(PALETTE)):
        chart.add_line(hours, its_total["forecast"], MODELS.described(model), colour)
    if forecast.has_surplus:
        chart.add_line(hours, forecast.surplus, "Fed into the grid", GREEN, dash="dot")
    return chart


def clock_labels(instants: pd.Series) -> pd.Series:
    """Madrid time, with a mark on the second pass of autumn's repeated hour."""
    clock = instants.dt.tz_convert(MADRID).dt.strftime("%H:%M")
    return clock.mask(clock.duplicated(), clock + " (again)")


def _headlines(forecast: LoadForecast) -> list[Headline]:
    kwh = forecast.totals[forecast.model]["forecast"]
    points = counted(forecast.points_supplied, "supply point")
    headlines = [
        Headline("Use at the meters", f"{forecast.kwh():,.0f} kWh", points),
        Headline("Peak", f"{kwh.max():,.1f} kW", f"from {kwh.idxmax().tz_convert(MADRID):%H:%M}"),
    ]
    if forecast.has_surplus:
        roofs = counted(forecast.surplus_by_point.shape[1], "roof")
        headlines.append(Headline("Fed into the grid", f"{forecast.surplus.sum():,.0f} kWh", roofs))
    error_pct = forecast.recent_error_pct()
    if not np.isnan(error_pct):
        detail = f"of use, last {ERROR_DAYS} known days"
        headlines.append(Headline("Recent error", f"{error_pct:.1f}%", detail))
    return headlines


def _basis_section(forecast: LoadForecast) -> Section:
    rows = [(BASES[basis], 100 * share) for basis, share in forecast.shares.items()]
    blocks: list[Block] = [
        PageTable(pd.DataFrame(rows, columns=["Customers with", "Share of the energy, %"]), decimals=1)
    ]
    return Section("What the forecast rests on", blocks)


def _recent_sections(forecast: LoadForecast) -> list[Section]:
    recent = forecast.recent()
    if recent["actual"].isna().all():
        return []
    chart = Chart("Madrid time", "kWh")
    chart.add_line(recent.index, recent["actual"], "Metered", INK, width=1.2)
    chart.add_line(recent.index, recent["forecast"], MODELS.described(forecast.model), BLUE, width=1.2)
    blocks: list[Block] = [
        "Each day as it would have been forecast on its eve. The band comes from these errors.",
        chart,
    ]
    sample_points = forecast.sample_points
    if sample_points < len(forecast.panel.points):
        blocks.append(
            f"Both lines are estimated from a sample of {counted(sample_points, 'supply point')}, which errs "
            "by more than the whole portfolio. The band allows for that."
        )
    if len(forecast.totals) > 1:
        rows = [
            (MODELS.described(model), forecast.kwh(model), forecast.recent_error_pct(model))
            for model in forecast.totals
        ]
        blocks.append(
            PageTable(pd.DataFrame(rows, columns=["Model", f"{forecast.day}, kWh", "Recent error, %"]))
        )
    return [Section(f"The last {ERROR_DAYS} known days", blocks)]
