"""The outlook's report: the prices ahead, then how far to trust them, then the model."""

from collections.abc import Iterator, Mapping

import pandas as pd

from vispera.outlook.backtest import GIVEN_DRIVERS, TRUE_FORECAST
from vispera.outlook.fitting.fit import EquationFit
from vispera.outlook.model.schema import Scenario
from vispera.outlook.replay import replay_scores
from vispera.outlook.result import Outlook
from vispera.outlook.simulation.chain import changes_of
from vispera.reports.outlook import charts
from vispera.reports.outlook.diagram import influence_diagram
from vispera.reports.page import Block, Headline, Page, PageTable, Section

MAX_STEM_CHARACTERS = 100  # keeps the report's file name well within a file system's 255 bytes
MAX_YEAR_HEADLINES = 3

GOODNESS_HEADINGS = {
    "r2": "R²",
    "explained": "1 − SSE/SST",
    "rmse": "RMSE",
    "mean_error_pct": "Mean error, %",
    "worst_error_pct": "Worst error, %",
}
FIT_HEADINGS = {"periods": "Periods", "parameters": "Fitted parameters", **GOODNESS_HEADINGS, "aicc": "AICc"}
SHOCK_HEADINGS = {
    "persistence": "Persistence",
    "sigma": "Sigma",
    "anderson_darling": "Anderson-Darling",
    "anderson_darling_p": "its p",
    "chi_square": "Chi-square",
    "chi_square_p": "its p ",
    "shapiro_p": "Shapiro-Wilk p",
    "durbin_watson": "Durbin-Watson",
}
BACKTEST_HEADINGS = {
    "kind": "Run",
    "horizon": "Months",
    "origins": "Origins",
    "mae": "MAE",
    "rmse": "RMSE",
    "explained": "1 − SSE/SST",
    "coverage": "In the band",
    "last_period_mae": "Last price: MAE",
    "last_half_year_mae": "Last half-year: MAE",
    "curve_mae": "Forward curve: MAE",
}


def report_name(outlook: Outlook) -> str:
    """`outlook-<model file>-<first period>`."""
    model_name = outlook.model_file.stem[:MAX_STEM_CHARACTERS].removeprefix("outlook-")
    return f"outlook-{model_name}-{outlook.label(outlook.next_year[0])}"


def outlook_page(outlook: Outlook) -> Page:
    answer = {"Baseline": _baseline(outlook), "Scenarios": _scenarios(outlook)}
    evidence = {
        "Each scenario's band": _scenario_bands(outlook),
        "Lowest and highest price": _envelope(outlook),
        "Backtest": _backtest(outlook),
        "The model": _model(outlook),
        "Drivers in the baseline": _drivers(outlook),
        "The whole chain against history": _replay(outlook),
        "Each fit": _fits(outlook),
    }
    blocks_by_title = {title: list(blocks) for title, blocks in (answer | evidence).items()}
    ahead, last = outlook.baseline.central.index, outlook.history.last_period
    return Page(
        title=outlook.model.title,
        subtitle=f"{outlook.label(*ahead)}, by {outlook.model.step}, from history to {outlook.label(last)}",
        headlines=_headlines(outlook),
        sections=[
            Section(title, blocks, title in evidence) for title, blocks in blocks_by_title.items() if blocks
        ],
    )


def _headlines(outlook: Outlook) -> list[Headline]:
    last = outlook.history.last_period
    price = outlook.history.values.loc[last, outlook.model.price]
    headlines = [Headline(f"Last price, {outlook.label(last)}", f"{price:.1f} {outlook.unit}")]
    kind = "A mean" if outlook.market else "A median"
    whole_years = [year for year in outlook.baseline.years if len(year) * outlook.model.months == 12]
    spans = {outlook.label(*span): span for span in (outlook.next_year, *whole_years)}
    for label, periods in list(spans.items())[:MAX_YEAR_HEADLINES]:
        mean, low, high = outlook.baseline.mean_price(periods)
        detail = f"{kind}. {outlook.model.bands.level:.0%} band: {low:.0f} to {high:.0f}"
        headlines.append(Headline(f"Baseline, {label}", f"{mean:.1f} {outlook.unit}", detail))
    return headlines


