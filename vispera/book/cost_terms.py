"""The terms of the cost for any run of days, past or future, from what a snapshot knows."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from vispera.book.costs import CostTerms
from vispera.core.arrays import Flags, Floats
from vispera.core.notices import Notice
from vispera.market.calendar import delivery_days, periods
from vispera.market.forwards.hourly import YEARS_BACK, cell_means, last_twelve_months
from vispera.market.grid import hourly_means
from vispera.market.periods import Period
from vispera.market.quarters import on_quarters
from vispera.market.rates import Rates
from vispera.market.tariffs import TARIFFS
from vispera.retailer.load.busbars import loss_shares, ree_factor, usual_factor
from vispera.retailer.snapshot import Snapshot
from vispera.store.view import AsOfView

GAS_CAP = Period(date(2022, 6, 15), date(2023, 2, 28))
_DOWNLOAD = "import it, or run `vispera ingest --source esios` with a token"


def cost_terms(
    snapshot: Snapshot, days: Period, minutes: int = 60, tariffs: tuple[str, ...] = TARIFFS
) -> tuple[CostTerms, list[Notice]]:
    """Arrays of shape (`TARIFFS`, the hours or quarter-hours of `days`), and what they assume for `tariffs`.

    Example:
        >>> terms, _ = cost_terms(snapshot, Period.parse("2026-03-02"))
        >>> terms.tolls.shape, float(terms[TARIFFS.index("2.0TD")].tolls[12])
        ((6, 24), 97.553)
    """
    settings, starts = snapshot.cost_settings, periods(days.first, days.last, minutes)
    rates, k = Rates(settings.rates), usual_factor(snapshot.view, days)
    ancillary, is_all_in, notices = _ancillary(snapshot, days, minutes)
    shape = (len(TARIFFS), len(starts))
    terms = CostTerms(
        ancillary=np.broadcast_to(ancillary, shape),
        capacity=np.where(is_all_in, 0.0, rates.at("capacity", starts)),
        fees=rates.at("fees", starts) + settings.extra,
        imbalance=np.broadcast_to(np.where(is_all_in, 0.0, settings.imbalance), shape),
        loss_share=_in_steps_of(minutes, loss_shares(k, snapshot.settings).T),
        fund=rates.at("fund", starts),
        tolls=rates.at("tolls", starts),
    )
    notices += rates.notices(("tolls", "capacity", "fees", "fund"), tariffs, days)
    notices += _factor_notices(snapshot, days, k)
    if days.overlaps(GAS_CAP):
        text = f"The levy for the gas cap, of {GAS_CAP}, is in no cost: it reached 175 EUR/MWh in a month."
        notices.append(Notice.warning("gas cap", text))
    return terms, notices


def stored(view: AsOfView, name: str, days: Period, minutes: int = 60) -> pd.Series:
    """A series in each hour or quarter-hour of `days`; NaN in gaps."""
    quarters = on_quarters(view.read(name, days.first, days.last), periods(days.first, days.last, 15))
    return pd.Series(_in_steps_of(minutes, quarters.to_numpy()), periods(days.first, days.last, minutes))


def last_year_of(snapshot: Snapshot, name: str) -> pd.Series:
    """A series by the hour, in the last twelve whole months that are known."""
    since = date(snapshot.day.year - YEARS_BACK, 1, 1)
    return last_twelve_months(hourly_means(snapshot.view.read(name, since)), snapshot.day)


def _in_steps_of(minutes: int, by_quarter: Floats) -> Floats:
    return by_quarter.reshape(*by_quarter.shape[:-1], -1, minutes // 15).mean(axis=-1)


def _ancillary(snapshot: Snapshot, days: Period, minutes: int) -> tuple[Floats, Flags, list[Notice]]:
    """Its price, and where that is from `final_price`, which holds capacity and imbalances too.

    What is not known of the snapshot's own month and later ones is taken from the last twelve.
    """
    view, settings, starts = snapshot.view, snapshot.cost_settings, periods(days.first, days.last, minutes)
    names = ("ancillary_price", "final_price", "price_es")
    own, final, market = (stored(view, name, days, minutes).to_numpy() for name in names)
    all_in = final - market
    is_to_come = np.isnan(own) & (delivery_days(starts) >= np.datetime64(snapshot.day.replace(day=1)))
    if is_to_come.any():
        past_own, past_final, past_market = (last_year_of(snapshot, name) for name in names)
        own = np.where(is_to_come, cell_means(past_own, starts), own)
        all_in = np.where(is_to_come, cell_means(past_final - past_market, starts), all_in)
    is_all_in, is_flat = np.isnan(own) & ~np.isnan(all_in), np.isnan(own) & np.isnan(all_in)
    price = np.select([is_all_in, is_flat], [all_in, settings.ancillary], own)

    notices = []
    lacks = "No ancillary_price is stored for {:,.0f} hours of {}, so {}: " + _DOWNLOAD + "."
    if is_all_in.any():
        stand_in = "final_price less price_es stands in for ancillary services, capacity and imbalances"
        notices.append(
            Notice.warning("ancillary", lacks.format(is_all_in.sum() * minutes / 60, days, stand_in))
        )
    if is_flat.any():
        stand_in = f"they take the flat {settings.ancillary:g} EUR/MWh of the setting costs.ancillary"
        notices.append(
            Notice.warning("ancillary", lacks.format(is_flat.sum() * minutes / 60, days, stand_in))
        )
    return price + settings.ancillary_uplift * is_to_come, is_all_in, notices


def _factor_notices(snapshot: Snapshot, days: Period, k: pd.Series) -> Iterator[Notice]:
    is_borrowed = ree_factor(snapshot.view, days).isna() & k.notna()
    if is_borrowed.any():
        text = f"REE's loss factor K is an earlier month's for {is_borrowed.sum() / 4:,.0f} hours of {days}"
        if days.last > snapshot.day:
            yield Notice.info("losses", f"{text}.")
        else:
            yield Notice.warning("losses", f"{text}: {_DOWNLOAD}.")
    if k.isna().any():
        text = f"REE's loss factor K is taken as 1 for {k.isna().sum() / 4:,.0f} hours of {days}"
        yield Notice.warning("losses", f"{text}: {_DOWNLOAD}.")
