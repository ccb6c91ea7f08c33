"""A close and an offer as MLflow runs. Neither names a customer, a prospect or its file."""

from tasks.tracking.runs import Run, RunData
from vispera.book.close.engine import MonthClose
from vispera.book.offer.engine import Offer
from vispera.core.fingerprint import fingerprint
from vispera.reports.close.tables import with_derived
from vispera.retailer.settings import CostSettings


def close_run(close: MonthClose, settings: CostSettings) -> Run:
    month, months = close.month, with_derived(close.months)
    return Run(
        f"close {month}",
        {"month": month, "supply_points": len(close.customers), **settings.model_dump(exclude={"rates"})},
        {**months.iloc[-1], "scored_days": close.purchases.scored_days},
        tables={
            "months": months.reset_index(),
            "days": close.purchases.days.rename_axis("day").reset_index(),
            "contracts": close.purchases.contracts,
        },
        datasets=[RunData("close", fingerprint(*close.inputs.values()), month.first, month.last)],
    )


def offer_run(offer: Offer, settings: CostSettings) -> Run:
    request, days = offer.request, offer.request.days
    params = {
        "tariff": request.tariff,
        "supply": days,
        "day": request.day,
        "margin": request.margin,
        "source": offer.use.source,
        "quotes_date": offer.quotes_date,
    }
    return Run(
        f"offer {offer.reference}",
        params | settings.model_dump(exclude={"rates", "language"}),
        {**offer.total, "price_at_recent_ancillary": offer.price_at_recent_ancillary},
        tables={
            "periods": offer.periods.rename_axis("period").reset_index(),
            "months": offer.months.reset_index(),
        },
        datasets=[RunData("prospect", fingerprint(offer.use.mwh), days.first, days.last)],
    )