def _baseline(outlook: Outlook) -> Iterator[Block]:
    yield charts.fan_chart(outlook)
    yield _what_the_baseline_is(outlook)
    if outlook.backtest:
        lacks_curve = outlook.market and not outlook.backtest.has_curve
        preface = "The stored quotes do not reach back over the backtest, so it mostly tests the model. "
        yield (preface if lacks_curve else "") + outlook.backtest.verdict
    yield " ".join(_what_the_band_is(outlook))
    prices = outlook.prices.assign(period=lambda rows: rows["period"].map(outlook.label))
    yield PageTable(
        prices.rename(columns=str.capitalize), f"Every period and scenario, {outlook.unit}", folded=True
    )


def _what_the_band_is(outlook: Outlook) -> Iterator[str]:
    if "low" not in outlook.parameters:
        yield "Every parameter is given, so the band holds only the errors of the equations."
    else:
        yield "The band holds the shocks to every variable and the uncertainty of the fitted parameters."
    if outlook.market and outlook.market.log_half_width.notna().any():
        yield "It is widened wherever earlier forward curves erred by more."
    if outlook.backtest:
        yield f"In the backtest it held {outlook.backtest.coverage:.0%} of the half-year prices that came."


def _what_the_baseline_is(outlook: Outlook) -> str:
    if (market := outlook.market) is None:
        return (
            "The baseline is the model's path with no shocks. Each figure is a median: the price is about as "
            "likely to be above it as below, and its mean may be higher."
        )
    return (
        f"The baseline is the forward curve of {market.trade_date}, which reaches "
        f"{outlook.label(market.quoted.last_valid_index())}, less a premium of {market.premium.mean():.1f} "
        f"{outlook.unit} on average. Beyond the quotes it blends into the model. Like a forward price, each "
        "figure is a mean over what may happen; those of the scenario fundamentals, the model alone, are "
        "medians."
    )


def _scenarios(outlook: Outlook) -> Iterator[Block]:
    if len(outlook.scenarios) == 1:
        return
    yield charts.scenario_chart(outlook)
    yield PageTable(
        outlook.yearly_prices.reset_index(names="Scenario"), f"Each year's price, {outlook.unit}", decimals=1
    )
    scenarios = {name: projection.scenario for name, projection in outlook.scenarios.items()}
    rows = [(name, scenario.description, _changes(scenario)) for name, scenario in scenarios.items()]
    yield PageTable(
        pd.DataFrame(rows, columns=["Scenario", "Description", "Changes"]),
        "What each one changes",
        folded=True,
    )


def _scenario_bands(outlook: Outlook) -> Iterator[Block]:
    if len(outlook.scenarios) > 1:
        yield charts.scenario_fans(outlook)


def _changes(scenario: Scenario) -> str:
    wording = {
        "swap": "{} follows {}",
        "path": "{} on a set path",
        "growth": "{} compounds at {:+g}% a year",
        "shift": "{} {:+g}%",
        "ramp": "{} ramps at {:+g}% a year",
    }
    phrases = [wording[change.kind].format(change.variable, change.amount) for change in changes_of(scenario)]
    return "; ".join(phrases) or "none"


def _envelope(outlook: Outlook) -> Iterator[Block]:
    if (bounds := outlook.envelope) is None:
        return
    ranges = outlook.model.envelope.ranges.items()
    stated = "; ".join(f"{name} {kind} {low:+g}% to {high:+g}%" for (kind, name), (low, high) in ranges)
    yield f"Each period's extremes within these ranges: {stated}. They are bounds, not forecasts."
    yield charts.envelope_chart(outlook, bounds)
    table = bounds.assign(period=bounds["period"].map(outlook.label))
    yield PageTable(table, "The extremes, and the rates in % that give them", folded=True)


