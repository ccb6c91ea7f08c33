"""Closing a month: the accounts, the purchases, the months before it, and what changed since last time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from vispera.bidding.settlement import PRICES
from vispera.book.close.accounts import COST_COLUMNS, Accounts, totals
from vispera.book.close.purchases import Purchases, caused_imbalance, settle_contracts
from vispera.book.cost_terms import cost_terms, stored
from vispera.core.errors import NotEnoughData, VisperaError
from vispera.core.fingerprint import fingerprint
from vispera.core.home import Home
from vispera.core.notices import Notice
from vispera.core.wording import counted
from vispera.hedging.contracts import with_load_shapes
from vispera.hedging.demand.customers import BILLING_DAYS
from vispera.market.calendar import DAY, day_start, delivery_days, periods, today
from vispera.market.periods import Period, calendar_period
from vispera.market.quarters import QUARTERS
from vispera.retailer.contracts import ForwardContract
from vispera.retailer.load.cells import Shares
from vispera.retailer.load.curves import RECENT_DAYS
from vispera.retailer.load.panel import LoadPanel
from vispera.retailer.load.status import points_and_energy
from vispera.retailer.register.layout import NO_TARIFF
from vispera.retailer.register.terms import KWH_PER_MWH
from vispera.retailer.snapshot import Snapshot
from vispera.sources.meters.curves import PORTFOLIO
from vispera.store.revisions import Revision, RevisionLog

OUTPUT_COLUMNS = ["mwh", *COST_COLUMNS, "cost_eur", "revenue_eur", "margin_eur"]
MONTHS_SHOWN = 13
READ_ENOUGH, MOSTLY_READ = 0.95, 0.5  # of the energy of the customers that have curves


@dataclass(frozen=True)
class EarlierClose:
    """What the month's last close said.

    Attributes:
        closed_at: When it was recorded.
        total: Its `MonthClose.total`.
        customers: Its `OUTPUT_COLUMNS` by supply point, or None if they are lost.
        changed_inputs: Those of `MonthClose.inputs` that are different now.
    """

    closed_at: pd.Timestamp
    total: pd.Series
    customers: pd.DataFrame | None
    changed_inputs: list[str]


@dataclass(frozen=True)
class MonthClose:
    """A month with hindsight. A figure that lacks a price, a rate or its energy is NaN.

    Attributes:
        month: Its days.
        customers: As in `Accounts`, worst margin first, with each one's `name` and `caused_imbalance_eur`.
        months: By first day, up to this one: the `totals` of the customers, the `contracts_eur` that
            contracts gained, the `busbar_mwh` that is the position's demand, and the `ancillary_known_pct`
            of the hours.
        purchases: How the energy was bought.
        inputs: A fingerprint of each thing that it rests on.
        earlier: The month's last close, if it has had one.
        notices: What was missing or assumed. They name no customer.
    """

    month: Period
    customers: pd.DataFrame
    months: pd.DataFrame
    purchases: Purchases
    inputs: Mapping[str, str]
    earlier: EarlierClose | None
    notices: tuple[Notice, ...]

    @property
    def total(self) -> pd.Series:
        return self.months.loc[self.month.first]

    @property
    def shares(self) -> Shares:
        mwh, metered, profiled = self.total[["mwh", "metered_mwh", "profiled_mwh"]].fillna(0)
        return Shares.of(metered, max(mwh - metered - profiled, 0), profiled)

    @property
    def has_changed(self) -> bool:
        """Whether it is the month's first close, or says other than the last."""
        if self.earlier is None or self.earlier.changed_inputs:
            return True
        return not np.allclose(
            self.total, self.earlier.total.reindex(self.total.index), rtol=0, atol=1e-4, equal_nan=True
        )

    def output(self) -> pd.DataFrame:
        rows = pd.concat([self.customers[OUTPUT_COLUMNS], self.total[OUTPUT_COLUMNS].to_frame(PORTFOLIO).T])
        return rows.rename_axis("supply_point").reset_index()


def month_to_close(written: str | date | None, day: date | None = None) -> Period:
    """The month of `2025-03` or of any day in it; by default, the one before that of `day` or today."""
    day = day or today()
    written = written or day.replace(day=1) - DAY
    period = calendar_period(f"{written:%Y-%m}" if isinstance(written, date) else written)
    if period is None or len(period.split("month")) > 1:
        raise VisperaError(f"'{written}' is not a month: write it as YYYY-MM.")
    if (month := period.whole_months()).last >= day:
        raise VisperaError(f"{month} has not ended, so it cannot be closed: `vispera position` looks ahead.")
    return month


