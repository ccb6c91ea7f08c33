"""The page of one day's consumption. The bid puts its own section, with the day's chart, at the top."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from vispera.consumption.forecasting.day_ahead import DayForecast
from vispera.consumption.forecasting.quantiles import ERROR_DAYS
from vispera.core.wording import counted
from vispera.market.calendar import MADRID
from vispera.reports.charts import BLUE, GREEN, GREY, INK, ORANGE, add_band, add_line, chart
from vispera.reports.consumption.details import points_section, regression_sections
from vispera.reports.page import Block, Headline, Page, Section, Table


def forecast_page(forecast: DayForecast, *, with_points: bool) -> Page:
    """Only a page `with_points` names supply points."""
    sections = [*_recent_sections(forecast), *regression_sections(forecast.forecasts)]
    if with_points:
        points = forecast.points.rename(columns={"kwh": "Forecast, kWh", "note": "Note"})
        sections.append(points_section(points, forecast.forecasts))
    title = f"Consumption on {forecast.day:%A} {forecast.day}"
    return Page(title, "As of noon on the eve.", _headlines(forecast), sections)


def day_chart(forecast: DayForecast) -> go.Figure:
    """Each model's hours, and the band of the first."""
    total = forecast.totals[forecast.model]
    hours = clock_labels(total.index.to_series())
    figure = chart("Hour from, Madrid time", "kWh")
    if total["q10"].notna().all():
        add_band(figure, hours, total["q10"], total["q90"], "80% band")
    for model, its_total in forecast.totals.items():
        add_line(figure, hours, its_total["forecast"], model, BLUE if model == forecast.model else None)
    return figure.update_layout(colorway=[ORANGE, GREY, GREEN], xaxis={"type": "category", "dtick": 2})


def clock_labels(instants: pd.Series) -> pd.Series:
    """Madrid time, with a mark on the second pass of autumn's repeated hour."""
    clock = instants.dt.tz_convert(MADRID).dt.strftime("%H:%M")
    return clock.mask(clock.duplicated(), clock + " (again)")


def _headlines(forecast: DayForecast) -> list[Headline]:
    kwh = forecast.totals[forecast.model]["forecast"]
    points = counted(forecast.points_supplied, "supply point")
    headlines = [
        Headline("Use at the meters", f"{forecast.kwh():,.0f} kWh", points),
        Headline("Peak", f"{kwh.max():,.1f} kW", f"from {kwh.idxmax().tz_convert(MADRID):%H:%M}"),
    ]
    error_pct = forecast.recent_error_pct()
    if not np.isnan(error_pct):
        detail = f"of use, last {ERROR_DAYS} known days"
        headlines.append(Headline("Recent error", f"{error_pct:.1f}%", detail))
    return headlines


def _recent_sections(forecast: DayForecast) -> list[Section]:
    recent = forecast.recent()
    if recent["actual"].isna().all():
        return []
    figure = chart("Madrid time", "kWh")
    add_line(figure, recent.index, recent["actual"], "metered", INK, width=1.2)
    add_line(figure, recent.index, recent["forecast"], forecast.model, BLUE, width=1.2)
    blocks: list[Block] = [
        "Each day as it would have been forecast on its eve. The band comes from these errors.",
        figure,
    ]
    if len(forecast.totals) > 1:
        rows = [(model, forecast.kwh(model), forecast.recent_error_pct(model)) for model in forecast.totals]
        blocks.append(Table(pd.DataFrame(rows, columns=["Model", f"{forecast.day}, kWh", "Recent error, %"])))
    return [Section(f"The last {ERROR_DAYS} known days", blocks)]