def _backtest(outlook: Outlook) -> Iterator[Block]:
    if (backtest := outlook.backtest) is None:
        yield (
            "There is none, so nothing here shows that the model can forecast. A backtest needs parameters "
            "to fit, origins to run, and history to spare."
        )
        return
    yield (
        f"At each origin, {outlook.label(*backtest.runs['origin'])}, every parameter that is not given is "
        f"fitted again on what was known then. A {TRUE_FORECAST} must foresee its drivers too. "
        f"A run {GIVEN_DRIVERS} is told what they turned out to be: it tests the price equation, and nobody "
        "could have made it."
    )
    caption = f"Errors on the mean price of the half-year that ends at each horizon, {outlook.unit}"
    yield PageTable(backtest.scores.rename(columns=BACKTEST_HEADINGS), caption)
    yield charts.backtest_chart(outlook, backtest)


def _model(outlook: Outlook) -> Iterator[Block]:
    if outlook.model.description:
        yield outlook.model.description
    yield "Arrows run from cause to effect. Blue variables have a history; grey ones are computed."
    yield influence_diagram(outlook)
    rows = []
    for name, variable in outlook.model.variables.items():
        excluded = ", ".join(f"{first:%Y-%m} to {last:%Y-%m}" for first, last in variable.exclude)
        rows.append((name, variable.unit, str(outlook.equation(name)), excluded))
    yield PageTable(pd.DataFrame(rows, columns=["Variable", "Unit", "Equation", "Not fitted on"]))


def _drivers(outlook: Outlook) -> Iterator[Block]:
    if len(outlook.model.variables) > 1:
        yield charts.driver_fans(outlook)
    if len(extrapolated := outlook.extrapolations):
        table = extrapolated.assign(first_period=extrapolated["first_period"].map(outlook.label))
        headings = ["Scenario", "Variable", "From", "Reaches", "Lowest seen", "Highest seen"]
        caption = "Extrapolation: values outside the range that an equation was fitted on"
        yield PageTable(table.set_axis(headings, axis=1), caption, folded=True)


def _replay(outlook: Outlook) -> Iterator[Block]:
    if outlook.model.price not in outlook.fits:
        return
    yield (
        "Each equation is fed what those before it give, over all of history, excluded periods too. Inputs "
        "that carry on from their last value are taken as observed. This checks consistency, not "
        "forecasting skill."
    )
    yield charts.replay_chart(outlook)
    yield _by_variable(replay_scores(outlook.replay), GOODNESS_HEADINGS | {"coverage": "In the band"})


def _fits(outlook: Outlook) -> Iterator[Block]:
    if not outlook.fits:
        return
    yield "Dots are observed, and lines are each equation on its observed inputs, before any persistence."
    yield charts.fit_charts(outlook)
    yield _by_variable(outlook.diagnostics, FIT_HEADINGS, "R² is the squared correlation")
    caption = "Shocks look normal if p is above 0.05, and independent if Durbin-Watson is near 2"
    yield _by_variable(outlook.diagnostics, SHOCK_HEADINGS, caption)
    yield "Residuals, which are logarithms where the equation is an exponential:"
    yield charts.residual_charts(outlook)
    yield _parameter_table(outlook.parameters)
    yield from (_search_table(fit) for fit in outlook.fits.values() if fit.candidates)


def _parameter_table(parameters: pd.DataFrame) -> PageTable:
    texts = parameters.map(
        lambda cell: f"{cell:.6g}" if isinstance(cell, float) else cell, na_action="ignore"
    )
    headings = {"standard_error": "standard error", "low": "2.5%", "high": "97.5%"}
    table = texts.rename(columns=headings).rename(columns=str.capitalize)
    return PageTable(table, "Parameters, with bootstrap intervals for the fitted ones", folded=True)


def _search_table(fit: EquationFit) -> PageTable:
    score = "AICc" if fit.equation.variable.choose_by == "aicc" else "Backtest RMSE"
    rows = [
        (str(tried.equation), tried.score, "chosen" if tried.equation is fit.equation else "")
        for tried in fit.candidates
    ]
    table = pd.DataFrame(rows, columns=["Equation", score, ""])
    return PageTable(table, f"Tried for {fit.name}", decimals=3, folded=True)


def _by_variable(figures: pd.DataFrame, headings: Mapping[str, str], caption: str = "") -> PageTable:
    table = figures.reindex(columns=list(headings)).rename(columns=headings)
    return PageTable(table.reset_index(names="Variable"), caption, decimals=3)
