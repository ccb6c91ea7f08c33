"""The backtest report."""

from itertools import permutations

import pandas as pd
import plotly.graph_objects as go

from vispera.evaluation.quantiles import BANDS, coverage_name
from vispera.prices.models import NAIVE
from vispera.prices.record.backtesting import PriceBacktest
from vispera.prices.record.challenge import SIGNIFICANCE
from vispera.reports.charts import BLUE, GREY, INK, PALETTE, add_line, chart
from vispera.reports.page import Block, Headline, Page, Section, Table
from vispera.reports.prices.forecast import HOUR_LABELS, PRICE_UNIT
from vispera.reports.prices.week import leads_section

POINT_HEADINGS = {
    "mae": "MAE",
    "rmae": "rMAE",
    "rmse": "RMSE",
    "mse": "MSE",
    "bias": "Bias",
    "smape": "sMAPE, %",
    "mape": "MAPE, %",
}
SMOOTHING_DAYS = 14
MAX_UNSMOOTHED_DAYS = 90
WORST_DAYS = 10
# Over p-values from 0 to twice the significance level: green up to the middle, and grey from there.
P_VALUE_COLOURS = [[0, "#15803d"], [0.1, "#86c79b"], [0.5, "#e7f3ea"], [0.501, "#f1f3f6"], [1, "#f1f3f6"]]


def backtest_page(result: PriceBacktest, verdict: str = "") -> Page:
    metrics = result.metrics.sort_values("mae")
    best = next(name for name in metrics.index if name in set(result.table["model"]))
    figures = metrics.loc[best]
    days = len(result.scores[best].daily_mae)
    headlines = [
        Headline("Most accurate" if len(result.forecasts) > 1 else "Model", best, f"over {days} days"),
        Headline("Mean absolute error", f"{figures['mae']:.2f}", f"{PRICE_UNIT}, hourly"),
        Headline(
            "Of the naive rule's error",
            f"{figures['rmae']:.0%}",
            f"naive: {metrics.loc[NAIVE, 'mae']:.2f} {PRICE_UNIT}",
        ),
        Headline(
            "Inside the 80% band",
            f"{figures['coverage_80']:.1f}%",
            f"90% band: {figures['coverage_90']:.1f}%",
        ),
    ]
    subtitle = f"Each day is forecast from what was public at noon on its eve. {verdict}"
    sections = [_errors(metrics), _over_time(result, best), _by_hour(result), _bands(metrics), _tests(result)]
    if len(result.by_lead):
        sections.insert(0, leads_section(result.by_lead))
    return Page(f"Backtest, {result.first} to {result.last}", subtitle, headlines, sections)


def _table(metrics: pd.DataFrame, columns: dict[str, str], caption: str = "") -> Table:
    return Table(metrics[list(columns)].rename(columns=columns).reset_index(names="Model"), caption)


def _colours(result: PriceBacktest) -> dict[str, str]:
    return dict(zip(result.scores, PALETTE * 2, strict=False)) | {NAIVE: GREY}


def _errors(metrics: pd.DataFrame) -> Section:
    zero_hours = metrics["mape_left_out"].iloc[0]
    blocks: list[Block] = [
        _table(metrics, POINT_HEADINGS | {"mae_daily_mean": "MAE of the daily mean"}),
        f"Errors are on hourly means, in {PRICE_UNIT}. rMAE is the MAE over the naive rule's. MAPE "
        f"leaves out {zero_hours:.0f} hours priced at zero, and means little near zero.",
    ]
    if "mae_quarter_hour" in metrics:
        columns = {"mae_quarter_hour": "MAE", "mae_quarter_hour_flat": "MAE of repeating the hour's forecast"}
        blocks.append(_table(metrics, columns, "On quarter-hours"))
    return Section("Errors", blocks)


