"""The purchase portfolio, for the person who decides on it."""

from urllib.parse import quote

import pandas as pd

from vispera.hedging.optimisation.analysis import LARGEST_LEAVES
from vispera.hedging.result import HedgeResult
from vispera.reports.hedge import charts
from vispera.reports.hedge.text import (
    MAX_PURCHASE_ROWS,
    decimals,
    demand_basis,
    exposure,
    left_open,
    purchase_rows,
    rounded,
    taken_from_home,
    verdict,
    worst_case,
)
from vispera.reports.page import Block, Headline, Page, PageLink, PageTable, Section

MEASURES = {
    "terminal": "the CVaR of the total cost",
    "cumulative": "the sum, over the hours, of the CVaR of the cost so far",
    "hourly": "the sum of each hour's CVaR",
    "weighted_hourly": "the sum of each hour's CVaR, counted once for every hour left",
}


def hedge_page(result: HedgeResult, rows_file: str = "") -> Page:
    """`rows_file` is the name of the file beside it that has the purchases as contracts."""
    plan = result.plan
    subtitle = (
        f"From {plan.horizon.first} to {plan.horizon.last}: {exposure(result)} "
        f"As known at noon on {plan.decision_day}. {taken_from_home(result)} {demand_basis(result)}"
    )
    rest = [section(result) for section in (_hedged_share, _costs, _frontier, _sensitivity, _assumptions)]
    return Page(plan.title, subtitle, _headlines(result), [_purchases(result, rows_file), *rest])


def _headlines(result: HedgeResult) -> list[Headline]:
    hedged, unhedged, currency = result.summary, result.unhedged, result.plan.currency
    bought, worst_spot = result.purchases, result.worst_spot_prices["unhedged"]
    each_mwh = f"{hedged.mean_cost / result.demand_mwh:,.2f} a MWh; " if result.demand_mwh > 0 else ""
    covered = f"{result.hedged_share:.1%} of it covered, hour by hour, with the purchases"
    return [
        Headline("Sold at a fixed price", f"{result.demand_mwh:,.0f} MWh", covered),
        Headline("Buy", f"{bought['mwh'].sum():,.0f} MWh", f"for {bought['cost'].sum():,.0f} {currency}"),
        Headline(
            "Mean cost",
            f"{hedged.mean_cost:,.0f} {currency}",
            f"{each_mwh}{unhedged.mean_cost:,.0f} without buying",
        ),
        Headline(
            f"Cost in the worst {result.plan.risk.tail}",
            f"{hedged.cvar:,.0f} {currency}",
            f"{unhedged.cvar:,.0f} without buying, with spot at {worst_spot:,.0f} a MWh",
        ),
    ]


def _purchases(result: HedgeResult, rows_file: str) -> Section:
    volumes, currency = result.volumes, result.plan.currency
    blocks: list[Block] = [f"{verdict(result)} {worst_case(result)} {left_open(result)}".strip()]
    if len(result.purchases):
        blocks.append(PageTable(purchase_rows(result), decimals=decimals(result)))
        if rows_file:
            blocks.append(PageLink("These purchases as rows for the contracts file", quote(rows_file)))
        blocks.append(
            _reasons(result.purchases, "Why these volumes", folded=len(result.purchases) > MAX_PURCHASE_ROWS)
        )
    if len(passed_over := volumes[volumes["mw"] == 0]):
        blocks.append(
            _reasons(passed_over, "Why the other products are not bought", folded=len(result.purchases) > 0)
        )
    offered = pd.DataFrame(
        {
            "Product": volumes["product"],
            "Delivery": volumes["delivery"],
            "MW": volumes["mw"],
            "Most MW": volumes["max_mw"],
            f"Price ({currency}/MWh)": volumes["price"],
            "Expected spot in its hours": volumes["spot_value"],
            "Forward curve in its hours": volumes["curve_value"],
            "Premium": volumes["price"] - volumes["spot_value"],
            "Saved by 1 MW more of limit": rounded(volumes["capacity_value"]),
        }
    )
    if len(offered):
        blocks.append(
            PageTable(offered, "Every product on offer, against the expected spot price", folded=True)
        )
    return Section("What to buy", [*blocks, *filter(None, [_curve_gaps(result)])])


def _curve_gaps(result: HedgeResult) -> str:
    """The scenarios have a shape of their own, so they may value a profile otherwise than the position."""
    if (prices := result.against_curve).empty:
        return ""
    pairs = (f"{row.profile} {row.scenarios:.2f} against {row.curve:.2f}" for row in prices.itertuples())
    return (
        "The scenarios' mean prices, against the forward curve by which the position values contracts: "
        f"{'; '.join(pairs)} {result.plan.currency}/MWh."
    )


def _reasons(volumes: pd.DataFrame, caption: str, *, folded: bool) -> PageTable:
    headings = {"product": "Product", "delivery": "Delivery", "reason": "Why"}
    return PageTable(volumes[list(headings)].rename(columns=headings), caption, folded=folded)


