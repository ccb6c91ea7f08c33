"""The backtest report."""

import pandas as pd
import plotly.graph_objects as go

from vispera.prices.record.backtesting import PriceBacktest
from vispera.prices.record.scoring import BANDS
from vispera.reports.charts import BLUE, GREY, INK, PALETTE, add_line, chart
from vispera.reports.page import Block, Headline, Page, Section, Table
from vispera.reports.prices.forecast import PRICE

POINT = {
    "mae": "MAE",
    "rmae": "rMAE",
    "rmse": "RMSE",
    "mse": "MSE",
    "bias": "Bias",
    "smape": "sMAPE, %",
    "mape": "MAPE, %",
}
SIGNIFICANT = [[0, "#15803d"], [0.1, "#86c79b"], [0.5, "#e7f3ea"], [0.501, "#f1f3f6"], [1, "#f1f3f6"]]


def backtest_page(result: PriceBacktest, verdict: str = "") -> Page:
    metrics = result.metrics.sort_values("mae")
    best = next(name for name in metrics.index if name in set(result.table["model"]))
    figures = metrics.loc[best]
    days = len(result.scores[best].daily_mae)
    headlines = [
        Headline("Most accurate" if len(result.forecasts) > 1 else "Model", best, f"over {days} days"),
        Headline("Mean absolute error", f"{figures['mae']:.2f}", f"{PRICE}, hourly"),
        Headline(
            "Of the naive rule's error",
            f"{figures['rmae']:.0%}",
            f"naive: {metrics.loc['naive', 'mae']:.2f} {PRICE}",
        ),
        Headline(
            "Inside the 80% band",
            f"{figures['coverage_80']:.1f}%",
            f"90% band: {figures['coverage_90']:.1f}%",
        ),
    ]
    subtitle = f"Each day is forecast from what was public at noon on its eve. {verdict}"
    sections = [_errors(metrics), _over_time(result, best), _by_hour(result), _bands(metrics), _tests(result)]
    return Page(f"Backtest, {result.first} to {result.last}", subtitle, headlines, sections)


def _table(metrics: pd.DataFrame, columns: dict[str, str], caption: str = "") -> Table:
    return Table(metrics[list(columns)].rename(columns=columns).reset_index(names="Model"), caption)


def _colours(result: PriceBacktest) -> dict[str, str]:
    return dict(zip(result.scores, PALETTE * 2, strict=False)) | {"naive": GREY}


def _errors(metrics: pd.DataFrame) -> Section:
    blocks: list[Block] = [
        _table(metrics, POINT | {"mae_daily_mean": "MAE of the daily mean"}),
        f"Errors are on hourly means, in {PRICE}. rMAE is the MAE over the naive rule's. MAPE leaves out "
        f"{metrics['mape_left_out'].iloc[0]:.0f} hours priced at zero, and means little near zero.",
    ]
    if "mae_quarter_hour" in metrics:
        columns = {"mae_quarter_hour": "MAE", "mae_quarter_hour_flat": "MAE of repeating the hour's forecast"}
        blocks.append(_table(metrics, columns, "On quarter-hours"))
    return Section("Errors", blocks)


def _over_time(result: PriceBacktest, best: str) -> Section:
    hourly = result.scores[best].hourly
    means = hourly.groupby("day")[["forecast", "actual"]].mean()
    prices = chart("Delivery day", f"Daily mean, {PRICE}", 320)
    add_line(prices, means.index, means["actual"], "auction", INK, width=1.3)
    add_line(prices, means.index, means["forecast"], best, BLUE, width=1.6)
    smoothing = 14 if len(means) > 90 else 1
    errors = chart("Delivery day", f"MAE{f' over {smoothing} days' * (smoothing > 1)}, {PRICE}", 300)
    for name, colour in _colours(result).items():
        daily = result.scores[name].daily_mae.rolling(smoothing).mean()
        add_line(errors, daily.index, daily, name, colour)
    worst = means.assign(mae=result.scores[best].daily_mae).nlargest(10, "mae").reset_index()
    worst["day"] = worst["day"].dt.strftime("%a %Y-%m-%d")
    worst.columns = ["Day", "Mean forecast", "Mean price", "MAE"]
    folded = Table(worst, f"The worst days of {best}", folded=True)
    return Section("Over time", [prices, errors.update_yaxes(rangemode="tozero"), folded])


def _by_hour(result: PriceBacktest) -> Section:
    figure = chart("Hour, Madrid time", f"MAE, {PRICE}", 300).update_yaxes(rangemode="tozero")
    labels = [f"{hour:02d}:00" for hour in range(24)]
    tables = []
    for name, colour in _colours(result).items():
        by_hour = result.scores[name].by_hour.set_axis(labels)
        add_line(figure, labels, by_hour["mae"], name, colour)
        shown = by_hour[[key for key in POINT if key in by_hour]].rename(columns=POINT)
        tables.append(Table(shown.reset_index(names="Hour"), f"Every measure for {name}", folded=True))
    return Section("By hour", [figure.update_xaxes(dtick=3), *tables])


def _bands(metrics: pd.DataFrame) -> Section:
    columns = {f"coverage_{size}": f"Inside the {size}% band, %" for size in BANDS}
    note = "A calibrated band holds its stated share of prices. A lower pinball loss means a sharper one."
    return Section("Bands", [_table(metrics, columns | {"pinball": f"Pinball loss, {PRICE}"}), note])


def _tests(result: PriceBacktest) -> Section:
    title, absolute = "Are the differences real?", result.p_values()
    if absolute.isna().all(axis=None):
        return Section(title, ["A Diebold-Mariano test needs two models that differ, and five days or more."])
    hours = [result.p_values(hour=hour) for hour in range(24)]
    wins = sum((p_values < 0.05).astype(int) for p_values in hours)
    pairs = [(a, b) for a in absolute.index for b in absolute.columns if a != b]
    by_hour = pd.DataFrame(
        [[f"{a} beats {b}", *(p.loc[a, b] for p in hours)] for a, b in pairs], columns=["", *range(24)]
    )
    return Section(
        title,
        [
            "Diebold-Mariano p-values on each day's mean absolute error. Green, below 0.05, says that the "
            "row's model is more accurate than the column's.",
            _heat_map(absolute),
            Table(
                result.p_values(squared=True).reset_index(names=""),
                "The same on squared errors",
                3,
                folded=True,
            ),
            Table(
                pd.DataFrame(wins).reset_index(names=""),
                "Hours in which the row beats the column",
                folded=True,
            ),
            Table(by_hour, "p-values by hour", folded=True),
        ],
    )


def _heat_map(p_values: pd.DataFrame) -> go.Figure:
    text = p_values.map(lambda p: "" if pd.isna(p) else "< 0.001" if p < 0.001 else f"{p:.3f}")
    figure = chart("", "", 110 + 42 * len(p_values))
    figure.add_heatmap(
        x=list(p_values.columns),
        y=list(p_values.index),
        z=p_values.to_numpy().tolist(),
        text=text.to_numpy().tolist(),
        texttemplate="%{text}",
        zmin=0,
        zmax=0.1,
        colorscale=SIGNIFICANT,
        showscale=False,
        xgap=3,
        ygap=3,
        hoverinfo="skip",
    )
    return figure.update_xaxes(side="top", showgrid=False).update_yaxes(autorange="reversed", showgrid=False)