def close_month(snapshot: Snapshot, month: Period) -> MonthClose:
    """From all that is stored now. It writes nothing."""
    panel = _panel(snapshot, month)
    year_before = (pd.Period(month.first, "M") - (MONTHS_SHOWN - 1)).start_time.date()
    first_day = min(max(year_before, panel.first_day_read or date.min), month.first)
    days = Period(first_day, month.last).whole_months()
    accounts = Accounts.draw_up(snapshot, panel, days)
    if (customers := accounts.customers[month]).empty:
        raise _no_customers(month)
    supplied = [each for each in panel.contracts if Period(each.first_day, each.last_day).overlaps(month)]
    names = {contract.supply_point: contract.name for contract in supplied}
    customers = customers.assign(
        name=[names.get(point) or "" for point in customers.index],
        caused_imbalance_eur=caused_imbalance(snapshot, month, accounts),
    )
    delivering = (contract for contract in snapshot.contracts.held if contract.delivery.overlaps(days))
    held = with_load_shapes(delivering, snapshot.at_noon(today()))
    purchases = Purchases.of(snapshot, month, accounts, held)
    terms, assumed = cost_terms(snapshot, month, tariffs=tuple(customers["tariff"].unique()))
    prices = {key: stored(snapshot.view, name, month, 15) for key, name in PRICES.items()}

    inputs = {
        "readings": customers[["mwh", "metered_mwh", "surplus_mwh"]].round(6).to_numpy(),
        "day-ahead prices": prices["day_ahead"].to_numpy(),
        "imbalance prices": np.array([prices["up"], prices["down"]]),
        "ancillary services": terms.ancillary,
        "losses": terms.loss_share,
        "rates and settings": snapshot.cost_settings.model_dump_json(exclude={"language"}),
        "register": str([(each.supply_point, each.tariff, each.terms) for each in supplied]),
        "bids": purchases.days["auction_mwh"].to_numpy(),
        "contracts": purchases.contracts[["mwh", "price_eur_mwh"]].round(6).to_numpy(),
    }
    digests = {name: fingerprint(values) for name, values in inputs.items()}
    notices = [
        *_missing_prices(prices["day_ahead"]),
        *_customer_notices(customers, panel, month),
        *_reading_notices(customers),
        *assumed,
        *_bid_notices(purchases),
        *panel.notices,
        *snapshot.files.register.term_notices,
        *snapshot.contracts.notices,
        *snapshot.adjustments.notices,
    ]
    return MonthClose(
        month,
        customers.sort_values(["margin_eur", "cost_eur"], ascending=[True, False]),
        _months(snapshot, accounts, held),
        purchases,
        digests,
        _earlier_close(snapshot.home, month, digests),
        tuple(notices),
    )


def record_close(home: Home, close: MonthClose) -> None:
    """As the month's next revision, unless it says the same as the last."""
    if close.has_changed:
        total = pd.DataFrame([{"timestamp": day_start(close.month.first), **close.total}])
        customers = close.customers[OUTPUT_COLUMNS].reset_index()
        _closes(home).append(close.month.first, total, {"inputs": close.inputs}, points=customers)


def _closes(home: Home) -> RevisionLog[Revision]:
    return RevisionLog(home, "closes", Revision)


def _earlier_close(home: Home, month: Period, inputs: Mapping[str, str]) -> EarlierClose | None:
    closes = _closes(home)
    if (last := closes.current(month.first)) is None:
        return None
    customers = closes.points(last)
    return EarlierClose(
        last.issued_at,
        last.table.drop(columns="timestamp").iloc[0],
        None if customers is None else customers.set_index("supply_point"),
        [name for name, digest in inputs.items() if last.facts["inputs"].get(name) != digest],
    )


def _panel(snapshot: Snapshot, month: Period) -> LoadPanel:
    """As in the position, later weeks help to fill gaps, and a curve may wait for its monthly bill."""
    last_read = max(snapshot.view.meters().spans()["last"], default=month.last)
    known_until = min(max(last_read, month.last), month.last + RECENT_DAYS * DAY)
    panel = snapshot.panel(Period(month.first, known_until))
    if panel.points.empty:
        raise _no_customers(month)
    return replace(panel, gone_after_days=max(panel.gone_after_days, BILLING_DAYS))


def _no_customers(month: Period) -> NotEnoughData:
    return NotEnoughData(f"No customer was supplied in {month}: import its meter curves, or give a register.")


