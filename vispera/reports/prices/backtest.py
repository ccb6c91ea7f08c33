"""The backtest report."""

from itertools import permutations

import pandas as pd

from vispera.evaluation.quantiles import BANDS, coverage_name
from vispera.prices.models import MODELS, NAIVE
from vispera.prices.record.backtesting import PriceBacktest
from vispera.prices.record.challenge import SIGNIFICANCE
from vispera.reports.charts import GREY, INK, PALETTE, Chart
from vispera.reports.page import Block, Headline, Page, PageTable, Section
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


def backtest_page(result: PriceBacktest, verdict: str = "") -> Page:
    metrics = result.metrics.sort_values("mae")
    best = next(name for name in metrics.index if name in set(result.table["model"]))
    figures = metrics.loc[best]
    days = len(result.scores[best].daily_mae)
    headlines = [
        Headline(
            "Most accurate" if len(result.forecasts) > 1 else "Model",
            MODELS.described(best),
            f"over {days} days",
        ),
        Headline("Mean absolute error", f"{figures['mae']:.2f}", f"{PRICE_UNIT}, hourly"),
        Headline(
            "Against repeating a past day",
            f"{figures['rmae']:.0%}",
            f"of its error, which is {metrics.loc[NAIVE, 'mae']:.2f} {PRICE_UNIT}",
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
        sections.insert(0, leads_section(result.by_lead, _colours(result)))
    return Page(f"Backtest, {result.first} to {result.last}", subtitle, headlines, sections)


def _table(
    metrics: pd.DataFrame, columns: dict[str, str], caption: str = "", *, folded: bool = False
) -> PageTable:
    table = metrics[list(columns)].rename(columns=columns, index=MODELS.described)
    return PageTable(table.reset_index(names="Model"), caption, folded=folded)


def _colours(result: PriceBacktest) -> dict[str, str]:
    return dict(zip(result.scores, PALETTE * 2, strict=False)) | {NAIVE: GREY}


def _errors(metrics: pd.DataFrame) -> Section:
    zero_hours = metrics["mape_left_out"].iloc[0]
    blocks: list[Block] = [
        _table(metrics, {key: POINT_HEADINGS[key] for key in ("mae", "rmae", "bias")}),
        f"MAE is the mean absolute error of the hours, in {PRICE_UNIT}. rMAE is that as a share of the "
        "error of repeating a past day. A positive bias is a forecast that is too high.",
        _table(
            metrics,
            POINT_HEADINGS | {"mae_daily_mean": "MAE of the daily mean"},
            f"Every measure. MAPE leaves out {zero_hours:.0f} hours priced at zero, and misleads near it",
            folded=True,
        ),
    ]
    if "mae_quarter_hour" in metrics:
        columns = {"mae_quarter_hour": "MAE", "mae_quarter_hour_flat": "MAE of repeating the hour's forecast"}
        blocks.append(_table(metrics, columns, "On quarter-hours", folded=True))
    return Section("Errors", blocks)


def _over_time(result: PriceBacktest, best: str) -> Section:
    hourly = result.scores[best].hourly
    means = hourly.groupby("day")[["forecast", "actual"]].mean()
    prices = Chart("Delivery day", f"Daily mean, {PRICE_UNIT}", 320)
    prices.add_line(means.index, means["actual"], "Auction", INK, width=1.3)
    prices.add_line(means.index, means["forecast"], MODELS.described(best), _colours(result)[best], width=1.6)
    smoothing = SMOOTHING_DAYS if len(means) > MAX_UNSMOOTHED_DAYS else 1
    measure = f"MAE over {smoothing} days" if smoothing > 1 else "MAE"
    errors = Chart("Delivery day", f"{measure}, {PRICE_UNIT}", from_zero=True)
    for name, colour in _colours(result).items():
        daily = result.scores[name].daily_mae.rolling(smoothing).mean()
        errors.add_line(daily.index, daily, MODELS.described(name), colour)
    worst = means.assign(mae=result.scores[best].daily_mae).nlargest(WORST_DAYS, "mae").reset_index()
    worst["day"] = worst["day"].dt.strftime("%a %Y-%m-%d")
    worst.columns = ["Day", "Mean forecast", "Mean price", "MAE"]
    folded = PageTable(worst, f"The worst days of {MODELS.described(best)}", folded=True)
    return Section("Over time", [prices, errors, folded])


def _by_hour(result: PriceBacktest) -> Section:
    chart = Chart("Hour, Madrid time", f"MAE, {PRICE_UNIT}", from_zero=True)
    tables = []
    for name, colour in _colours(result).items():
        by_hour = result.scores[name].by_hour.set_axis(HOUR_LABELS)
        chart.add_line(HOUR_LABELS, by_hour["mae"], MODELS.described(name), colour)
        shown = by_hour[[key for key in POINT_HEADINGS if key in by_hour]].rename(columns=POINT_HEADINGS)
        tables.append(
            PageTable(
                shown.reset_index(names="Hour"), f"Every measure for {MODELS.described(name)}", folded=True
            )
        )
    return Section("By hour", [chart, *tables], folded=True)


def _bands(metrics: pd.DataFrame) -> Section:
    columns = {coverage_name(level): f"Inside the {level:.0%} band, %" for level in BANDS}
    note = "A calibrated band holds its stated share of prices. A lower pinball loss means a sharper one."
    return Section(
        "Bands", [_table(metrics, columns | {"pinball": f"Pinball loss, {PRICE_UNIT}"}), note], folded=True
    )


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
        "Diebold-Mariano p-values on each day's mean absolute error. One below 0.05 says that the "
        "row's model is more accurate than the column's.",
        PageTable(absolute.map(_p_value_text).rename(index=MODELS.described).reset_index(names="")),
        PageTable(squared.reset_index(names=""), "The same on squared errors", decimals=3, folded=True),
        PageTable(hours_won.reset_index(names=""), "Hours in which the row beats the column", folded=True),
        PageTable(pd.DataFrame(hourly_rows, columns=["", *range(24)]), "p-values by hour", folded=True),
    ]
    return Section(title, blocks, folded=True)


def _p_value_text(p_value: float) -> str:
    if pd.isna(p_value):
        return ""
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"
