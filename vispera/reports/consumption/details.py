"""The last sections of a forecast's page and of a backtest's: the regression, and each supply point."""

from datetime import date

import pandas as pd

from vispera.consumption.forecasting.result import LoadForecast
from vispera.consumption.models.base import FitSummary
from vispera.reports.page import Block, PageTable, Section

MAX_POINTS_SHOWN = 1000
MAX_POINTS_UNFOLDED = 20
FIT_HEADINGS = {"r_squared": "R²", "f": "F", "regressors": "Regressors kept", "hours": "Hours fitted"}


def regression_sections(forecasts: LoadForecast) -> list[Section]:
    """R², F and what was kept of the portfolio's last regression, if there is one."""
    fit = _regression_fit(forecasts)
    if fit.terms is None:
        return []
    regressors = fit.terms.iloc[1:]  # after the constant
    by_driver = regressors.groupby("driver", sort=False).size().rename("Regressors kept")
    terms = fit.terms.set_axis(["Driver", "Wave", "Coefficient", "t"], axis=1)
    blocks: list[Block] = [
        _describe_fit(fit, fitted_on=forecasts.last.replace(day=1)),
        PageTable(by_driver.rename_axis("Driver").reset_index()),
        PageTable(terms, "Every regressor kept", decimals=5, folded=True),
    ]
    return [Section("The portfolio's regression", blocks, folded=True)]


def points_section(table: pd.DataFrame, forecasts: LoadForecast) -> Section:
    """`table` is indexed by supply point, largest first."""
    blocks: list[Block] = [
        "Supply-point codes are personal data: mind who gets this page.",
        _points_table(table, "Each supply point, largest first", decimals=2),
    ]
    fits = _regression_fit(forecasts).by_point
    if fits is not None:
        named = fits.rename(columns=FIT_HEADINGS)
        blocks.append(_points_table(named, "Each supply point's regression", decimals=3))
    return Section("Supply points", blocks)


def _regression_fit(forecasts: LoadForecast) -> FitSummary:
    """Empty if the regression was not run."""
    regression = forecasts.by_model.get("regression")
    return regression.fit if regression else FitSummary()


def _describe_fit(fit: FitSummary, fitted_on: date) -> str:
    figures = fit.figures
    return (
        f"Fitted as of {fitted_on} on {figures['hours']:,} hours: "
        f"R² {figures['r_squared']:.3f}, F {figures['f']:,.1f}, "
        f"and {figures['regressors']} of 574 regressors kept."
    )


def _points_table(table: pd.DataFrame, caption: str, decimals: int) -> PageTable:
    if len(table) > MAX_POINTS_SHOWN:
        caption += f" ({MAX_POINTS_SHOWN:,} of {len(table):,})"
    shown = table.head(MAX_POINTS_SHOWN).rename_axis("Supply point").reset_index()
    return PageTable(shown, caption, decimals, folded=len(shown) > MAX_POINTS_UNFOLDED)
