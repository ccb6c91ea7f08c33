"""Pricing a prospect: each hour at the forward curve and its costs, averaged by tariff period."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from vispera.book.cost_terms import cost_terms, last_year_of
from vispera.book.costs import COSTS, CostTerms, costs_before_tax, indexed_price, margin_at, municipal_tax
from vispera.book.offer.prospect import ProspectUse, Supply
from vispera.core.arrays import Floats
from vispera.core.errors import VisperaError
from vispera.core.fingerprint import fingerprint
from vispera.core.notices import Notice, Severity
from vispera.core.wording import some_of
from vispera.market.calendar import DAY, delivery_days
from vispera.market.forwards.curve import ForwardCurve, forward_curve
from vispera.market.horizon import Horizon
from vispera.market.periods import Period
from vispera.market.rates import Rates, periods_of
from vispera.market.tariffs import STANDARD_LOSSES, TARIFFS, tariff_named, tariff_periods
from vispera.retailer.register.terms import HIGHEST_FEE, LOWEST_FEE
from vispera.retailer.snapshot import Snapshot
from vispera.store.keyed.forwards import ForwardStore

ALL = "all"
OUTPUT_COLUMNS = ["mwh", "price_eur_mwh", "price_without_tolls_eur_mwh"]
MAX_YEARS = 10
RECENT_MONTHS = 3
LEAST_LIKELY_KWH = 500  # a year: less is likelier MWh, or 120.000 for 120,000


@dataclass(frozen=True)
class OfferRequest:
    """What is asked for. It refuses what cannot be priced, before any file is read.

    Attributes:
        tariff: The access tariff, as the user wrote it.
        days: Those of supply.
        margin: In EUR/MWh.
        day: The day of pricing. Only what was public at its noon is used.
        annual_kwh: A year's energy. Exactly one of this, `curve` and `sips` is given.
        curve: A file with the prospect's meter curve.
        sips: A file with its SIPS extract.
        power_kw: The contracted power: one figure for each period of power, or one for all.
    """

    tariff: str
    days: Period
    margin: float
    day: date
    annual_kwh: float | None = None
    curve: Path | None = None
    sips: Path | None = None
    power_kw: Sequence[float] = ()

    def __post_init__(self) -> None:
        try:
            power_periods = periods_of("power", tariff_named(self.tariff))
        except ValueError as error:
            raise VisperaError(f"--tariff {error}.") from None
        first, last, kw = self.days.first, self.days.last, self.power_kw
        if sum(source is not None for source in (self.annual_kwh, self.curve, self.sips)) != 1:
            raise VisperaError("Give the prospect's energy with one of --annual-kwh, --curve and --sips.")
        if self.annual_kwh is not None and not 0 < self.annual_kwh < math.inf:
            raise VisperaError("--annual-kwh should be above 0.")
        if first > last:
            raise VisperaError(f"--from {first} is after --to {last}: swap them.")
        if first < self.day:
            raise VisperaError(
                f"--from {first} is before the day of pricing, {self.day}: correct it or --day."
            )
        if last.year > self.day.year + MAX_YEARS:
            raise VisperaError(f"--to {last} is over {MAX_YEARS} years after the day of pricing: correct it.")
        if not abs(self.margin) <= HIGHEST_FEE:
            raise VisperaError(f"--margin should be in EUR/MWh, up to {HIGHEST_FEE}.")
        if len(kw) not in (0, 1, power_periods) or not all(0 < each < math.inf for each in kw):
            raise VisperaError(f"--power takes kW above 0, once or {power_periods} times.")


@dataclass(frozen=True)
class Offer:
    """Prices are in EUR/MWh at the meter, and NaN if a quote or a rate is missing.

    Attributes:
        request: What was asked for.
        use: The prospect's energy.
        periods: By period, `P1` on, and `ALL`: `OUTPUT_COLUMNS`, and the `COSTS` and `margin` that make up
            the price. A period without hours has no price.
        months: By first day: the `mwh` at the meter, the `busbar_mwh` to buy, the baseload `forward_price`,
            and the `market_price` of the prospect's own hours.
        power: By period of power: the `kw`, the regulated `eur_kw_year`, and the `eur` of the whole supply.
        price_by_busbar_eur: How far the price moves for each EUR/MWh of market or ancillary services.
        recent_ancillary: The mean of the last `RECENT_MONTHS` whole months, or NaN.
        price_at_recent_ancillary: The price, were that the mean of the whole supply.
        quotes_date: That of the newest quotes.
        notices: What was missing or assumed.
    """

    request: OfferRequest
    use: ProspectUse
    periods: pd.DataFrame
    months: pd.DataFrame
    power: pd.DataFrame
    price_by_busbar_eur: float
    recent_ancillary: float
    price_at_recent_ancillary: float
    quotes_date: date | None
    notices: tuple[Notice, ...]

    @property
    def total(self) -> pd.Series:
        return self.periods.loc[ALL]

    @property
    def is_priced(self) -> bool:
        return not math.isnan(self.total["price_eur_mwh"])

    @property
    def reference(self) -> str:
        """The day of pricing, and a code that tells that day's offers apart without naming anybody."""
        asked = f"{self.request.tariff} {self.request.days} {self.request.margin}"
        return f"{self.request.day}-{fingerprint(asked, self.use.mwh)[:6]}"

    def output(self) -> pd.DataFrame:
        return self.periods[OUTPUT_COLUMNS].rename_axis("period").reset_index()


