"""On a page: the issued bids against the meters, and the imbalance costs of a backtest."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from vispera.bidding.scoring import MIN_QUANTILE_DAYS, BidScores, QuantileGain, shares
from vispera.bidding.settlement import ImbalanceCosts
from vispera.consumption.models import MODELS
from vispera.core.wording import counted
from vispera.reports.bidding.text import COST_HEADINGS, score_lines
from vispera.reports.charts import BLUE, INK, Chart
from vispera.reports.consumption.backtest import monthly_chart, monthly_table, scores_table
from vispera.reports.page import Block, Headline, Page, PageTable, Section


def score_headlines(scores: BidScores) -> list[Headline]:
    if not (metrics := scores.metrics):
        return []
    detail = f"{counted(len(scores.counted), 'day')}, {metrics['bid_metered_pct']:.0f}% metered"
    headlines = [Headline("Bids' error", f"{metrics['bid_error_pct']:.1f}%", detail)]
    if "bid_imbalance_eur" in metrics:
        days = counted(int(metrics["bid_priced_days"]), "day")
        detail = f"{days}, {metrics['bid_imbalance_eur_mwh']:,.2f} EUR/MWh"
        headlines.append(Headline("Imbalance cost", f"{metrics['bid_imbalance_eur']:,.0f} EUR", detail))
    return headlines


def score_sections(scores: BidScores, *, with_reasons: bool = False) -> list[Section]:
    """A reason for overriding the model may name a customer."""
    if scores.read.empty:
        return []
    blocks: list[Block] = [
        " ".join(score_lines(scores)),
        *_charts(scores.read),
        "Energies are at busbars, and what was bought includes physical contracts. The error adds up the "
        "imbalances of both signs. The imbalance cost is what they cost above buying exactly what was used, "
        "and can be negative. Readings that have not arrived are estimated, so the figures move as they do.",
        *_quantile_verdict(scores.quantile_gain),
        *_overrides_tables(scores.daily, with_reasons=with_reasons),
        _days_table(scores.read),
    ]
    return [Section("Bids against the meters", blocks)]


def _charts(daily: pd.DataFrame) -> Iterator[Block]:
    if len(daily) > 1:
        chart = Chart("Delivery day", "MWh at busbars")
        days = [f"{day:%d %b}" for day in daily.index]
        chart.add_line(days, daily["used_mwh"], "Used", INK)
        chart.add_line(days, daily["bought_mwh"], "Bought", BLUE)
        yield chart


def _quantile_verdict(gain: QuantileGain) -> Iterator[str]:
    if gain.days < MIN_QUANTILE_DAYS:
        return
    outcome = f"{abs(gain.eur):,.0f} EUR {'less' if gain.eur > 0 else 'more'}"
    doubt = "" if gain.is_shown or gain.is_loss else ", which could be chance"
    yield f"Over {gain.days} days, the least-cost quantile comes to {outcome} than the plain bid{doubt}."


def _overrides_tables(daily: pd.DataFrame, *, with_reasons: bool) -> Iterator[PageTable]:
    days = daily[daily["override_mwh"] > 0]
    columns = {"Day": days.index, "Moved, MWh": days["override_mwh"], "Gain, EUR": days["override_gain_eur"]}
    if len(days):
        table = pd.DataFrame(columns | ({"Reason": days["reason"]} if with_reasons else {}))
        yield PageTable(table.iloc[::-1], "Days on which you overrode the model")


def _days_table(daily: pd.DataFrame) -> PageTable:
    percents = shares(daily)
    columns = {
        "Day": daily.index,
        "Bid": daily["basis"],
        "Bought, MWh": daily["bought_mwh"],
        "Used, MWh": daily["used_mwh"],
        "Error, %": percents["error_pct"],
        "Metered, %": percents["metered_pct"],
        "Imbalance cost, EUR": daily["imbalance_eur"],
        "In the totals": daily["is_counted"].map({True: "yes", False: "no"}),
    }
    return PageTable(pd.DataFrame(columns).iloc[::-1], "The bids day by day", folded=True)


def page_with_costs(page: Page, costs: ImbalanceCosts) -> Page:
    """The costs follow the errors, which are the page's first section. Without prices there are none."""
    if not costs.priced:
        return page
    errors, *evidence = page.sections
    return replace(
        page, headlines=[*page.headlines, _headline(costs)], sections=[errors, _section(costs), *evidence]
    )


def _headline(costs: ImbalanceCosts) -> Headline:
    scores = costs.scores()
    cheapest = scores["extra_cost_eur"].idxmin()
    cost = scores.loc[cheapest]
    detail = f"{MODELS.described(cheapest)}; {cost['extra_cost_eur_mwh']:,.2f} EUR/MWh"
    return Headline("Lowest imbalance cost", f"{cost['extra_cost_eur']:,.0f} EUR", detail)


def _section(costs: ImbalanceCosts) -> Section:
    return Section(
        "Imbalance cost",
        [
            "What buying the forecast would have cost above buying exactly what was used, at the meters; and "
            "the same for the least-cost quantile. An imbalance can earn money, so a figure may be negative.",
            scores_table(costs.scores(), COST_HEADINGS),
            monthly_chart(costs.monthly, "extra_cost_eur", "Extra cost, EUR"),
            monthly_table(costs.monthly, "extra_cost_eur", "Extra, EUR by month"),
            monthly_table(costs.monthly, "extra_cost_eur_mwh", "Extra, EUR/MWh by month"),
        ],
    )
