"""The imbalance costs on a backtest's page."""

from dataclasses import replace

from vispera.consumption.bidding.costs import ImbalanceCosts
from vispera.consumption.models import MODELS
from vispera.reports.bidding.text import COST_HEADINGS
from vispera.reports.consumption.backtest import monthly_chart, monthly_table, scores_table
from vispera.reports.page import Headline, Page, Section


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