def _months(snapshot: Snapshot, accounts: Accounts, held: Sequence[ForwardContract]) -> pd.DataFrame:
    days = Period(min(accounts.customers).first, max(accounts.customers).last)
    market, ancillary = (stored(snapshot.view, name, days, 15) for name in ("price_es", "ancillary_price"))
    net_mw, rows = accounts.load["demand_mw"] - accounts.load["surplus_mw"], {}
    for month, customers in accounts.customers.items():
        if len(customers):
            quarters = periods(month.first, month.last, 15)
            contracts, _ = settle_contracts(held, month, market[quarters].to_numpy())
            rows[month.first] = {
                **totals(customers),
                "contracts_eur": contracts["gain_eur"].sum(skipna=False),
                "busbar_mwh": net_mw[quarters].sum() / QUARTERS,
                "ancillary_known_pct": 100 * ancillary[quarters].notna().mean(),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("month")


def _missing_prices(market: pd.Series) -> Iterator[Notice]:
    if len(days := np.unique(delivery_days(market.index[market.isna()]))):
        text = (
            f"price_es is incomplete on {counted(len(days), 'day')} from {days[0]}, so the figures that need "
            "it are empty: load it with import or ingest."
        )
        yield Notice.degraded("prices", text)


def _customer_notices(customers: pd.DataFrame, panel: LoadPanel, month: Period) -> Iterator[Notice]:
    register = panel.lay_out(month.first, month.last)
    rows, kwh = panel.points.get_indexer(customers.index), customers["mwh"].to_numpy() * KWH_PER_MWH
    is_unknown = np.isnan(kwh)
    is_guessed = (customers["profiled_mwh"] > 0).to_numpy() & np.isnan(register.annual_kwh[rows])
    lacks_tariff = (register.contracted & (register.tariff == NO_TARIFF)).any(axis=1)[rows]
    cure = "import their curves, or give their annual_kwh in the register"
    if is_unknown.any():
        points = counted(int(is_unknown.sum()), "supply point")
        yield Notice.degraded("readings", f"The totals leave out {points} whose energy is not known: {cure}.")
    if is_guessed.any():
        text = f"The use of {points_and_energy(is_guessed, kwh)} is that of their tariff's mean customer"
        yield Notice.warning("readings", f"{text}: {cure}.")
    if lacks_tariff.any():
        text = f"The tariff of {points_and_energy(lacks_tariff, kwh)} is taken as {panel.settings.tariff}"
        yield Notice.warning("register", f"{text}: give it in the register.")
    if (lacks_price := ~customers["is_priced"].to_numpy()).any():
        text = f"Revenue and margin leave out {points_and_energy(lacks_price, kwh)}"
        yield Notice.warning("terms", f"{text}: give their price, or their pricing and fee, in the register.")


def _reading_notices(customers: pd.DataFrame) -> Iterator[Notice]:
    """Of the customers that have curves."""
    kwh, with_curves = customers["mwh"].to_numpy() * KWH_PER_MWH, customers["mwh"] - customers["profiled_mwh"]
    read, not_believed = (
        customers["metered_mwh"] + customers["not_believed_mwh"],
        customers["not_believed_mwh"],
    )
    cure = "close the month again once the readings are in"
    if (is_unread := ((with_curves > 0) & (read == 0)).to_numpy()).any():
        text = f"The month has no reading of {points_and_energy(is_unread, kwh)}, whose use is estimated"
        yield Notice.warning("readings", f"{text}: {cure}, or give last_day in the register.")
    if read.sum() < READ_ENOUGH * with_curves.sum():
        share = read.sum() / with_curves.sum()
        text = f"Only {share:.0%} of the energy of the customers with curves was read: {cure}."
        yield (Notice.degraded if share < MOSTLY_READ else Notice.warning)("readings", text)
    if points := int((not_believed > 0).sum()):
        text = (
            f"Zeros, stuck values or spikes of {counted(points, 'supply point')} are taken as false, and "
            f"{not_believed.sum():,.3f} MWh stand in. Enter a real stoppage in the adjustments."
        )
        matters = not_believed.sum() > (1 - READ_ENOUGH) * with_curves.sum()
        yield (Notice.warning if matters else Notice.info)("readings", text)


def _bid_notices(purchases: Purchases) -> Iterator[Notice]:
    days = purchases.days
    if unscored := int((days["basis"].isin(["sent", "issued"]) & days["imbalance_eur"].isna()).sum()):
        text = (
            f"The imbalances of {counted(unscored, 'day')} with a bid take the allowance, for want of "
            "readings or of imbalance prices: load them, and close the month again."
        )
        yield Notice.warning("imbalances", text)
