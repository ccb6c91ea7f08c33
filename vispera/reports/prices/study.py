"""The report of a study of the 24 hourly series."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from vispera.market.calendar import DAY
from vispera.prices.study.hourly import Study
from vispera.prices.study.unit_roots import SIGNIFICANCE
from vispera.reports.charts import BLUE, INK, ORANGE, RED, add_band, add_line, chart
from vispera.reports.page import Block, Headline, Page, Section, Table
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
            Section("Unit roots", _unit_roots(study)),
            Section("Autocorrelation", _correlations(study)),
            Section("Wavelet parts", _wavelets(study)),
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


def _profile(statistics: pd.DataFrame) -> go.Figure:
    figure = chart("Hour beginning, Madrid time", "EUR/MWh")
    mean, deviation = statistics["mean"], statistics["std"]
    add_band(figure, HOUR_LABELS, statistics["min"], statistics["max"], "Lowest to highest", opacity=0.08)
    add_band(figure, HOUR_LABELS, mean - deviation, mean + deviation, "Mean ± one deviation", opacity=0.2)
    add_line(figure, HOUR_LABELS, mean, "Mean", BLUE)
    add_line(figure, HOUR_LABELS, statistics["median"], "Median", ORANGE, dash="dot")
    figure.update_xaxes(dtick=2)
    return figure


def _statistics(statistics: pd.DataFrame) -> list[Block]:
    rejected = int((statistics["jarque_bera_p"] < SIGNIFICANCE).sum())
    return [
        f"Jarque-Bera rejects a normal distribution at the 5% level in {rejected} of the 24 hours.",
        Table(_readable(statistics), "Statistics by hour; prices in EUR/MWh"),
    ]


def _unit_roots(study: Study) -> list[Block]:
    blocks: list[Block] = [
        f"With a constant, {integration_text(study)}. An I(0) series returns to a mean. An I(1) series "
        "wanders, and its daily changes return to a mean.",
        "A small p speaks against a unit root in ADF and Phillips-Perron, and for one in KPSS. KPSS decides "
        "when the other two disagree at the 5% level.",
        Table(_readable(study.integration), "Order of integration by hour", folded=True),
    ]
    for (series, terms), tests in study.unit_roots.groupby(["series", "terms"], sort=False):
        table = tests.drop(columns=["series", "terms"])
        table["stationary"] = table["stationary"].map({True: "yes", False: "no"})
        caption = f"Tests on {series}, {HEADINGS[terms].lower()}"
        blocks.append(Table(_readable(table), caption, decimals=3, folded=True))
    return blocks


def _correlations(study: Study) -> list[Block]:
    figure = chart("Lag, days", "Hour beginning", height=480)
    labels = []
    for series, table in study.correlations.groupby("series", sort=False):
        for measure in ("acf", "pacf"):
            grid = table.pivot(index="hour", columns="lag", values=measure)
            labels.append(f"{measure.upper()} of {series}")
            figure.add_heatmap(
                x=grid.columns,
                y=HOUR_LABELS,
                z=grid.to_numpy(),
                zmin=-1,
                zmax=1,
                colorscale=[RED, "white", BLUE],
                hovertemplate="%{y}, lag %{x}: %{z:.2f}<extra></extra>",
            )
    figure.update_layout(hovermode="closest", xaxis={"tick0": 0, "dtick": 7}, yaxis_autorange="reversed")
    figure.update_yaxes(title_standoff=12)
    noise = NORMAL_95 / np.sqrt(study.statistics["days"].min())
    return [
        "Autocorrelations (ACF) and partial ones (PACF) of prices and of their daily changes. Stripes every "
        f"seven days are the weekly season. Values within ±{noise:.2f} are no different from zero.",
        _with_menu(figure, labels, shown=labels.index("ACF of differences")),
    ]


def _wavelets(study: Study) -> list[Block]:
    days = len(study.parts["A3"])
    calendar = {"x0": str(study.last - (days - 1) * DAY), "dx": DAY.total_seconds() * 1000}
    rows = {"Price": study.prices[-days:], **study.parts}
    figure = chart("", "", height=620).set_subplots(len(rows), 1, shared_xaxes=True, vertical_spacing=0.03)
    for hour in range(24):
        for row, (name, values) in enumerate(rows.items(), 1):
            line = {"color": INK if name == "Price" else BLUE, "width": 1}
            y = values[:, hour].astype(np.float32)  # halves the page
            figure.add_scatter(y=y, name=name, mode="lines", line=line, row=row, col=1, **calendar)
    for row, name in enumerate(rows, 1):
        figure.update_yaxes(title={"text": f"{name}<br>EUR/MWh", "standoff": 12}, row=row, col=1)
    figure.update_layout(showlegend=False).update_xaxes(type="date")
    return [
        "The price is the sum of a smooth part (A3) and three details: swings of 2 to 4 days (D1), 4 to 8 "
        "(D2) and 8 to 16 (D3). The wavelet is Daubechies 2.",
        _with_menu(figure, HOUR_LABELS, shown=int(study.statistics["mean"].idxmax())),
    ]


def _with_menu(figure: go.Figure, labels: list[str], shown: int) -> go.Figure:
    """Show one of the figure's equal, consecutive groups of traces at a time."""
    group = np.arange(len(figure.data)) // (len(figure.data) // len(labels))
    for trace, index in zip(figure.data, group, strict=True):
        trace.visible = bool(index == shown)
    buttons = [
        {"label": label, "method": "restyle", "args": [{"visible": (group == index).tolist()}]}
        for index, label in enumerate(labels)
    ]
    corner = {"x": 0, "xanchor": "left", "y": 1.02, "yanchor": "bottom"}
    return figure.update_layout(updatemenus=[{"buttons": buttons, "active": shown, **corner}])


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    labelled = table.assign(hour=[HOUR_LABELS[hour] for hour in table["hour"]])
    return labelled.rename(columns=lambda name: HEADINGS.get(name, name.capitalize()))