def _costs(result: HedgeResult) -> Section:
    level = f"{result.plan.risk.confidence * 100:g}%"
    names = {
        "mean_cost": "Mean",
        "sd": "Standard deviation",
        "var": f"VaR {level}",
        "cvar": f"CVaR {level}",
        "cvar_above_mean": "CVaR above the mean",
    }
    rows = [
        {"Total cost": label} | {name: round(getattr(summary, field)) for field, name in names.items()}
        for label, summary in (("With the purchases", result.summary), ("Without them", result.unhedged))
    ]
    text = (
        f"VaR is the cost that {level} of scenarios stay under, and CVaR the mean of the rest. Both cases "
        f"keep the positions already held. All in {result.plan.currency}."
    )
    figures = charts.cost_distribution(result), charts.risk_over_time(result)
    return Section(
        "The cost with and without it", [text, PageTable(pd.DataFrame(rows)), *figures], folded=True
    )


def _hedged_share(result: HedgeResult) -> Section:
    periods = result.periods
    energies = {
        "demand": "Fixed",
        "held": "Held",
        "bought": "Bought",
        "spot": "At spot",
        "surplus": "Resold",
    }
    table = pd.DataFrame(
        {"Period": periods["period"]}
        | {f"{name} (MWh)": rounded(periods[f"{key}_mwh"]) for key, name in energies.items()}
        | {"Coverage (%)": 100 * periods["hedged_share"]}
    )
    blocks: list[Block] = [
        charts.energy_by_period(result),
        PageTable(table, "The same as a table", decimals=1, folded=True),
        charts.mean_week(result),
    ]
    return Section(f"Coverage by {result.period_name}", blocks)


def _frontier(result: HedgeResult) -> Section:
    points, currency = result.frontier, result.plan.currency
    if len(points) == 1:
        text = (
            "The frontier is a single point: the safest portfolio is also the cheapest. A trade-off appears "
            "when safety costs more than the expected spot price."
        )
        return Section("Efficient frontier", [text], folded=True)
    table = pd.DataFrame(
        {
            f"Mean cost ({currency})": rounded(points["mean_cost"]),
            f"CVaR ({currency})": rounded(points["cvar"]),
            "Risk shed per unit of extra cost": -points["risk"].diff() / points["mean_cost"].diff(),
            "Bought (MWh)": rounded(points["bought_mwh"]),
            "Coverage (%)": 100 * points["hedged_share"],
        }
    )
    text = (
        "Each point is the safest portfolio at its mean cost, lot sizes aside. To buy one, put its mean "
        "cost in the plan as risk.budget, with risk.weight = 1."
    )
    return Section(
        "Efficient frontier", [text, charts.frontier(result), PageTable(table, decimals=1)], folded=True
    )


def _sensitivity(result: HedgeResult) -> Section:
    cases = result.sensitivities
    table = pd.DataFrame(
        {
            "If": cases["case"],
            "As bought: mean": rounded(cases["kept_mean_cost"]),
            "As bought: CVaR": rounded(cases["kept_cvar"]),
            "Chosen again: mean": rounded(cases["mean_cost"]),
            "Chosen again: CVaR": rounded(cases["cvar"]),
            "Bought (MWh)": rounded(cases["bought_mwh"]),
            "Coverage (%)": 100 * cases["hedged_share"],
        }
    )
    text = (
        f"What these purchases would cost, in {result.plan.currency}, if one assumption changed, and what "
        "would be bought knowing it, lot sizes aside. The premium, for each MWh, moves every product's price "
        "and leaves spot alone."
    )
    if not cases["within_limits"].all():
        table["If"] += cases["within_limits"].map({True: "", False: " *"})
        text += " A star marks where the plan's limits cannot be kept; the cheapest portfolio is shown there."
    blocks: list[Block] = [text, PageTable(table, decimals=1)]
    extra = (cases["kept_cvar"] - cases["kept_mean_cost"]).set_axis(cases["case"])
    if LARGEST_LEAVES in extra:
        blocks.append(
            f"The largest customer takes {result.largest_customer_mwh:,.0f} MWh at a fixed price. If it "
            f"leaves after these purchases, the worst {result.plan.risk.tail} cost "
            f"{extra[LARGEST_LEAVES]:,.0f} {result.plan.currency} more than the mean, instead of "
            f"{extra.iloc[0]:,.0f}."
        )
    return Section("What if prices or customers change", blocks, folded=True)


def _assumptions(result: HedgeResult) -> Section:
    plan, risk = result.plan, result.plan.risk
    blend = f"{1 - risk.weight:g} × the mean cost + {risk.weight:g} × " if risk.weight < 1 else ""
    resale = f"at spot less {plan.resale_spread:g} {plan.currency}/MWh" if plan.resale_spread else "at spot"
    assumptions = result.inputs | {
        "Resale of a surplus": resale if plan.resale else "not allowed",
        "Budget": "none" if risk.budget is None else f"a mean cost of {risk.budget:,.0f} {plan.currency}",
        "What is made lowest": f"{blend}{MEASURES[risk.measure]}",
        "Its value": (
            f"{result.summary.objective:,.0f}; {result.in_sample.objective:,.0f} on the scenarios chosen on; "
            f"{result.unhedged.objective:,.0f} without buying"
        ),
    }
    if price := plan.demand.sale_price:
        assumptions["Sales"] = (
            f"costs are net of what demand above or below the forecast earns, at {price:g} a MWh"
        )
    blocks: list[Block] = [
        charts.spot_prices(result),
        PageTable(pd.DataFrame(assumptions.items(), columns=["Assumption", "In this plan"])),
    ]
    if result.price_model:
        caption = "Each hour's diffusion, dX = (aX + c) dt + (bX + d) dW, with standard errors"
        blocks.append(PageTable(result.price_model.parameters(), caption, decimals=3, folded=True))
    return Section("What it rests on", blocks, folded=True)
