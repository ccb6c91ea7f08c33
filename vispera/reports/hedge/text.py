"""The purchase portfolio in the terminal, and the wording that the report shares with it."""

import pandas as pd

from vispera.core.wording import counted, some_of
from vispera.hedging.result import HedgeResult

MAX_PURCHASE_ROWS = 30  # about a screenful
COLUMN_WIDTH = 9
SMALL_MW = 0.1


def hedge_lines(result: HedgeResult, rows_file: str = "") -> list[str]:
    summary, plan = result.summary, result.plan
    lines = [
        f"{plan.title}, from {plan.horizon.first} to {plan.horizon.last}: {exposure(result)}",
        demand_basis(result),
        taken_from_home(result),
        *_purchase_lines(result),
        rows_file and f"As rows for the contracts file: reports/{rows_file}",
        left_open(result),
        verdict(result),
        worst_case(result),
        f"Mean cost {summary.mean_cost:,.0f} {plan.currency}; {summary.cvar:,.0f} {plan.currency} in the "
        f"worst {result.plan.risk.tail}; coverage {result.hedged_share:.1%}.",
    ]
    return list(filter(None, lines))


def fixed_price_sentence(demand_mwh: float, exposed_mwh: float, unstated_mwh: float) -> str:
    """What is at risk. The position opens with it too."""
    text = f"{exposed_mwh:,.0f} MWh are sold at a fixed price, of a demand of {demand_mwh:,.0f}."
    if not round(unstated_mwh, 3):
        return text
    part = "all" if round(unstated_mwh - exposed_mwh, 3) == 0 else f"{unstated_mwh:,.0f}"
    return f"{text} Of those, {part} are taken as fixed because no pricing is given."


def exposure(result: HedgeResult) -> str:
    return fixed_price_sentence(result.demand.total.sum(), result.demand_mwh, result.demand.unstated.sum())


def taken_from_home(result: HedgeResult) -> str:
    return f"From the home: {', '.join(result.taken)}." if result.taken else "Nothing is taken from the home."


def verdict(result: HedgeResult) -> str:
    """What the purchases cost and what they save, in one sentence."""
    if result.purchases.empty and result.demand_mwh <= 0:
        return "Buy nothing: no energy is sold at a fixed price."
    if result.purchases.empty:
        return "Buy nothing: no product lowers the risk by enough for its price."
    hedged, unhedged, currency = result.summary, result.unhedged, result.plan.currency
    on_average = _more_or_less(hedged.mean_cost - unhedged.mean_cost, currency)
    in_the_tail = _more_or_less(hedged.cvar - unhedged.cvar, currency)
    return (
        f"Against buying nothing, this costs {on_average} on average, and "
        f"{in_the_tail} in the worst {result.plan.risk.tail} of scenarios."
    )


def demand_basis(result: HedgeResult) -> str:
    """The growth assumed, and what the stored customers' demand rests on; empty if the plan states it."""
    demand = result.demand
    if not demand.growth:
        return ""
    sentence = f"Demand is {demand.growth}."
    if not demand.customers:
        return sentence
    losses = "includes network losses" if result.plan.demand.losses else "is at the meters"
    if result.plan.demand.uplift != 1:
        losses = f"{losses}, times {result.plan.demand.uplift:g}"
    customers = counted(demand.customers.points, "supply point")
    return f"{sentence} It is that of {customers} ({demand.customers.shares}), and {losses}."


def left_open(result: HedgeResult) -> str:
    """Empty if every month has a product, or none has, or no energy is at risk."""
    months = result.months_not_on_offer
    if not months or result.volumes.empty or result.demand_mwh <= 0:
        return ""
    return (
        f"Nothing can be bought for {some_of(map(str, months), all_up_to=4)}: no product within the "
        "horizon is on offer for those days. What is open then is counted at spot."
    )


def worst_case(result: HedgeResult) -> str:
    """The worst scenarios, as the spot price that brings them about."""
    currency, demand_mwh = result.plan.currency, result.demand_mwh
    if demand_mwh <= 0:
        return ""
    text = (
        f"If nothing is bought, the worst {result.plan.risk.tail} are those in which spot averages "
        f"{result.worst_spot_prices['unhedged']:,.0f} {currency}/MWh instead of the expected "
        f"{result.spot_price:,.0f}, and energy then costs {result.unhedged.cvar / demand_mwh:,.2f} a MWh."
    )
    if result.purchases.empty:
        return text
    return f"{text} With the purchases, that figure is {result.summary.cvar / demand_mwh:,.2f}."


def purchase_rows(result: HedgeResult) -> pd.DataFrame:
    """What to buy: a row for each delivery or, if those are too many to take in, for each product."""
    rows, currency = result.purchases, result.plan.currency
    if len(rows) > MAX_PURCHASE_ROWS:
        rows = _by_product(rows)
    return pd.DataFrame(
        {
            "Product": rows["product"],
            "Delivery": rows["delivery"],
            "MW": rows["mw"],
            "MWh": rounded(rows["mwh"]),
            f"Price ({currency}/MWh)": rows["price"],
            f"Cost ({currency})": rounded(rows["cost"]),
        }
    )


def decimals(result: HedgeResult) -> int:
    """For MW and prices: a small retailer's volumes are in kW."""
    return 3 if (result.purchases["mw"] < SMALL_MW).any() else 2


def rounded(values: pd.Series) -> pd.Series:
    """As integers, which tables show without decimals."""
    return values.round().astype("int64")


def _purchase_lines(result: HedgeResult) -> list[str]:
    rows = purchase_rows(result)
    if rows.empty:
        return []
    integer_formats = dict.fromkeys(rows.select_dtypes("integer"), "{:,}".format)
    table = rows.to_string(
        index=False,
        formatters=integer_formats,
        float_format=f"{{:,.{decimals(result)}f}}".format,
        col_space=COLUMN_WIDTH,
    )
    return table.splitlines()


def _by_product(purchases: pd.DataFrame) -> pd.DataFrame:
    totals = purchases.groupby("product", sort=False, as_index=False).agg(
        mw=("mw", "mean"), mwh=("mwh", "sum"), cost=("cost", "sum"), deliveries=("delivery", "size")
    )
    return totals.assign(
        price=totals["cost"] / totals["mwh"], delivery=totals["deliveries"].map("mean of {}".format)
    )


def _more_or_less(change: float, currency: str) -> str:
    if round(change) == 0:
        return "the same"
    return f"{abs(change):,.0f} {currency} {'more' if change > 0 else 'less'}"