def _over_time(result: PriceBacktest, best: str) -> Section:
    hourly = result.scores[best].hourly
    means = hourly.groupby("day")[["forecast", "actual"]].mean()
    prices = chart("Delivery day", f"Daily mean, {PRICE_UNIT}", 320)
    add_line(prices, means.index, means["actual"], "auction", INK, width=1.3)
    add_line(prices, means.index, means["forecast"], best, BLUE, width=1.6)
    smoothing = SMOOTHING_DAYS if len(means) > MAX_UNSMOOTHED_DAYS else 1
    measure = f"MAE over {smoothing} days" if smoothing > 1 else "MAE"
    errors = chart("Delivery day", f"{measure}, {PRICE_UNIT}", 300)
    for name, colour in _colours(result).items():
        daily = result.scores[name].daily_mae.rolling(smoothing).mean()
        add_line(errors, daily.index, daily, name, colour)
    worst = means.assign(mae=result.scores[best].daily_mae).nlargest(WORST_DAYS, "mae").reset_index()
    worst["day"] = worst["day"].dt.strftime("%a %Y-%m-%d")
    worst.columns = ["Day", "Mean forecast", "Mean price", "MAE"]
    folded = Table(worst, f"The worst days of {best}", folded=True)
    return Section("Over time", [prices, errors.update_yaxes(rangemode="tozero"), folded])


def _by_hour(result: PriceBacktest) -> Section:
    figure = chart("Hour, Madrid time", f"MAE, {PRICE_UNIT}", 300).update_yaxes(rangemode="tozero")
    tables = []
    for name, colour in _colours(result).items():
        by_hour = result.scores[name].by_hour.set_axis(HOUR_LABELS)
        add_line(figure, HOUR_LABELS, by_hour["mae"], name, colour)
        shown = by_hour[[key for key in POINT_HEADINGS if key in by_hour]].rename(columns=POINT_HEADINGS)
        tables.append(Table(shown.reset_index(names="Hour"), f"Every measure for {name}", folded=True))
    return Section("By hour", [figure.update_xaxes(dtick=3), *tables])


def _bands(metrics: pd.DataFrame) -> Section:
    columns = {coverage_name(level): f"Inside the {level:.0%} band, %" for level in BANDS}
    note = "A calibrated band holds its stated share of prices. A lower pinball loss means a sharper one."
    return Section("Bands", [_table(metrics, columns | {"pinball": f"Pinball loss, {PRICE_UNIT}"}), note])


def _tests(result: PriceBacktest) -> Section:
    title = "Are the differences real?"
    absolute = result.p_values()
    if absolute.isna().all(axis=None):
        return Section(title, ["A Diebold-Mariano test needs two models that differ, and five days or more."])
    squared = result.p_values(squared=True)
    by_hour = [result.p_values(hour=hour) for hour in range(24)]
    hours_won = pd.DataFrame(sum((p_values < SIGNIFICANCE).astype(int) for p_values in by_hour))
    hourly_rows = []
    for first, second in permutations(absolute.index, 2):
        hourly_rows.append([f"{first} beats {second}", *(tests.loc[first, second] for tests in by_hour)])
    blocks: list[Block] = [
        "Diebold-Mariano p-values on each day's mean absolute error. Green, below 0.05, says that the "
        "row's model is more accurate than the column's.",
        _heat_map(absolute),
        Table(squared.reset_index(names=""), "The same on squared errors", decimals=3, folded=True),
        Table(hours_won.reset_index(names=""), "Hours in which the row beats the column", folded=True),
        Table(pd.DataFrame(hourly_rows, columns=["", *range(24)]), "p-values by hour", folded=True),
    ]
    return Section(title, blocks)


def _p_value_text(p_value: float) -> str:
    if pd.isna(p_value):
        return ""
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"


def _heat_map(p_values: pd.DataFrame) -> go.Figure:
    text = p_values.map(_p_value_text)
    figure = chart("", "", 110 + 42 * len(p_values))
    figure.add_heatmap(
        x=list(p_values.columns),
        y=list(p_values.index),
        z=p_values.to_numpy().tolist(),
        text=text.to_numpy().tolist(),
        texttemplate="%{text}",
        zmin=0,
        zmax=2 * SIGNIFICANCE,
        colorscale=P_VALUE_COLOURS,
        showscale=False,
        xgap=3,
        ygap=3,
        hoverinfo="skip",
    )
    return figure.update_xaxes(side="top", showgrid=False).update_yaxes(autorange="reversed", showgrid=False)
