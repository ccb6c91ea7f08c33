"""The report of a study of the 24 hourly series."""

import numpy as np
import pandas as pd

from vispera.prices.study.hourly import Study
from vispera.prices.study.unit_roots import SIGNIFICANCE
from vispera.reports.charts import BLUE, INK, ORANGE, Chart, Heatmap, Panels
from vispera.reports.page import Block, Headline, Page, PageTable, Section
from vispera.reports.prices.forecast import HOUR_LABELS
from vispera.reports.prices.text import integration_text

NORMAL_95 = 1.96  # standard errors that hold 95% of a normal distribution
HEADINGS = {
    "std": "Deviation",
    "excess_kurtosis": "Excess kurtosis",
    "jarque_bera": "Jarque-Bera",
    "jarque_bera_p": "p (normal)",
    "adf": "ADF",
    "adf_p": "p (ADF)",
    "pp": "Phillips-Perron",
    "pp_p": "p (PP)",
    "kpss": "KPSS",
    "kpss_p": "p (KPSS)",
    "constant": "With a constant",
    "trend": "With a constant and a trend",
}


def study_page(study: Study) -> Page:
    return Page(
        title="Study of the hourly prices",
        subtitle=f"Spain, {study.first} to {study.last}. Each hour of the day is a daily series of its own.",
        headlines=_headlines(study),
        sections=[
            Section("Prices by hour", [_profile(study.statistics), *_statistics(study.statistics)]),
            Section("Unit roots", _unit_roots(study), folded=True),
            Section("Autocorrelation", _correlations(study)),
            Section("Wavelet parts", _wavelets(study), folded=True),
        ],
    )


def _headlines(study: Study) -> list[Headline]:
    means = study.statistics["mean"]
    orders = study.integration["constant"].value_counts()
    return [
        Headline("Mean price", f"{study.mean_price:,.2f}", f"EUR/MWh over {len(study.prices):,} days"),
        Headline("Cheapest hour", HOUR_LABELS[means.idxmin()], f"{means.min():,.2f} EUR/MWh on average"),
        Headline("Dearest hour", HOUR_LABELS[means.idxmax()], f"{means.max():,.2f} EUR/MWh on average"),
        Headline("Order of integration", orders.index[0], f"in {orders.iloc[0]} of the 24 hours"),
    ]


def _profile(statistics: pd.DataFrame) -> Chart:
    chart = Chart("Hour beginning, Madrid time", "EUR/MWh")
    mean, deviation = statistics["mean"], statistics["std"]
    chart.add_band(HOUR_LABELS, statistics["min"], statistics["max"], "Lowest to highest", opacity=0.08)
    chart.add_band(HOUR_LABELS, mean - deviation, mean + deviation, "Mean ± one deviation", opacity=0.2)
    chart.add_line(HOUR_LABELS, mean, "Mean", BLUE)
    chart.add_line(HOUR_LABELS, statistics["median"], "Median", ORANGE, dash="dot")
    return chart


def _statistics(statistics: pd.DataFrame) -> list[Block]:
    rejected = int((statistics["jarque_bera_p"] < SIGNIFICANCE).sum())
    return [
        f"Jarque-Bera rejects a normal distribution at the 5% level in {rejected} of the 24 hours.",
        PageTable(_readable(statistics), "Statistics by hour; prices in EUR/MWh", folded=True),
    ]


def _unit_roots(study: Study) -> list[Block]:
    blocks: list[Block] = [
        f"With a constant, {integration_text(study)}. An I(0) series returns to a mean. An I(1) series "
        "wanders, and its daily changes return to a mean.",
        "A small p speaks against a unit root in ADF and Phillips-Perron, and for one in KPSS. KPSS decides "
        "when the other two disagree at the 5% level.",
        PageTable(_readable(study.integration), "Order of integration by hour", folded=True),
    ]
    for (series, terms), tests in study.unit_roots.groupby(["series", "terms"], sort=False):
        table = tests.drop(columns=["series", "terms"])
        table["stationary"] = table["stationary"].map({True: "yes", False: "no"})
        caption = f"Tests on {series}, {HEADINGS[terms].lower()}"
        blocks.append(PageTable(_readable(table), caption, decimals=3, folded=True))
    return blocks


def _correlations(study: Study) -> list[Block]:
    noise = NORMAL_95 / np.sqrt(study.statistics["days"].min())
    blocks: list[Block] = [
        "Autocorrelations (ACF) and partial ones (PACF) of prices and of their daily changes. Stripes every "
        f"seven days are the weekly season. Values within ±{noise:.2f} are no different from zero."
    ]
    for series, table in study.correlations.groupby("series", sort=False):
        for measure in ("acf", "pacf"):
            grid = table.pivot(index="hour", columns="lag", values=measure).set_axis(HOUR_LABELS)
            title = f"{measure.upper()} of {series}"
            blocks.append(
                Heatmap(grid, "Lag, days", "Hour beginning, Madrid time", title, limit=1, height=240)
            )
    return blocks


def _wavelets(study: Study) -> list[Block]:
    days = pd.date_range(end=study.last, periods=len(study.parts["A3"]))
    blocks: list[Block] = [
        "The price is the sum of a smooth part (A3) and three details: swings of 2 to 4 days (D1), 4 to 8 "
        "(D2) and 8 to 16 (D3). The wavelet is Daubechies 2. Here are the dearest hour and the cheapest."
    ]
    means = study.statistics["mean"]
    for hour in (int(means.idxmax()), int(means.idxmin())):
        charts = []
        for name, values in {"Price": study.prices[-len(days) :], **study.parts}.items():
            chart = Chart("", "EUR/MWh", title=f"{name} at {HOUR_LABELS[hour]}")
            chart.add_line(days, values[:, hour], "", INK if name == "Price" else BLUE, width=1)
            charts.append(chart)
        blocks.append(Panels(charts))
    return blocks


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    labelled = table.assign(hour=[HOUR_LABELS[hour] for hour in table["hour"]])
    return labelled.rename(columns=lambda name: HEADINGS.get(name, name.capitalize()))