def price_offer(snapshot: Snapshot, request: OfferRequest) -> Offer:
    """It writes nothing in the home."""
    snapshot, days = snapshot.at_noon(request.day), request.days
    supply = Supply(snapshot, request.tariff, days)
    if request.annual_kwh:
        use = supply.from_annual_kwh(request.annual_kwh)
    elif request.curve:
        use = supply.from_curve(request.curve)
    else:
        assert request.sips
        use = supply.from_sips(request.sips)
    if not use.mwh.sum() > 0:
        raise VisperaError(f"The prospect would use no energy in {days}: check its file.")

    curve = forward_curve(snapshot.view.table(ForwardStore), request.day)
    daily = curve.daily if curve else pd.Series(np.nan, days.dates())
    shape = snapshot.price_shape
    market = shape.spread(daily, days)
    all_terms, assumed = cost_terms(snapshot, days, tariffs=(supply.tariff,))
    terms = all_terms[TARIFFS.index(supply.tariff)]

    def price_with(ancillary: Floats) -> float:
        hourly = indexed_price(
            market, replace(terms, ancillary=ancillary), request.margin, snapshot.cost_settings
        )
        return float(np.average(hourly, weights=use.mwh))

    recent = _recent_ancillary(snapshot)
    months = _by_month(days, use.mwh, terms, market)
    power, power_notices = _power_term(supply, request.power_kw or use.power_kw)
    notices = [
        *_missing_quotes(months, request.day),
        *(_part_of_a_quote(curve, days) if curve else ()),
        *_odd_request(request),
        *use.notices,
        *assumed,
        *power_notices,
    ]
    return Offer(
        request,
        use,
        by_period(supply, use.mwh, market, terms, request.margin),
        months,
        power,
        price_by_busbar_eur=price_with(terms.ancillary + 1) - price_with(terms.ancillary),
        recent_ancillary=recent,
        price_at_recent_ancillary=price_with(terms.ancillary + recent - terms.ancillary.mean()),
        quotes_date=curve.trade_date if curve else None,
        notices=(*notices, *(curve.notices if curve else ()), *shape.notices),
    )


def by_period(supply: Supply, mwh: Floats, market: Floats, terms: CostTerms, margin: float) -> pd.DataFrame:
    """`Offer.periods`, from each hour's energy and prices. A period without energy goes by the profile."""
    settings = supply.snapshot.cost_settings
    price = indexed_price(market, terms, margin, settings)
    costs = costs_before_tax(market, terms) | {"tax": municipal_tax(price, terms.tolls, settings)}
    hourly = pd.DataFrame({"price_eur_mwh": price, "price_without_tolls_eur_mwh": price - terms.tolls})
    hourly = hourly.assign(
        **{name: costs[name] for name in COSTS}, margin=margin_at(price, market, terms, settings)
    )

    period_of, profile = (
        tariff_periods(supply.tariff, Horizon(supply.days).starts),
        supply.profile(supply.days),
    )
    hours_of = {f"P{n}": period_of == n for n in range(1, len(STANDARD_LOSSES[supply.tariff]) + 1)}
    rows = {}
    for name, is_own in (hours_of | {ALL: period_of > 0}).items():
        weights = (mwh if mwh[is_own].sum() > 0 else profile)[is_own]
        means = weights @ hourly[is_own].to_numpy() / weights.sum() if is_own.any() else np.nan
        rows[name] = {"mwh": mwh[is_own].sum(), **pd.Series(means, hourly.columns)}
    return pd.DataFrame.from_dict(rows, orient="index")


