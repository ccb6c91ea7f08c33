"""The close's tables and their words, which the page and the workbook share."""

import pandas as pd

from vispera.book.close.accounts import COST_COLUMNS
from vispera.book.close.engine import MonthClose
from vispera.book.costs import COSTS

COST_NAMES = {
    "market": ("Day-ahead market", "Mercado diario"),
    "ancillary": ("Ancillary services", "Servicios de ajuste"),
    "capacity": ("Capacity", "Pagos por capacidad"),
    "fees": ("Operators' fees", "Retribución de operadores"),
    "imbalance": ("Imbalances", "Desvíos"),
    "losses": ("Losses", "Pérdidas"),
    "fund": ("Efficiency fund", "Fondo de eficiencia"),
    "tax": ("Municipal tax", "Tasa municipal"),
    "tolls": ("Tolls and charges", "Peajes y cargos"),
}
WORDS = {
    **{f"{name}_eur": COST_NAMES[name] for name in COSTS},
    "cost_eur": ("Cost", "Coste"),
    "priced_cost_eur": ("Cost of the customers with a price", "Coste de los clientes con precio"),
    "revenue_eur": ("Revenue", "Ingresos"),
    "margin_eur": ("Margin", "Margen"),
    "contracts_eur": ("Contracts' result", "Resultado de coberturas"),
    "net_margin_eur": ("Margin with contracts", "Margen con coberturas"),
    "margin_eur_mwh": ("Margin", "Margen"),
    "cost_eur_mwh": ("Cost", "Coste"),
    "caused_imbalance_eur": ("Imbalance caused", "Desvío causado"),
    "surplus_mwh": ("Surplus", "Excedentes"),
    "surplus_eur": ("Surplus at market", "Excedentes a mercado"),
    "mwh": ("Energy", "Energía"),
    "busbar_mwh": ("At busbars, net", "En barras, neta"),
    "metered_mwh": ("Read", "Leída"),
    "metered_pct": ("Read", "Leída"),
    "ancillary_known_pct": ("Ancillary as published", "Ajuste publicado"),
    "eur": ("Amount", "Importe"),
    "eur_mwh": ("Mean", "Media"),
    "line": ("Line", "Concepto"),
    "month": ("Month", "Mes"),
    "day": ("Day", "Día"),
    "supply_point": ("Supply point", "CUPS"),
    "name": ("Name", "Nombre"),
    "tariff": ("Tariff", "Tarifa"),
    "total": ("Total", "Total"),
    "basis": ("Bid", "Oferta"),
    "sent": ("sent", "enviada"),
    "issued": ("issued", "emitida"),
    "late": ("late", "fuera de plazo"),
    "auction": ("Bought in the auction", "Comprada en el mercado diario"),
    "physical": ("Physical contracts", "Bilaterales físicos"),
    "financial": ("Financial contracts", "Coberturas financieras"),
    "short": ("Imbalance, short", "Desvío a bajar"),
    "long": ("Imbalance, long", "Desvío a subir"),
    "unbid": ("No scored bid, at day-ahead", "Sin oferta evaluada, a mercado"),
    "used": ("Used at busbars, less surplus", "Consumo en barras, menos excedentes"),
    "contract": ("Contract", "Contrato"),
    "settlement": ("Kind", "Tipo"),
    "price_eur_mwh": ("Price", "Precio"),
    "market_eur_mwh": ("Market", "Mercado"),
    "payable_eur": ("To pay", "A pagar"),
    "gain_eur": ("Gain", "Resultado"),
    "close": ("Close of", "Cierre de"),
    "summary": ("Summary", "Resumen"),
    "purchases": ("Purchases", "Compras"),
    "days": ("Days", "Días"),
    "contracts": ("Contracts", "Contratos"),
    "customers": ("Customers", "Clientes"),
    "months": ("Months", "Meses"),
    "notes": ("Notes", "Notas"),
}
UNITS = {"eur_mwh": "EUR/MWh", "mwh": "MWh", "eur": "EUR", "pct": "%"}  # by the ending of a column's key


def word(key: str, language: str = "en") -> str:
    english, spanish = WORDS.get(key) or WORDS[key.rpartition("_")[0]]
    return spanish if language == "es" else english


def unit_of(key: str) -> str | None:
    return next((unit for ending, unit in UNITS.items() if key.endswith(ending)), None)


def heading(key: str, language: str = "en") -> str:
    return f"{word(key, language)} ({unit_of(key)})" if unit_of(key) else word(key, language)


def summary(total: pd.Series) -> pd.DataFrame:
    """From the costs to the margin, by `line`. Revenue and margin are for each MWh that has a price."""
    lines = with_derived(total.to_frame().T).iloc[0]
    costs = [*COST_COLUMNS, "cost_eur"]
    earnings = ["revenue_eur", "margin_eur", "contracts_eur", "net_margin_eur"]
    if 0 < total["priced_mwh"] < total["mwh"] - 1e-9:
        earnings.insert(0, "priced_cost_eur")
    mwh = [total["mwh"]] * len(costs) + [total["priced_mwh"]] * len(earnings)
    eur = lines[costs + earnings]
    table = pd.DataFrame({"eur": eur, "eur_mwh": eur / pd.Series(mwh, eur.index).replace(0, float("nan"))})
    return table.rename_axis("line")


def with_derived(rows: pd.DataFrame) -> pd.DataFrame:
    """Customers, or the totals of months, with their shares and their figures for each MWh."""
    mwh = rows["mwh"].where(rows["mwh"] > 0)
    priced_mwh = rows["priced_mwh"].where(rows["priced_mwh"] > 0) if "priced_mwh" in rows else mwh
    return rows.assign(
        metered_pct=100 * rows["metered_mwh"] / mwh,
        cost_eur_mwh=rows["cost_eur"] / mwh,
        margin_eur_mwh=rows["margin_eur"] / priced_mwh,
        priced_cost_eur=rows["revenue_eur"] - rows["margin_eur"],
        net_margin_eur=rows["margin_eur"] + rows.get("contracts_eur", 0),
    )


def purchases(close: MonthClose) -> pd.DataFrame:
    """What is paid for the energy itself, by `line`. The last is the sum of the others."""
    days, contracts = close.purchases.days.drop(columns="basis").sum(skipna=False), close.purchases.contracts
    rows = {way: [days[f"{way}_mwh"], days[f"{way}_eur"]] for way in ("auction", "short", "long", "unbid")}
    for kind, own in contracts.groupby("settlement"):
        rows[kind] = [own["mwh"].sum() if kind == "physical" else 0.0, own["payable_eur"].sum(skipna=False)]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["mwh", "eur"])
    table.loc["used"] = table.sum(skipna=False)
    return table.assign(eur_mwh=table["eur"] / table["mwh"].where(table["mwh"] != 0)).rename_axis("line")
