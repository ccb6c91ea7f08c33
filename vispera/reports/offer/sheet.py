"""The customer's sheet: one printed page, in Spanish. It is given neither the costs nor the margin."""

import math
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from vispera.book.offer.engine import ALL, OUTPUT_COLUMNS, Offer
from vispera.core.files import write_atomically
from vispera.core.home import Home


def write_sheet(home: Home, offer: Offer) -> Path:
    """`reports/oferta-<reference>.html`. Its amounts follow from its prices as they are printed."""
    periods = offer.periods[OUTPUT_COLUMNS].drop(ALL).dropna()
    energy = periods.assign(
        kwh=(1000 * periods["mwh"]).round(), price=(periods["price_eur_mwh"] / 1000).round(6)
    )
    energy["without_tolls"] = (periods["price_without_tolls_eur_mwh"] / 1000).round(6)
    energy["eur"] = (energy["kwh"] * energy["price"]).round(2)
    power = offer.power.round({"eur": 2})

    environment = Environment(
        loader=PackageLoader("vispera.reports"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {"figure": _figure, "day": "{:%d/%m/%Y}".format}
    html = environment.get_template("offer_sheet.html").render(
        reference=offer.reference,
        tariff=offer.request.tariff.upper(),
        days=offer.request.days,
        day=offer.request.day,
        energy=energy,
        mean_price=offer.total["price_eur_mwh"] / 1000,
        power=power if power["eur_kw_year"].notna().all() else None,
        has_kw=power["eur"].notna().all(),
        simulated=home.simulated,
    )
    return write_atomically(home.reports / f"oferta-{offer.reference}.html", html)


def _figure(value: float, decimals: int = 2) -> str:
    """`12.345,67`."""
    return "–" if math.isnan(value) else f"{value:,.{decimals}f}".translate(str.maketrans(",.", ".,"))