def _by_month(days: Period, mwh: Floats, terms: CostTerms, market: Floats) -> pd.DataFrame:
    horizon, at_busbars, rows = Horizon(days), mwh * (1 + terms.loss_share), {}
    for month in days.split("month"):
        hours = horizon.hours(month)
        rows[month.first] = {
            "mwh": mwh[hours].sum(),
            "busbar_mwh": at_busbars[hours].sum(),
            "forward_price": market[hours].mean(),
            "market_price": at_busbars[hours] @ market[hours] / (at_busbars[hours].sum() or np.nan),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("month")


def _recent_ancillary(snapshot: Snapshot) -> float:
    hourly = last_year_of(snapshot, "ancillary_price")
    months = delivery_days(hourly.index).astype("datetime64[M]")
    return float(hourly[np.isin(months, np.unique(months)[-RECENT_MONTHS:])].mean())


def _power_term(supply: Supply, kw: Sequence[float] | Floats | None) -> tuple[pd.DataFrame, list[Notice]]:
    """Each day pays its year's rate, over that year's days (Circular 3/2020, arts. 7.4 and 9.2)."""
    rates, dates = Rates(supply.snapshot.cost_settings.rates), supply.days.dates()
    yearly = rates.by_period("power", supply.tariff, dates.to_numpy("datetime64[D]"))
    share_of_year, periods = 1 / (365 + dates.is_leap_year), yearly.shape[1]
    table = pd.DataFrame(
        {"kw": np.resize(np.nan if kw is None else kw, periods), "eur_kw_year": yearly.mean(axis=0)},
        [f"P{n}" for n in range(1, periods + 1)],
    )
    table["eur"] = table["kw"] * (share_of_year @ yearly)
    notices = rates.notices(("power",), (supply.tariff,), supply.days)
    return table, [notice.at_most(Severity.WARNING) for notice in notices]


def _part_of_a_quote(curve: ForwardCurve, days: Period) -> Iterator[Notice]:
    """A quarter's or a year's quote gives all its months one price, so a part of it lacks its season."""
    months = days.whole_months()

    def shortest_quote_of(day: date) -> Period | None:
        return next((quoted for quoted in curve.quotes if quoted.first <= day <= quoted.last), None)

    inside = {shortest_quote_of(months.first), shortest_quote_of(months.last)} - {None}
    outside = {shortest_quote_of(months.first - DAY), shortest_quote_of(months.last + DAY)}
    if inside & outside:
        yield Notice.warning(
            "quotes",
            "The supply starts or ends within a quote that gives several months one price, so the offer "
            "misses their season: import quotes for those months, or allow for it in the margin.",
        )


def _missing_quotes(months: pd.DataFrame, day: date) -> Iterator[Notice]:
    if len(unquoted := months.index[months["forward_price"].isna()]):
        named = some_of(f"{month:%Y-%m}" for month in unquoted)
        text = f"No forward quote known on {day} covers {named}, so there is no price: import one."
        yield Notice.degraded("quotes", text)


def _odd_request(request: OfferRequest) -> Iterator[Notice]:
    """What is allowed, and more likely a slip of the unit or of a thousands mark."""
    if 0 < request.margin < LOWEST_FEE:
        yield Notice.warning(
            "margin", f"The margin is {request.margin:g} EUR/MWh: write 5 for 0.005 EUR/kWh."
        )
    if request.annual_kwh and request.annual_kwh < LEAST_LIKELY_KWH:
        text = f"The year's energy is {request.annual_kwh:g} kWh: give kWh, with no thousands mark."
        yield Notice.warning("prospect", text)
